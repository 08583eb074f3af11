// Drives a deployed pipeline through S3 and SQS alone, for a laptop that cannot reach the database.

import { randomUUID } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { S3Client } from '@aws-sdk/client-s3';
import {
  DeleteMessageCommand,
  GetQueueAttributesCommand,
  ReceiveMessageCommand,
  SendMessageCommand,
  type SQSClient,
} from '@aws-sdk/client-sqs';
import { Upload } from '@aws-sdk/lib-storage';
import { LoadError, NotYetError } from '../errors.ts';
import { chooseHeld, findByReference } from '../load/find.ts';
import type { Verdict } from '../load/held.ts';
import type { Report, Rollback } from '../report.ts';
import { type ChangePage, withWriteCounts } from '../report.ts';
import type { RejectPage } from '../rows/reject.ts';
import { expandRejects } from '../rows/reject.ts';
import { type PipelineAddress, type QueueName, UPLOAD_METADATA, WAITING_SUFFIX } from './contract.ts';
import { sendMessage } from './messages.ts';
import { type Answer, WorkBucket } from './work-bucket.ts';

export interface WaitOptions {
  deadline: number;
  signal?: AbortSignal | undefined;
}

const POLL_MS = 500;

export class RemotePipeline {
  private readonly work: WorkBucket;

  constructor(
    readonly address: PipelineAddress,
    readonly s3: S3Client,
    readonly sqs: SQSClient,
  ) {
    this.work = new WorkBucket(s3, address.workBucket);
  }

  /** Returns the id of a request that `follow` takes. */
  async upload(path: string, key: string, force: boolean, recreate = false): Promise<string> {
    const request = randomUUID();
    const Metadata = {
      [UPLOAD_METADATA.request]: request,
      [UPLOAD_METADATA.force]: String(force),
      [UPLOAD_METADATA.recreate]: String(recreate),
    };
    const params = { Bucket: this.address.uploadBucket, Key: key, Body: createReadStream(path), Metadata };
    await new Upload({ client: this.s3, params }).done();
    return request;
  }

  /** Has an object that is already in the bucket read again. Returns the id of a request that `follow` takes. */
  async retryObject(key: string, force: boolean, recreate = false): Promise<string> {
    const request = randomUUID();
    await sendMessage(this.sqs, this.address.queues.split, {
      type: 'split',
      bucket: this.address.uploadBucket,
      key,
      request,
      askedAt: new Date().toISOString(),
      force,
      recreate,
    });
    return request;
  }

  /** Waits for the request's load to end or be held. `onWaiting` is called if it has to wait for another file. */
  async follow(request: string, waiting: WaitOptions, onWaiting?: (reason: string) => void): Promise<Report> {
    let lastReason: string | null = null;
    function note(reason: string | null = lastReason): undefined {
      if (reason !== lastReason) onWaiting?.(reason ?? '');
      lastReason = reason;
      return undefined;
    }
    const lacking = async (): Promise<undefined> =>
      note((await this.work.get('answers', request + WAITING_SUFFIX))?.waiting);
    const { load = '' } = await this.answerTo(request, waiting, lacking);
    const ended = async (): Promise<Report | undefined> => {
      const report = await this.work.get('reports', load);
      return report?.state === 'waiting' ? note(report.reason) : report && withWriteCounts(report);
    };
    return poll(ended, `The load ${load} has not ended`, waiting);
  }

  /** Has the puller look at a feed's source now, and waits until it has uploaded all that is new. */
  async pull(feed: string, dryRun: boolean, waiting: WaitOptions): Promise<Answer> {
    const request = randomUUID();
    await sendMessage(this.sqs, this.address.pull?.queue ?? '', { type: 'pull', feed, request, dryRun });
    return this.answerTo(request, waiting);
  }

  async rollBack(feed: string, waiting: WaitOptions): Promise<Rollback> {
    const request = randomUUID();
    const askedAt = new Date().toISOString();
    await sendMessage(this.sqs, this.address.queues.publish, { type: 'rollback', feed, request, askedAt });
    return (await this.answerTo(request, waiting)).rollback as Rollback;
  }

