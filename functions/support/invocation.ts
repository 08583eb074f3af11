import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { Logger } from '@aws-lambda-powertools/logger';
import { Metrics } from '@aws-lambda-powertools/metrics';
import type { Context } from 'aws-lambda';
import { s3Client, sqsClient } from '../../lib/aws/clients.ts';
import { FEEDS_FILE, METRIC_NAMESPACE, type MetricName, QUEUE_SETTINGS } from '../../lib/aws/contract.ts';
import type { Services } from '../../lib/aws/services.ts';
import { WorkBucket } from '../../lib/aws/work-bucket.ts';
import type { Feed } from '../../lib/feed/feed.ts';
import { optionalSetting, setting } from './lambda-settings.ts';

// Made once for each execution environment.
const timeScale = Number(optionalSetting('TIME_SCALE') ?? 1);
const s3 = s3Client({ timeScale });
const sqs = sqsClient({ timeScale });
const feeds: Feed[] = JSON.parse(readFileSync(join(process.env.LAMBDA_TASK_ROOT ?? '.', FEEDS_FILE), 'utf8'));
const logger = new Logger();
const metrics = new Metrics({ namespace: METRIC_NAMESPACE });

/** Alarms subtract these from Lambda's own metrics, so they must fall in the same period: that of the invocation's start. */
const STAMPED_WITH_START: MetricName[] = ['PublisherWaits', 'OutOfTime'];

export function servicesFor(context: Context): Services {
  const startedAt = new Date();
  logger.resetKeys();
  logger.addContext(context);
  return {
    s3,
    sqs,
    feeds,
    timeScale,
    work: new WorkBucket(s3, setting('WORK_BUCKET'), timeScale),
    queueUrl: (queue) => setting(QUEUE_SETTINGS[queue]),
    uploads: () => ({ bucket: setting('UPLOAD_BUCKET'), prefix: optionalSetting('UPLOAD_PREFIX') ?? '' }),
    deadline: Date.now() + context.getRemainingTimeInMillis(),
    log: (level, message, details) => logger[level](message, { ...details }),
    logAbout: ({ id, feed, file }) => logger.appendKeys({ loadId: id, feed, file }),
    emit(name, value, dimensions = {}): void {
      // Written at once, so that it survives a function that is killed.
      const metric = metrics.singleMetric();
      if (STAMPED_WITH_START.includes(name)) metric.setTimestamp(startedAt);
      for (const [dimension, text] of Object.entries(dimensions)) metric.addDimension(dimension, text);
      metric.addMetric(name, name.endsWith('Seconds') ? 'Seconds' : 'Count', value);
    },
  };
}
