import { Duration } from 'aws-cdk-lib';
import {
  AlarmStatusWidget,
  AlarmStatusWidgetSortBy,
  Dashboard,
  GraphWidget,
  type IAlarm,
  type IMetric,
  LogQueryWidget,
  MathExpression,
  type Metric,
} from 'aws-cdk-lib/aws-cloudwatch';
import type { Construct } from 'constructs';
import type { MetricName } from '../lib/aws/contract.ts';
import type { Handler } from './handler.ts';
import { capacityUsed, clusterMetric, customMetric, MAXIMUM, type Monitored } from './metrics.ts';
import type { WorkQueue } from './queue.ts';

const FULL_WIDTH = 24;
/** A load takes only minutes, so the default period of five minutes would hide its details. */
const period = Duration.minutes(1);

export function createDashboard(scope: Construct, monitored: Monitored, alarms: IAlarm[]): Dashboard {
  const { stages, queues } = monitored.pipeline;
  const custom = (...names: MetricName[]): IMetric[] => names.map((name) => customMetric(monitored, name, { period }));
  const byQueue = (metric: (queue: WorkQueue) => Metric): IMetric[] =>
    Object.entries(queues).map(([label, queue]) => metric(queue).with({ label, period }));
  const byStage = (metric: (stage: Handler) => Metric, suffix = ''): IMetric[] =>
    Object.entries(stages).map(([name, stage]) => metric(stage).with({ label: name + suffix, period }));
  const log = (title: string, ...queryLines: string[]): LogQueryWidget =>
    new LogQueryWidget({
      title,
      width: FULL_WIDTH,
      logGroupNames: Object.values(stages).map(({ logGroup }) => logGroup.logGroupName),
      queryLines: [...queryLines, 'sort @timestamp desc', 'limit 50'],
    });
  const rowsPerSecond = new MathExpression({
    expression: 'copied / PERIOD(copied)',
    usingMetrics: { copied: customMetric(monitored, 'RowsCopied') },
    label: 'rows',
    period,
  });

  return new Dashboard(scope, 'Dashboard', {
    defaultInterval: Duration.days(1),
    widgets: [
      [new AlarmStatusWidget({ alarms, sortBy: AlarmStatusWidgetSortBy.STATE_UPDATED_TIMESTAMP, width: FULL_WIDTH })],
      [
        graph('Loads', [
          ...custom('LoadsPublished', 'LoadsSkipped', 'LoadsFailed', 'FilesUnmatched'),
          customMetric(monitored, 'HeldLoads', { ...MAXIMUM, period }),
        ]),
        graph('Rows per second', [rowsPerSecond]),
        graph('Rejects', custom('RecordsRejected')),
        graph('Oldest unfinished load (s)', custom('OldestLoadSeconds', 'OldestWaitingSeconds')),
      ],
      [
        new GraphWidget({
          title: 'Live rows written',
          left: custom('RowsAdded', 'RowsChanged', 'RowsRemoved'),
          width: FULL_WIDTH,
          leftYAxis: { min: 0, showUnits: false },
        }),
      ],
      [
        graph(
          'Backlog (messages)',
          byQueue(({ queue }) => queue.metricApproximateNumberOfMessagesVisible()),
        ),
        graph(
          'Dead letters',
          byQueue(({ deadLetters }) => deadLetters.metricApproximateNumberOfMessagesVisible()),
        ),
        graph(
          'Longest invocation (ms)',
          byStage((stage) => stage.metricDuration(MAXIMUM)),
        ),
        graph('Errors and throttles', [
          ...byStage((stage) => stage.metricErrors(), ' errors'),
          ...byStage((stage) => stage.metricThrottles(), ' throttles'),
        ]),
      ],
      [
        graph('Database capacity used (%)', [capacityUsed(monitored).with({ period })]),
        graph('Database connections', [clusterMetric(monitored, 'DatabaseConnections', { ...MAXIMUM, period })]),
        graph('Database writes per second', [clusterMetric(monitored, 'WriteIOPS', { period })]),
        graph('Database size (bytes)', [clusterMetric(monitored, 'VolumeBytesUsed', { period: Duration.hours(1) })]),
      ],
      [
        log(
          'Recent loads',
          'fields @timestamp, loadId, feed, file, state, loaded, rejected, reason',
          'filter message like /^Load /',
        ),
      ],
      [
        log(
          'Errors',
          'fields @timestamp, loadId, coalesce(message, @message) as problem, reason',
          'filter level = "ERROR" or message = "Incomplete delivery" or @message like /Invoke Error|Status: (timeout|error)/',
        ),
      ],
    ],
  });
}

function graph(title: string, left: IMetric[]): GraphWidget {
  return new GraphWidget({ title, left, width: FULL_WIDTH / 4, leftYAxis: { min: 0, showUnits: false } });
}
