import { GetQueueAttributesCommand, GetQueueUrlCommand } from '@aws-sdk/client-sqs';
import { resourcesOf } from './synth.ts';

const STATISTICS = {
  Sum: (values) => values.reduce((sum, value) => sum + value, 0),
  Maximum: (values) => Math.max(...values),
  SampleCount: (values) => values.length,
};
const COMPARISONS = {
  GreaterThanOrEqualToThreshold: (value, threshold) => value >= threshold,
  LessThanThreshold: (value, threshold) => value < threshold,
};

const keyOf = (namespace, name, dimensions) => JSON.stringify([namespace, name, dimensions.sort()]);

/** Takes metrics from log lines, as CloudWatch does, and evaluates the template's alarms over a single period. */
export class CloudWatch {
  points = [];

  constructor(template, sqs) {
    this.sqs = sqs;
    this.alarms = resourcesOf(template, 'CloudWatch::Alarm').map((alarm) => {
      const { Metric = alarm, Stat = alarm.Statistic } =
        alarm.Metrics?.find((part) => part.MetricStat).MetricStat ?? {};
      return { ...alarm, ...Metric, Stat, name: /Alarms(\w+)[0-9A-F]{8}$/.exec(alarm.id)[1] };
    });
  }

  ingest(logged) {
    for (const { Namespace, Dimensions, Metrics } of logged._aws?.CloudWatchMetrics ?? []) {
      for (const names of Dimensions) {
        const dimensions = names.map((name) => [name, logged[name]]);
        for (const { Name } of Metrics) this.add(Namespace, Name, dimensions, logged[Name]);
      }
    }
  }

  add(namespace, name, dimensions, value) {
    this.points.push({ key: keyOf(namespace, name, dimensions), value });
  }

  startPeriod() {
    this.points = [];
  }

  async alarming() {
    const names = [];
    for (const alarm of this.alarms) {
      const values = await this.valuesFor(alarm);
      const isBreached =
        values.length === 0
          ? alarm.TreatMissingData === 'breaching'
          : COMPARISONS[alarm.ComparisonOperator](STATISTICS[alarm.Stat](values), alarm.Threshold);
      if (isBreached) names.push(alarm.name);
    }
    return names.sort();
  }

  /** Of AWS's own metrics, there are only a function's errors and the depth of a queue. */
  async valuesFor({ Namespace, MetricName, Dimensions }) {
    if (Namespace === 'AWS/SQS' && MetricName === 'ApproximateNumberOfMessagesVisible') {
      const { QueueUrl } = await this.sqs.send(new GetQueueUrlCommand({ QueueName: Dimensions[0].Value }));
      const { Attributes } = await this.sqs.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['All'] }));
      return [Number(Attributes.ApproximateNumberOfMessages)];
    }
    const wanted = keyOf(
      Namespace,
      MetricName,
      Dimensions.map(({ Name, Value }) => [Name, Value]),
    );
    return this.points.filter(({ key }) => key === wanted).map(({ value }) => value);
  }
}
