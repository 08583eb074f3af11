// CloudWatch as AWS documents it: a value counts in the period of its timestamp, and only once it has arrived.
import { GetQueueAttributesCommand, GetQueueUrlCommand } from '@aws-sdk/client-sqs';
import { resourcesOf } from './synth.ts';

export const MINUTE = 60_000;
/** When values are missing, an alarm looks this many periods further back. */
const EXTRA_PERIODS = 2;
/** A queue's age leaves out a message that has been received this often. */
const POISON_RECEIVES = 3;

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

/** Takes metrics from log lines, Lambda and SQS, and evaluates the template's alarms by a clock that tests can move on. */
export class CloudWatch {
  #points = [];
  /** By id: each message's queue, and when it was sent, received and deleted. */
  #messages = new Map();
  #skipped = 0;

  constructor(template, sqs) {
    this.sqs = sqs;
    this.alarms = resourcesOf(template, 'CloudWatch::Alarm').map((alarm) => {
      const { Statistic: Stat, Period, Metrics = [{ Id: 'm', MetricStat: { Metric: alarm, Stat, Period } }] } = alarm;
      const inputs = Metrics.flatMap(({ Id, MetricStat }) =>
        MetricStat ? { Id, ...MetricStat.Metric, ...MetricStat } : [],
      );
      const expression = Metrics.find(({ Expression }) => Expression)?.Expression ?? 'm';
      return { ...alarm, inputs, expression, name: /Alarms(\w+)[0-9A-F]{8}$/.exec(alarm.id)[1] };
    });
  }

  get now() {
    return Date.now() + this.#skipped;
  }

  skipTo(time) {
    this.#skipped += Math.max(0, time - this.now);
  }

  forget() {
    this.#points = [];
    this.#messages.clear();
  }

  ingest(logged) {
    const { Timestamp, CloudWatchMetrics = [] } = logged._aws ?? {};
    for (const { Namespace, Dimensions, Metrics } of CloudWatchMetrics) {
      for (const names of Dimensions) {
        const dimensions = names.map((name) => [name, logged[name]]);
        for (const { Name } of Metrics) this.#add(Namespace, Name, dimensions, logged[Name], Timestamp + this.#skipped);
      }
    }
  }

  /** Call it as an invocation ends. Lambda stamps its metrics with the start. */
  addInvocation(functionName, startedAt, hasFailed) {
    const values = { Duration: this.now - startedAt, Errors: Number(hasFailed) };
    for (const [name, value] of Object.entries(values))
      this.#add('AWS/Lambda', name, [['FunctionName', functionName]], value, startedAt);
  }

  noteReceive(queue, id) {
    if (!this.#messages.has(id)) this.#messages.set(id, { queue, receives: [], deletedAt: Infinity });
    this.#messages.get(id).receives.push(this.now);
  }

  noteDelete(id) {
    if (this.#messages.has(id)) this.#messages.get(id).deletedAt = this.now;
  }

  /** The alarms that are on now, as if every value arrived at once. */
  async alarming() {
    const names = [];
    for (const alarm of this.alarms) {
      const [{ MetricName, Dimensions }] = alarm.inputs;
      const isOn =
        MetricName === 'ApproximateNumberOfMessagesVisible'
          ? (await this.#depthOf(Dimensions[0].Value)) >= alarm.Threshold
          : this.#isOn(alarm, this.now, 0);
      if (isOn) names.push(alarm.name);
    }
    return names.sort();
  }

  /** An alarm's state in each minute from one time to another, as # or -. Each value takes two minutes to arrive. */
  replay(name, from, to = this.now) {
    const alarm = this.alarms.find((each) => each.name === name);
    const minutes = Array.from({ length: Math.floor((to - from) / MINUTE) + 1 }, (_, minute) => from + minute * MINUTE);
    return minutes.map((time) => (this.#isOn(alarm, time, 2 * MINUTE) ? '#' : '-')).join('');
  }

  #add(namespace, name, dimensions, value, timestamp) {
    this.#points.push({ key: keyOf(namespace, name, dimensions), value, timestamp, sentAt: this.now });
  }

  #isOn(alarm, time, delay) {
    const { EvaluationPeriods: periods, DatapointsToAlarm: needed = periods, Threshold, inputs, expression } = alarm;
    const range = Array.from({ length: periods + EXTRA_PERIODS }, (_, back) => {
      const statistics = inputs.map((input) => {
        const end = time - back * input.Period * 1000;
        const found = this.#valuesOf(input, end - input.Period * 1000, end, time - delay);
        return [input.Id, found.length > 0 ? STATISTICS[input.Stat](found) : undefined];
      });
      return Object.fromEntries(statistics);
    });
    const values = range.map((period) => evaluate(expression, period, range));
    const latest = values.filter((value) => value !== undefined).slice(0, periods);
    const missing = alarm.TreatMissingData === 'breaching' ? periods - latest.length : 0;
    return missing + latest.filter((value) => COMPARISONS[alarm.ComparisonOperator](value, Threshold)).length >= needed;
  }

  #valuesOf({ Namespace, MetricName, Dimensions }, start, end, sentBy) {
    if (MetricName === 'ApproximateAgeOfOldestMessage')
      return [this.#ageOf(Dimensions[0].Value, Math.min(end, sentBy))];
    const wanted = keyOf(
      Namespace,
      MetricName,
      Dimensions.map(({ Name, Value }) => [Name, Value]),
    );
    return this.#points
      .filter(
        ({ key, timestamp, sentAt }) => key === wanted && timestamp > start && timestamp <= end && sentAt <= sentBy,
      )
      .map(({ value }) => value);
  }

  #ageOf(queueName, time) {
    const ages = [...this.#messages.values()].map(({ queue, receives, deletedAt }) => {
      const isCounted = queue === queueName && time < deletedAt && !(receives[POISON_RECEIVES - 1] <= time);
      return isCounted ? (time - receives[0]) / 1000 : 0;
    });
    return Math.max(0, ...ages);
  }

  async #depthOf(QueueName) {
    const { QueueUrl } = await this.sqs.send(new GetQueueUrlCommand({ QueueName }));
    const { Attributes } = await this.sqs.send(new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['All'] }));
    return Number(Attributes.ApproximateNumberOfMessages);
  }
}

/**
 * It knows differences of metrics, their multiples and FILL with 0. Arithmetic takes a missing value as 0. AWS does not say
 * what FILL makes of a metric with no data at all, so here it makes nothing.
 */
function evaluate(expression, period, range) {
  const terms = expression.split(' - ').map((term) => {
    const [, filled, factor = 1, id = filled] = /^(?:FILL\((\w+), 0\)|(?:(\d+) \* )?(\w+))$/.exec(term);
    if (period[id] !== undefined) return factor * period[id];
    return filled && range.some((other) => other[id] !== undefined) ? 0 : undefined;
  });
  if (terms.every((term) => term === undefined)) return undefined;
  return terms.map((term) => term ?? 0).reduce((left, right) => left - right);
}
