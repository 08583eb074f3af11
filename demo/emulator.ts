import type { AddressInfo } from 'node:net';
import { S3Client } from '@aws-sdk/client-s3';
import { SQSClient } from '@aws-sdk/client-sqs';
import type { S3Event, S3EventRecord } from 'aws-lambda';
import { buildApp } from 'fauxqs';
import { describeObject } from '../lib/aws/s3-source.ts';

export const REGION = 'us-east-1';

export interface Emulator {
  endpoint: string;
  s3: S3Client;
  sqs: SQSClient;
  /** Calls back with S3's event for each object that is created in a bucket. */
  onCreated(bucket: string, listener: (event: S3Event) => void): void;
  stop(): Promise<void>;
}

/** An environment in which the SDK can reach this endpoint and nothing else. */
export function awsEnvironment(endpoint: string): Record<string, string> {
  return {
    AWS_ENDPOINT_URL: endpoint,
    AWS_REGION: REGION,
    AWS_ACCESS_KEY_ID: 'dummy',
    AWS_SECRET_ACCESS_KEY: 'dummy',
    AWS_EC2_METADATA_DISABLED: 'true',
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  };
}

export function awsClients(endpoint: string): Pick<Emulator, 's3' | 'sqs'> {
  const config = { endpoint, region: REGION, credentials: { accessKeyId: 'dummy', secretAccessKey: 'dummy' } };
  return { s3: new S3Client(config), sqs: new SQSClient({ ...config, useQueueUrlAsEndpoint: false }) };
}

/** S3 and SQS on the loopback interface. fauxqs sends no S3 notifications, so they are added here. */
export async function startEmulator(): Promise<Emulator> {
  const app = buildApp({ logger: false, defaultRegion: REGION });
  const listeners = new Map<string, (event: S3Event) => void>();
  // Starts from the clock: the database is kept between runs, and would treat a reused sequencer as a duplicate event.
  let sequence = Date.now() * 1000;

  // fauxqs ignores the conditions of a write. Here such writes take turns, each from its check to its answer.
  let turn = Promise.resolve();
  const endOfTurn = new WeakMap<object, () => void>();
  app.addHook('preHandler', async (request, reply) => {
    const { 'if-match': wanted, 'if-none-match': unwanted } = request.headers;
    if (request.method !== 'PUT' || !(wanted ?? unwanted)) return;
    const before = turn;
    turn = new Promise((resolve) => endOfTurn.set(request, resolve));
    await before;
    const { statusCode, headers } = await app.inject({ method: 'HEAD', url: request.url.split('?')[0] });
    const etag = statusCode === 200 ? headers.etag : undefined;
    if (etag !== wanted) await reply.status(412).send('<Error><Code>PreconditionFailed</Code></Error>');
  });
  app.addHook('onSend', async (request) => endOfTurn.get(request)?.());

  app.addHook('onResponse', async ({ method, url }, { statusCode }) => {
    const { pathname, searchParams } = new URL(url, 'http://emulator');
    const [, bucket, ...path] = pathname.split('/').map(decodeURIComponent);
    const isMultipart = searchParams.has('uploadId');
    const listener = listeners.get(bucket);
    if (!listener || statusCode !== 200 || method !== (isMultipart ? 'POST' : 'PUT') || !path[0]) return;
    const sequencer = (++sequence).toString(16).padStart(16, '0');
    const eventTime = new Date().toISOString();
    const { key, size, etag } = await describeObject(s3, { bucket, key: path.join('/') });
    const encoded = encodeURIComponent(key).replaceAll('%20', '+').replaceAll('%2F', '/');
    const record = {
      eventSource: 'aws:s3',
      eventName: `ObjectCreated:${isMultipart ? 'CompleteMultipartUpload' : 'Put'}`,
      eventTime,
      s3: { bucket: { name: bucket }, object: { key: encoded, size, eTag: etag.replaceAll('"', ''), sequencer } },
    };
    listener({ Records: [record as S3EventRecord] });
  });

  await app.listen({ host: '127.0.0.1', port: 0 });
  const endpoint = `http://127.0.0.1:${(app.server.address() as AddressInfo).port}`;
  const { s3, sqs } = awsClients(endpoint);
  return {
    endpoint,
    s3,
    sqs,
    onCreated: (bucket, listener) => void listeners.set(bucket, listener),
    async stop(): Promise<void> {
      s3.destroy();
      sqs.destroy();
      await app.close();
    },
  };
}
