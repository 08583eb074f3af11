import { Duration, Stack } from 'aws-cdk-lib';
import {
  Alarm,
  type AlarmProps,
  type CfnAlarm,
  ComparisonOperator,
  MathExpression,
  type MathExpressionProps,
  type Metric,
  TreatMissingData,
} from 'aws-cdk-lib/aws-cloudwatch';
import { SnsAction } from 'aws-cdk-lib/aws-cloudwatch-actions';
import { PolicyStatement, ServicePrincipal } from 'aws-cdk-lib/aws-iam';
import { Topic } from 'aws-cdk-lib/aws-sns';
import { EmailSubscription } from 'aws-cdk-lib/aws-sns-subscriptions';
import { Construct } from 'constructs';
import { MAX_REDELIVERY_SECONDS } from '../lib/aws/contract.ts';
import type { Handler } from './handler.ts';
import { capacityUsed, customMetric, MAXIMUM, type Monitored } from './metrics.ts';
import { WATCH_INTERVAL } from './pipeline.ts';
import { visibilityFor } from './queue.ts';

/** By default an alarm fires when one period has a value of 1 or more. */
interface AlarmSpec extends Partial<AlarmProps> {
  metric: AlarmProps['metric'];
  /** The number of its section in docs/runbook.md. */
  section: number;
  problem: string;
  next: string;
  /** It clears by itself, fixed or not, so its end is no news. */
  isEvent?: boolean;
}

const STATUS = 'Run `xmlsluice status --stack`';
const SHARE_OF_TIME_LIMIT = 0.8;
const MAX_WARM_UP_MINUTES = 2880;
const METRIC_DELAY_MINUTES = 5;

/**
 * Lambda stamps an invocation's metrics with its start, and sends them after its end. So an alarm must look back over the
 * function's whole time limit.
 */
function lookBack({ timeLimit }: Handler, extraSeconds = 0): Duration {
  return Duration.minutes(Math.ceil((timeLimit.toSeconds() + extraSeconds) / 60) + METRIC_DELAY_MINUTES);
}

/**
 * An alarm for each way that a load can fail or stall, so that no alarm means that all is well. FILL only keeps CloudWatch
 * from looking further back for a value. No alarm needs it to fill a metric with no data: arithmetic takes a missing value as 0.
 */
export class Alarms extends Construct {
  readonly topic: Topic;
  readonly all: Alarm[] = [];

  constructor(
    scope: Construct,
    id: string,
    private readonly monitored: Monitored,
  ) {
    super(scope, id);
    this.topic = this.createTopic();
    this.watchOutcomes();
    this.watchQueues();
    this.watchFunctions();
    this.watchProgress();
    this.watchArrivals();
    this.watchLimits();
  }

  /** The topic is not encrypted: CloudWatch cannot use the AWS-managed key, and alarms contain no user data. */
  private createTopic(): Topic {
    const topic = new Topic(this, 'Topic', { enforceSSL: true });
    // `enforceSSL` replaces the default topic policy, so CloudWatch needs its own permission to publish.
    topic.addToResourcePolicy(
      new PolicyStatement({
        principals: [new ServicePrincipal('cloudwatch.amazonaws.com')],
        actions: ['sns:Publish'],
        resources: [topic.topicArn],
        conditions: { StringEquals: { 'aws:SourceAccount': Stack.of(this).account } },
      }),
    );
    const { alarmEmail } = this.monitored.settings;
    if (alarmEmail) topic.addSubscription(new EmailSubscription(alarmEmail));
    return topic;
  }

  private watchOutcomes(): void {
    this.add('LoadFailed', {
      metric: customMetric(this.monitored, 'LoadsFailed'),
      section: 1,
      isEvent: true,
      problem: 'A load failed, and the tables are as they were.',
      next: `${STATUS} for the reason.`,
    });
    this.add('RecordsRejected', {
      metric: customMetric(this.monitored, 'RecordsRejected'),
      section: 2,
      isEvent: true,
      problem: 'Records were rejected.',
      next: 'Run `xmlsluice rejects --stack` for their lines and reasons.',
    });
  }

  private watchQueues(): void {
    const { pipeline, settings } = this.monitored;
    const maxBacklogAge = Duration.seconds(Math.floor(settings.maxLoadTime.toSeconds() / 2));
    for (const [name, { queue, deadLetters, node }] of Object.entries(pipeline.queues)) {
      this.add(`${node.id}DeadLetters`, {
        metric: deadLetters.metricApproximateNumberOfMessagesVisible(),
        section: 3,
        problem: `There are dead letters from the ${name} queue.`,
        next: "Fix the error in the dashboard's log, then run `xmlsluice retry`.",
      });
      // A pull that goes on in another invocation has a new message, so its queue's age says little.
      if (name === 'pull') continue;
      this.add(`${node.id}Backlog`, {
        metric: queue.metricApproximateAgeOfOldestMessage(),
        threshold: maxBacklogAge.toSeconds(),
        section: 4,
        // The age leaves out a message that was received three times, so the alarm can clear while that one is stuck.
        isEvent: true,
        problem: `A message has been on the ${name} queue for ${maxBacklogAge.toHumanString()}.`,
        next: 'Look at the errors, throttles and database capacity on the dashboard.',
      });
    }
  }

