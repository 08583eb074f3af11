import { setMaxListeners } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CreateBucketCommand } from '@aws-sdk/client-s3';
import { CreateQueueCommand, SendMessageCommand, type SQSClient } from '@aws-sdk/client-sqs';
import { bundleFunctions } from '../cdk/bundle.ts';
import type { PipelineAddress, QueueName, SettingName } from '../lib/aws/contract.ts';
import { DEFAULT_BATCH_SIZE } from '../lib/batch/batch.ts';
import { messageOf } from '../lib/errors.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { awsEnvironment, type Emulator, REGION, startEmulator } from './emulator.ts';
import { LocalFunction } from './local-function.ts';
import { pollQueue } from './triggers.ts';

const STAGES = ['splitter', 'loader', 'publisher', 'watchdog'] as const;
export type Stage = (typeof STAGES)[number];

export interface PipelineOptions {
  feeds: Feed[];
  databaseUrl: string;
  maxLoaders?: number;
  batchSize?: number;
  onLog?(stage: Stage, line: string): void;
  onFailure?(stage: Stage, error: string): void;
}

export interface LocalPipeline {
  emulator: Emulator;
  address: PipelineAddress;
  functions: Record<Stage, LocalFunction>;
  stop(): Promise<void>;
}

const TIMEOUT_SECONDS = 900;
const MAX_RECEIVE_COUNT = 5;

/** The deployed pipeline on this machine: the real bundles and SDK clients, with emulated S3, SQS and Lambda. */
export async function startPipeline(given: PipelineOptions): Promise<LocalPipeline> {
  const { feeds, databaseUrl, maxLoaders = 4, batchSize = DEFAULT_BATCH_SIZE, onLog, onFailure } = given;
  const code = mkdtempSync(join(tmpdir(), 'xmlsluice-functions-'));
  bundleFunctions([...STAGES], feeds, code);
  const emulator = await startEmulator();
  const address = await createResources(emulator, 'xmlsluice', TIMEOUT_SECONDS, MAX_RECEIVE_COUNT);
  const environment = { ...awsEnvironment(emulator.endpoint), ...settingsFor(address, databaseUrl, batchSize) };
  const start = (stage: Stage): [Stage, LocalFunction] => {
    const options = { code, handler: `${stage}.handler`, environment, timeoutMs: TIMEOUT_SECONDS * 1000 };
    return [
      stage,
      new LocalFunction({
        ...options,
        onLog: (line) => onLog?.(stage, line),
        onFailure: (error) => onFailure?.(stage, error),
      }),
    ];
  };
  const functions = Object.fromEntries(STAGES.map(start)) as Record<Stage, LocalFunction>;

  const stopping = new AbortController();
  const { signal } = stopping;
  setMaxListeners(0, signal);
  const { sqs } = emulator;
  const poll = (queue: QueueName, stage: Stage, maxConcurrency: number): Promise<void> =>
    pollQueue(sqs, { queueUrl: address.queues[queue], batchSize: 1, maxConcurrency }, functions[stage], signal);
  const running: Promise<unknown>[] = [
    poll('split', 'splitter', 2),
    poll('batch', 'loader', maxLoaders),
    poll('publish', 'publisher', 2),
  ];
  emulator.onCreated(address.uploadBucket, (event) => {
    const message = new SendMessageCommand({ QueueUrl: address.queues.split, MessageBody: JSON.stringify(event) });
    // An upload can end just as the pipeline stops, and nothing would then await this.
    const report = (error: unknown): void => (signal.aborted ? undefined : onFailure?.('splitter', messageOf(error)));
    running.push(sqs.send(message, { abortSignal: signal }).catch(report));
  });

  async function stop(): Promise<void> {
    stopping.abort();
    await Promise.all(STAGES.map((stage) => functions[stage].stop()));
    await Promise.allSettled(running);
    await emulator.stop();
    rmSync(code, { recursive: true, force: true });
  }
  return { emulator, address, functions, stop };
}

export async function createResources(
  { s3, sqs }: Emulator,
  name: string,
  visibilitySeconds: number,
  maxReceiveCount: number,
  pulledFeeds: string[] = [],
): Promise<PipelineAddress> {
  const [uploadBucket, workBucket] = [`${name}-uploads`, `${name}-work`];
  for (const Bucket of [uploadBucket, workBucket]) await s3.send(new CreateBucketCommand({ Bucket }));
  const queues = { split: '', batch: '', publish: '', pull: '' };
  const deadLetters = { ...queues };
  for (const queue of ['split', 'batch', 'publish', 'pull'] as const) {
    const dead = `${name}-${queue}-dead`;
    const redrive = { deadLetterTargetArn: `arn:aws:sqs:${REGION}:000000000000:${dead}`, maxReceiveCount };
    deadLetters[queue] = await createQueue(sqs, dead, {});
    queues[queue] = await createQueue(sqs, `${name}-${queue}`, {
      VisibilityTimeout: String(visibilitySeconds),
      RedrivePolicy: JSON.stringify(redrive),
    });
  }
  const pull = pulledFeeds.length > 0 && {
    pull: { feeds: pulledFeeds, queue: queues.pull, deadLetters: deadLetters.pull },
  };
  return { xmlsluice: 1, region: REGION, uploadBucket, uploadPrefix: '', workBucket, queues, deadLetters, ...pull };
}

async function createQueue(sqs: SQSClient, QueueName: string, Attributes: Record<string, string>): Promise<string> {
  return (await sqs.send(new CreateQueueCommand({ QueueName, Attributes }))).QueueUrl ?? '';
}

export function settingsFor(
  { uploadBucket, workBucket, queues, pull }: PipelineAddress,
  databaseUrl: string,
  batchSize: number,
): Record<string, string> {
  return {
    POWERTOOLS_SERVICE_NAME: 'local',
    WORK_BUCKET: workBucket,
    UPLOAD_BUCKET: uploadBucket,
    PULL_QUEUE_URL: pull?.queue ?? '',
    SPLIT_QUEUE_URL: queues.split,
    BATCH_QUEUE_URL: queues.batch,
    PUBLISH_QUEUE_URL: queues.publish,
    BATCH_SIZE: String(batchSize),
    DATABASE_URL: databaseUrl,
  } satisfies Partial<Record<SettingName, string>>;
}
