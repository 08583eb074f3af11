import type { S3Client } from '@aws-sdk/client-s3';
import type { SQSClient } from '@aws-sdk/client-sqs';
import type { Load } from '../batch/load-description.ts';
import type { Feed } from '../feed/feed.ts';
import type { AnyQueue, MetricName } from './contract.ts';
import type { WorkBucket } from './work-bucket.ts';

/** What a deployed stage works with during one invocation. */
export interface Services {
  s3: S3Client;
  sqs: SQSClient;
  work: WorkBucket;
  feeds: Feed[];
  queueUrl(queue: AnyQueue): string;
  uploads(): { bucket: string; prefix: string };
  /** When the invocation will be killed, in epoch milliseconds. */
  deadline: number;
  timeScale: number;
  log(level: 'info' | 'warn' | 'error', message: string, details?: object): void;
  /** Adds a load's id, feed and file to each later log line. */
  logAbout(load: Pick<Load, 'id' | 'feed' | 'file'>): void;
  emit(metric: MetricName, value: number, dimensions?: Record<string, string>): void;
}

/** The time at which the given share of what is left of the invocation will have gone. */
export function timeAtShare({ deadline }: Services, share: number): number {
  return Date.now() + (deadline - Date.now()) * share;
}

/** The version of the feed that cut a load, unless a deploy has changed it since. */
export function feedOf({ feeds }: Services, load: Pick<Load, 'feed' | 'fingerprint'>): Feed | undefined {
  return feeds.find(({ name, fingerprint }) => name === load.feed && fingerprint === load.fingerprint);
}
