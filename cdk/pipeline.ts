import { Duration, Stack } from 'aws-cdk-lib';
import { Rule, Schedule } from 'aws-cdk-lib/aws-events';
import { LambdaFunction } from 'aws-cdk-lib/aws-events-targets';
import { EventType, type IBucket } from 'aws-cdk-lib/aws-s3';
import { SqsDestination } from 'aws-cdk-lib/aws-s3-notifications';
import { Construct } from 'constructs';
import {
  type AnyQueue,
  type PipelineAddress,
  QUEUE_SETTINGS,
  type QueueName,
  WORK_PREFIXES,
} from '../lib/aws/contract.ts';
import { acknowledge } from './acknowledge.ts';
import { createUploadBucket, createWorkBucket } from './buckets.ts';
import type { Database } from './database-access.ts';
import { Handler, type Shared } from './handler.ts';
import { LoaderCheck } from './loader-check.ts';
import { type PulledFeed, Puller } from './pulling.ts';
import { visibilityFor, WorkQueue } from './queue.ts';

export const WATCH_INTERVAL = Duration.minutes(5);

/** Longer than the largest `maxLoadTime`. */
const PUBLISH_PATIENCE = Duration.minutes(800);

export type Stage = 'splitter' | 'loader' | 'publisher' | 'watchdog';
type WorkAccess = Partial<Record<'GetObject' | 'PutObject' | 'DeleteObject', (keyof typeof WORK_PREFIXES)[]>>;

/** A stage's permissions in the work bucket, and the queues that it may send to. */
interface Access {
  work: WorkAccess;
  sends: AnyQueue[];
}

const ACCESS: Record<Stage | 'puller', Access> = {
  splitter: {
    work: {
      GetObject: ['loads', 'reports', 'pulled', 'claims', 'seals'],
      PutObject: ['batches', 'loads', 'pending', 'answers', 'strays', 'claims', 'seals'],
    },
    sends: ['split', 'batch', 'publish'],
  },
  loader: { work: { GetObject: ['batches'] }, sends: [] },
  publisher: { work: { GetObject: ['batches', 'answers'], PutObject: ['reports', 'rejects', 'answers'] }, sends: [] },
  watchdog: {
    work: {
      GetObject: ['loads', 'reports', 'pending', 'pulls', 'strays', 'seals'],
      PutObject: ['pending'],
      DeleteObject: ['pending', 'strays'],
    },
    sends: ['publish'],
  },
  puller: {
    work: { GetObject: ['pulls', 'answers', 'reports'], PutObject: ['pulls', 'pulled', 'answers'] },
    sends: ['pull'],
  },
};

/** The buckets, queues and functions between an upload and the database. */
export class Pipeline extends Construct {
  readonly uploadBucket: IBucket;
  readonly workBucket: IBucket;
  readonly stages: Record<Stage, Handler> & { puller?: Handler };
  readonly queues: Record<QueueName, WorkQueue> & { pull?: WorkQueue };
  /** Undefined if no feed has a source. */
  readonly puller: Puller | undefined;
  private readonly uploadPrefix: string;

  constructor(scope: Construct, id: string, shared: Shared, database: Database) {
    super(scope, id);
    const { settings } = shared;
    const { network } = database;
    this.uploadBucket = settings.uploadBucket ?? createUploadBucket(this, settings);
    this.uploadPrefix = settings.uploadPrefix;
    this.workBucket = createWorkBucket(this, settings);

    // Only the two functions that use the database are in the VPC. They cannot call SQS from there.
    const splitter = new Handler(this, 'Splitter', shared, {
      name: 'splitter',
      timeout: settings.splitterTimeout,
      storage: settings.splitterStorage,
    });
    const loader = new Handler(this, 'Loader', shared, { name: 'loader', network });
    const publisher = new Handler(this, 'Publisher', shared, {
      name: 'publisher',
      network,
      timeout: settings.publisherTimeout,
    });
    const watchdog = new Handler(this, 'Watchdog', shared, { name: 'watchdog' });
    this.stages = { splitter, loader, publisher, watchdog };

    this.queues = {
      // The splitter shortens the pause after a failure, so eight deliveries span about 45 minutes.
      split: new WorkQueue(this, 'Split', { consumer: splitter, maxConcurrency: 2, maxReceiveCount: 8 }),
      // Ten deliveries are enough to survive a database outage of an hour.
      batch: new WorkQueue(this, 'Batch', {
        consumer: loader,
        maxConcurrency: settings.maxLoaders,
        maxReceiveCount: 10,
      }),
      // Waiting for batches or readers also uses up deliveries.
      publish: new WorkQueue(this, 'Publish', {
        consumer: publisher,
        maxConcurrency: 2,
        maxReceiveCount: Math.ceil(PUBLISH_PATIENCE.toSeconds() / visibilityFor(publisher).toSeconds()),
      }),
    };

    const pulled = settings.feeds.filter((feed): feed is PulledFeed => feed.source !== undefined);
    if (pulled.length > 0) {
      this.puller = new Puller(this, 'Pulling', shared, pulled, this.uploadBucket);
      this.stages.puller = this.puller.handler;
      this.queues.pull = this.puller.queue;
      this.tellOfUploads(this.puller.handler);
    }
    if (settings.feeds.some(({ parts }) => parts !== undefined))
      for (const handler of [splitter, watchdog]) this.letListUploads(handler);

    for (const [stage, handler] of Object.entries(this.stages))
      this.grantAccess(handler, ACCESS[stage as keyof typeof ACCESS]);
    database.grantLoad(loader);
    database.grantLoad(publisher);
    // The whole pipeline deploys after set-up, so that all functions get a changed feed at about the same time.
    database.setup?.executeBefore(this);
    splitter.configure({ BATCH_SIZE: String(settings.batchSize) });
    this.splitUploads(splitter);
    this.announceReports(splitter);
    new LoaderCheck(this, 'LoaderCheck', settings, loader, database.cluster, [network, this.workBucket]);
    // A schedule can fire as soon as it exists, and its file must find the buckets' notifications in place.
    this.puller?.node.addDependency(this.uploadBucket, this.workBucket);
    new Rule(this, 'Watch', { schedule: Schedule.rate(WATCH_INTERVAL), targets: [new LambdaFunction(watchdog)] });
  }