  /** A queue's age leaves out the messages that keep failing, so the backlog alarms cannot see these. */
  private watchFunctions(): void {
    const { splitter, loader, publisher, puller } = this.monitored.pipeline.stages;
    const handlers = { Splitter: splitter, Loader: loader, Publisher: publisher, ...(puller && { Puller: puller }) };
    // The publisher also gives its message back when it has merely waited. A batch that stays too slow fails its load.
    const harmless = new Map([
      [publisher, customMetric(this.monitored, 'PublisherWaits')],
      [loader, this.outOfTime('Loader')],
    ]);
    for (const [name, handler] of Object.entries(handlers)) {
      const errors = handler.metricErrors();
      const excused = harmless.get(handler);
      const failures: MathExpressionProps = excused
        ? { expression: 'FILL(errors, 0) - excused', usingMetrics: { errors, excused } }
        : { expression: 'FILL(errors, 0)', usingMetrics: { errors } };
      // It stays on from one failed delivery until the next has been counted.
      const ownPause =
        handler === splitter || handler === puller ? handler.timeLimit.toSeconds() + MAX_REDELIVERY_SECONDS : 0;
      const pause = Math.max(visibilityFor(handler).toSeconds(), ownPause);
      this.add(`${name}Errors`, {
        metric: new MathExpression({ ...failures, label: 'failures', period: lookBack(handler, pause) }),
        section: 12,
        problem: `The ${name.toLowerCase()} failed, and its message will be tried again.`,
        next: "Read the error in the dashboard's log.",
        isEvent: true,
      });
      this.add(`${name}Throttles`, {
        metric: handler.metricThrottles(),
        section: 13,
        problem: `Lambda had no concurrency left for the ${name.toLowerCase()}.`,
        next: 'Ask for a higher quota, or lower `maxLoaders`.',
        isEvent: true,
      });
    }
  }

  private watchProgress(): void {
    const { maxLoadTime, feeds } = this.monitored.settings;
    // A period covers two watchdog runs, so that one late run does not clear the alarm and raise it again.
    const period = WATCH_INTERVAL.plus(WATCH_INTERVAL);
    const oldestLoad = customMetric(this.monitored, 'OldestLoadSeconds', { period });
    this.add('LoadStalled', {
      metric: oldestLoad,
      threshold: maxLoadTime.toSeconds(),
      section: 5,
      problem: `A load started ${maxLoadTime.toHumanString()} ago and has not finished.`,
      next: `${STATUS} to find it, and look for its id in the logs.`,
    });
    this.add('LoadWaiting', {
      metric: customMetric(this.monitored, 'OldestWaitingSeconds', { period }),
      threshold: maxLoadTime.toSeconds(),
      section: 6,
      problem: `A load has waited ${maxLoadTime.toHumanString()} for an earlier file.`,
      next: `${STATUS} to see which file. Upload it, or if it is held, approve or discard it.`,
    });
    this.add('LoadHeld', {
      metric: customMetric(this.monitored, 'HeldLoads', { ...MAXIMUM, period }),
      section: 14,
      problem: 'A load failed a check and is held. The tables are as they were.',
      next: `${STATUS} for the reason, then \`xmlsluice approve --stack\` or \`xmlsluice discard --stack\`.`,
    });
    if (this.monitored.pipeline.puller)
      this.add('PullFailing', {
        metric: customMetric(this.monitored, 'FailingPulls', { ...MAXIMUM, period }),
        section: 15,
        problem: "A feed's last pull failed, so new files from its supplier are not coming.",
        next: 'Run `xmlsluice pull --stack` for the reason.',
      });
    if (feeds.some(({ parts }) => parts !== undefined))
      this.add('DeliveryIncomplete', {
        metric: customMetric(this.monitored, 'OldestDeliverySeconds', { period }),
        threshold: maxLoadTime.toSeconds(),
        section: 16,
        problem: `A delivery has been incomplete for ${maxLoadTime.toHumanString()}, and is not loaded.`,
        next: "Find what it lacks in the dashboard's log, and upload that or ask the sender.",
      });
    this.addMissingDataAlarm('WatchdogSilent', Duration.minutes(3 * period.toMinutes()), {
      metric: oldestLoad.with({ statistic: 'SampleCount' }),
      evaluationPeriods: 3,
      section: 11,
      problem: 'The watchdog has stopped, so a stalled load would go unnoticed.',
      next: 'Read its log, and check that its schedule is enabled.',
    });
  }

