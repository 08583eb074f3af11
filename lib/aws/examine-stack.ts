// Sends a tiny file through a deployed pipeline, and then removes every trace of it.
import { randomUUID } from 'node:crypto';
import { DeleteObjectCommand, PutObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { paginateListSubscriptionsByTopic, SNSClient } from '@aws-sdk/client-sns';
import type { SQSClient } from '@aws-sdk/client-sqs';
import { type Finding, finding } from '../finding.ts';
import { plural } from '../text.ts';
import { clientConfig } from './clients.ts';
import { DOCTOR_FILE_PREFIX, type PipelineAddress, UPLOAD_METADATA, WORK_PREFIXES } from './contract.ts';
import { sendMessage } from './messages.ts';
import { RemotePipeline, type WaitOptions } from './remote.ts';
import { WorkBucket } from './work-bucket.ts';

const CLEAN_UP_MS = 120_000;

export async function* examineStack(
  address: PipelineAddress,
  s3: S3Client,
  sqs: SQSClient,
  waiting: WaitOptions,
): AsyncIterable<Finding> {
  yield await finding('alarms', () => describeSubscribers(address));
  if (address.alarmTopic === undefined) return;

  const remote = new RemotePipeline(address, s3, sqs);
  const [request, cleanUp] = [randomUUID(), randomUUID()];
  const object = { Bucket: address.uploadBucket, Key: `${address.uploadPrefix}${DOCTOR_FILE_PREFIX}${request}.xml` };
  let VersionId: string | undefined;
  let load: string | undefined;
  const steps: Record<string, () => Promise<string>> = {
    async upload() {
      const Body = `<probes><probe id="${request}"/></probes>`;
      ({ VersionId } = await s3.send(
        new PutObjectCommand({ ...object, Body, Metadata: { [UPLOAD_METADATA.request]: request } }),
      ));
      return `s3://${object.Bucket}/${object.Key}`;
    },
    async split() {
      ({ load } = await remote.answerTo(request, waiting));
      return `The splitter began the load ${load}.`;
    },
    async load() {
      const { state, reason, loaded } = await remote.follow(request, waiting);
      if (state !== 'published') throw new Error(`The load ended as ${state}. ${reason}`);
      return `A loader copied ${plural(loaded, 'row')}, and the publisher made it live.`;
    },
  };
  for (const [name, step] of Object.entries(steps)) {
    const result = await finding(name, step);
    yield result;
    if (!result.ok && name === 'upload') return;
    if (!result.ok) break;
  }

  yield await finding('clean-up', async () => {
    const work = new WorkBucket(s3, address.workBucket);
    await s3.send(new DeleteObjectCommand({ ...object, VersionId }));
    if (load === undefined) return 'The file is deleted.';
    await sendMessage(sqs, address.queues.publish, { type: 'doctor', request: cleanUp });
    await remote.answerTo(cleanUp, { ...waiting, deadline: Date.now() + CLEAN_UP_MS });
    for (const kind of ['pending', 'loads', 'reports', 'batches'] as const)
      await work.deleteUnder(WORK_PREFIXES[kind] + load);
    for (const id of [request, cleanUp]) await work.delete('answers', id);
    return 'The file, its table, its report and its row in the ledger are deleted.';
  });
}

async function describeSubscribers({ alarmTopic, region }: PipelineAddress): Promise<string> {
  if (alarmTopic === undefined) throw new Error('The stack is older than this command. Deploy it again.');
  const confirmed: string[] = [];
  let pending = 0;
  const client = new SNSClient(clientConfig({ region }));
  for await (const { Subscriptions = [] } of paginateListSubscriptionsByTopic({ client }, { TopicArn: alarmTopic })) {
    for (const { SubscriptionArn = '', Protocol, Endpoint } of Subscriptions) {
      // A URL may hold a secret.
      if (SubscriptionArn.startsWith('arn:'))
        confirmed.push(Protocol?.startsWith('email') ? `${Endpoint}` : `${Protocol}`);
      else pending++;
    }
  }
  if (confirmed.length > 0)
    return `They reach ${confirmed.join(', ')}.${pending > 0 ? ` ${pending} more must still confirm.` : ''}`;
  throw new Error(
    `They reach nobody. ${pending > 0 ? 'Follow the link in the e-mail from SNS.' : 'Set `alarmEmail` in the config file, and deploy.'}`,
  );
}