  /** Approves or discards a held load. Returns its report, and then those of the updates that this has let go on. */
  async settle(verdict: Verdict, reference: string | undefined, waiting: WaitOptions): Promise<Report[]> {
    const pending = await this.reportsOf((await this.work.list('pending')).map(({ id }) => id));
    pending.sort((a, b) => Date.parse(a.startedAt) - Date.parse(b.startedAt));
    const held = pending.filter(({ state }) => state === 'held').reverse();
    const { id, feed } = await chooseHeld(held, reference, () => findByReference(this.reports(), reference));
    const request = randomUUID();
    await sendMessage(this.sqs, this.address.queues.publish, { type: 'verdict', verdict, id, feed, request });
    await this.answerTo(request, waiting);
    const behind = pending.filter((other) => other.feed === feed && other.state === 'waiting');
    const [report, ...others] = await this.reportsOf([id, ...behind.map((other) => other.id)]);
    return [report, ...others.filter(({ state }) => state !== 'waiting')];
  }

  /** Has the publisher write the changes to the work bucket, and reads them from there. Returns notes for the user. */
  async readChanges(
    reference: string | undefined,
    onPage: (page: ChangePage) => Promise<void>,
    waiting: WaitOptions,
  ): Promise<string[]> {
    const request = randomUUID();
    await sendMessage(this.sqs, this.address.queues.publish, { type: 'changes', request, reference });
    const { prefix = '', pages = 0, notes = [] } = (await this.answerTo(request, waiting)).changePages ?? {};
    for (let page = 0; page < pages; page++)
      await onPage((await this.answerTo(`${prefix}${page}`, waiting)).changes as ChangePage);
    return notes;
  }

  /** Moves the dead letters back to their queues, and returns how many each had. */
  async redrive(): Promise<Record<QueueName, number> & { pull?: number }> {
    const { queues, deadLetters, pull } = this.address;
    const [split, batch, publish] = await Promise.all(
      (['split', 'batch', 'publish'] as const).map((queue) => this.redriveQueue(deadLetters[queue], queues[queue])),
    );
    return { split, batch, publish, ...(pull && { pull: await this.redriveQueue(pull.deadLetters, pull.queue) }) };
  }

  /** Newest first. */
  async *reports(): AsyncIterable<Report> {
    const loads = (await this.work.list('loads')).sort((a, b) => b.written - a.written);
    for (const { id } of loads) {
      const report = await this.work.reportOf(id);
      if (report) yield report;
    }
  }

  async *rejectPages(id: string): AsyncIterable<RejectPage> {
    for (const page of await this.work.list('rejects', `${id}/`)) {
      const content = await this.work.get('rejects', page.id);
      if (content) yield { ...content, rejects: expandRejects(content.rejects) };
    }
  }

  private async reportsOf(ids: string[]): Promise<Report[]> {
    const reports: Report[] = [];
    for (const id of ids) {
      const report = await this.work.reportOf(id);
      if (report) reports.push(report);
    }
    return reports;
  }

  private async redriveQueue(QueueUrl: string, queue: string): Promise<number> {
    const { Attributes } = await this.sqs.send(
      new GetQueueAttributesCommand({ QueueUrl, AttributeNames: ['ApproximateNumberOfMessages'] }),
    );
    let moved = 0;
    // A message that fails again may come back while this runs, so it moves about as many as there were.
    while (moved <= Number(Attributes?.ApproximateNumberOfMessages ?? 0)) {
      const { Messages = [] } = await this.sqs.send(
        new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: 10, WaitTimeSeconds: 1 }),
      );
      if (Messages.length === 0) break;
      for (const { Body, ReceiptHandle } of Messages) {
        await this.sqs.send(new SendMessageCommand({ QueueUrl: queue, MessageBody: Body }));
        await this.sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
        moved++;
      }
    }
    return moved;
  }

  async answerTo(request: string, waiting: WaitOptions, meanwhile?: () => Promise<undefined>): Promise<Answer> {
    const look = async (): Promise<Answer | undefined> => (await this.work.get('answers', request)) ?? meanwhile?.();
    const answer = await poll(look, 'The pipeline has not answered', waiting);
    if (answer.error !== undefined) throw new LoadError(answer.error);
    return answer;
  }
}

async function poll<T>(
  look: () => Promise<T | undefined>,
  what: string,
  { deadline, signal }: WaitOptions,
): Promise<T> {
  for (;;) {
    const found = await look();
    if (found) return found;
    if (Date.now() > deadline)
      throw new NotYetError(`${what} in time, though it still may. See \`xmlsluice status\` and the alarms.`);
    await sleep(POLL_MS, undefined, { signal });
  }
}