  /** What the command line needs in order to drive the pipeline. */
  address(): PipelineAddress {
    const { puller } = this;
    const { split, batch, publish } = this.queues;
    const urlsOf = (part: 'queue' | 'deadLetters'): Record<QueueName, string> => ({
      split: split[part].queueUrl,
      batch: batch[part].queueUrl,
      publish: publish[part].queueUrl,
    });
    return {
      xmlsluice: 1,
      region: Stack.of(this).region,
      uploadBucket: this.uploadBucket.bucketName,
      uploadPrefix: this.uploadPrefix,
      workBucket: this.workBucket.bucketName,
      queues: urlsOf('queue'),
      deadLetters: urlsOf('deadLetters'),
      ...(puller && {
        pull: {
          feeds: puller.feeds.map(({ name }) => name),
          queue: puller.queue.queue.queueUrl,
          deadLetters: puller.queue.deadLetters.queueUrl,
        },
      }),
    };
  }

  private tellOfUploads(handler: Handler): void {
    handler.configure({ UPLOAD_BUCKET: this.uploadBucket.bucketName, UPLOAD_PREFIX: this.uploadPrefix });
  }

  /** Only a listing shows all the files of a delivery. */
  private letListUploads(handler: Handler): void {
    this.tellOfUploads(handler);
    const conditions = this.uploadPrefix ? { StringEquals: { 's3:prefix': this.uploadPrefix } } : undefined;
    handler.allow(['s3:ListBucket'], [this.uploadBucket.bucketArn], undefined, conditions);
  }

  private grantAccess(handler: Handler, { work, sends }: Access): void {
    handler.configure({ WORK_BUCKET: this.workBucket.bucketName });
    for (const [action, kinds] of Object.entries(work)) {
      const objects = kinds.map((kind) => this.workBucket.arnForObjects(`${WORK_PREFIXES[kind]}*`));
      handler.allow([`s3:${action}`], objects, 'Keys under this prefix are named after loads and requests.');
    }
    // Without this, S3 answers 403 for a key that is merely missing.
    handler.allow(['s3:ListBucket'], [this.workBucket.bucketArn]);
    for (const name of sends) {
      const { queue } = this.queues[name] as WorkQueue;
      handler.configure({ [QUEUE_SETTINGS[name]]: queue.queueUrl });
      handler.allow(['sqs:SendMessage'], [queue.queueArn]);
    }
  }

  private announceReports(splitter: Handler): void {
    const queue = new SqsDestination(this.queues.split.queue);
    this.workBucket.addEventNotification(EventType.OBJECT_CREATED, queue, { prefix: WORK_PREFIXES.reports });
    const bus = Stack.of(this).formatArn({ service: 'events', resource: 'event-bus', resourceName: 'default' });
    splitter.allow(['events:PutEvents'], [bus]);
  }

  private splitUploads(splitter: Handler): void {
    const { uploadBucket: bucket, uploadPrefix: prefix } = this;
    const uploads = bucket.arnForObjects(`${prefix}*`);
    splitter.allow(['s3:GetObject', 's3:GetObjectVersion'], [uploads], 'Uploaders choose their keys.');
    // Listing gives a clearer error for a missing key, but in a shared bucket it would expose the other keys.
    if (!prefix) splitter.allow(['s3:ListBucket'], [bucket.bucketArn]);
    bucket.encryptionKey?.grantDecrypt(splitter);

    // Through the queue, since only that can cap the splitters without reserving concurrency.
    bucket.addEventNotification(
      EventType.OBJECT_CREATED,
      new SqsDestination(this.queues.split.queue),
      ...(prefix ? [{ prefix }] : []),
    );
    for (const child of Stack.of(bucket).node.children) {
      if (!child.node.id.startsWith('BucketNotificationsHandler')) continue;
      acknowledge(child, {
        'IAM4[Policy::arn:<AWS::Partition>:iam::aws:policy/service-role/AWSLambdaBasicExecutionRole]':
          "This is CDK's own function, which sets a bucket's notifications at deploy time.",
      });
    }
  }
}