  private watchArrivals(): void {
    const period = Duration.hours(1);
    for (const { name, expectEveryHours: hours } of this.monitored.settings.feeds) {
      if (hours === undefined) continue;
      const files = customMetric(this.monitored, 'FilesReceived', { dimensionsMap: { feed: name } });
      this.addMissingDataAlarm(`NoFile-${name}`, Duration.hours(hours), {
        metric: new MathExpression({ expression: 'FILL(files, 0)', usingMetrics: { files }, period, label: name }),
        evaluationPeriods: hours,
        section: 7,
        problem: `No file has come for the feed ${name} in ${hours} h.`,
        next: 'Look in the upload bucket, then ask whoever sends it.',
      });
    }
    this.add('FileUnmatched', {
      metric: customMetric(this.monitored, 'FilesUnmatched'),
      section: 8,
      isEvent: true,
      problem: 'An upload matched no feed, or several, and was not loaded.',
      next: "Find its key in the dashboard's log. Rename it, or change the feed's `files` and deploy.",
    });
  }

  private watchLimits(): void {
    const { splitter, loader, publisher } = this.monitored.pipeline.stages;
    const remedies = [
      ['Splitter', splitter, 'Raise `splitterTimeoutMinutes`, or have the data sent as several files.'],
      ['Loader', loader, 'Lower `batchSize`, or give the database more capacity.'],
      [
        'Publisher',
        publisher,
        'Raise `publisherTimeoutMinutes`, give the database more capacity, or look for a slow trigger.',
      ],
    ] as const;
    for (const [name, handler, next] of remedies) {
      this.add(`${name}NearTimeLimit`, {
        // An invocation that stopped itself at the limit is tried again or fails its load, which has its own alarm.
        metric: new MathExpression({
          expression: `FILL(duration, 0) - ${handler.timeLimit.toMilliseconds()} * stopped`,
          usingMetrics: { duration: handler.metricDuration(MAXIMUM), stopped: this.outOfTime(name) },
          label: 'duration',
          period: lookBack(handler),
        }),
        threshold: SHARE_OF_TIME_LIMIT * handler.timeLimit.toMilliseconds(),
        section: 9,
        isEvent: true,
        problem: `The ${name.toLowerCase()} came close to its time limit of ${handler.timeLimit.toHumanString()}.`,
        next,
      });
    }
    // Full capacity is normal during a load, so only a long stretch of it raises the alarm.
    this.add('DatabaseCapacity', {
      metric: capacityUsed(this.monitored),
      threshold: 90,
      evaluationPeriods: 3,
      section: 10,
      problem: 'The database has used 90% of its capacity for 15 minutes.',
      next: 'Raise its greatest capacity, or lower `maxLoaders`.',
    });
  }

  private outOfTime(stage: string): Metric {
    return customMetric(this.monitored, 'OutOfTime', { dimensionsMap: { stage: stage.toLowerCase() } });
  }

  /**
   * Adds an alarm that fires when nothing happens for `interval`. The warm-up stops a new alarm from counting the time
   * before the deploy as missing data.
   */
  private addMissingDataAlarm(id: string, interval: Duration, spec: AlarmSpec): void {
    const alarm = this.add(id, {
      ...spec,
      comparisonOperator: ComparisonOperator.LESS_THAN_THRESHOLD,
      treatMissingData: TreatMissingData.BREACHING,
    });
    (alarm.node.defaultChild as CfnAlarm).warmUpConfiguration = {
      warmUpPeriodDurationInMinutes: Math.min(interval.toMinutes(), MAX_WARM_UP_MINUTES),
      onlyStartEvaluatingAfterWarmUpPeriodEnds: true,
    };
  }

  private add(id: string, { section, problem, next, isEvent, ...props }: AlarmSpec): Alarm {
    const alarm = new Alarm(this, id, {
      alarmDescription: `${problem} ${next} See section ${section} of xmlsluice's docs/runbook.md.`,
      threshold: 1,
      evaluationPeriods: 1,
      comparisonOperator: ComparisonOperator.GREATER_THAN_OR_EQUAL_TO_THRESHOLD,
      treatMissingData: TreatMissingData.NOT_BREACHING,
      ...props,
    });
    alarm.addAlarmAction(new SnsAction(this.topic));
    if (!isEvent) alarm.addOkAction(new SnsAction(this.topic));
    this.all.push(alarm);
    return alarm;
  }
}
