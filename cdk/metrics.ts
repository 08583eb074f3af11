import { Duration } from 'aws-cdk-lib';
import { Metric, type MetricOptions } from 'aws-cdk-lib/aws-cloudwatch';
import { METRIC_NAMESPACE, type MetricName } from '../lib/aws/contract.ts';
import type { Database } from './database-access.ts';
import type { Shared } from './handler.ts';
import type { Pipeline } from './pipeline.ts';

/** The resources that the alarms and the dashboard monitor. */
export interface Monitored extends Shared {
  pipeline: Pipeline;
  database: Database;
}

export const MAXIMUM = { statistic: 'Maximum' };

/** A metric that our functions emit. Counts use the sum, and ages use the maximum. */
export function customMetric({ service }: Monitored, metricName: MetricName, options: MetricOptions = {}): Metric {
  return new Metric({
    namespace: METRIC_NAMESPACE,
    metricName,
    statistic: metricName.endsWith('Seconds') ? 'Maximum' : 'Sum',
    period: Duration.minutes(5),
    ...options,
    dimensionsMap: { service, ...options.dimensionsMap },
  });
}

export function clusterMetric({ database }: Monitored, metricName: string, options?: MetricOptions): Metric {
  const dimensionsMap = { DBClusterIdentifier: database.cluster.clusterIdentifier };
  return new Metric({ namespace: 'AWS/RDS', metricName, dimensionsMap, ...options });
}

/** The percentage of its maximum capacity that the database uses. A user's cluster may have no ACUs, so CPU is used. */
export function capacityUsed(monitored: Monitored): Metric {
  return clusterMetric(monitored, monitored.settings.existingDatabase ? 'CPUUtilization' : 'ACUUtilization');
}
