// What the queues carry. A message can outlive the release that sent it, so each has a version.

import { SendMessageCommand, type SQSClient } from '@aws-sdk/client-sqs';
import type { Load } from '../batch/load-description.ts';
import type { Verdict } from '../load/held.ts';
import type { Closing } from '../load/read-file.ts';
import { MESSAGE_VERSION } from './contract.ts';
import type { Handover } from './work-bucket.ts';

/** On the batch queue. It has the packed batch in base64, or else its key in the work bucket. */
export type BatchMessage = { type: 'batch'; load: Load; number: number } & ({ data: string } | { key: string });

/** On the publish queue. */
export type PublishMessage =
  (Closing & { load: Load }) | RollbackMessage | VerdictMessage | ChangesMessage | DoctorMessage;

/** Asks for all that `doctor`'s file left in the database to be removed. */
export interface DoctorMessage {
  type: 'doctor';
  request: string;
}

export interface RollbackMessage {
  type: 'rollback';
  feed: string;
  request: string;
  /** It may come hours late, and must not undo a file that was published since. */
  askedAt: string;
}

/** Approves or discards a held load. It names the load by its id, so that a late delivery cannot meet another. */
export interface VerdictMessage {
  type: 'verdict';
  verdict: Verdict;
  id: string;
  feed: string;
  request: string;
}

/** Asks for the kept changes to be written to the work bucket. */
export interface ChangesMessage {
  type: 'changes';
  request: string;
  reference?: string | undefined;
}

/** On the split queue: read the current version of an object. */
export interface SplitMessage {
  type: 'split';
  bucket: string;
  key: string;
  request: string;
  /** For a retry. Of several, the last to be asked for goes on. */
  askedAt?: string;
  force?: boolean;
  recreate?: boolean;
  /** Do nothing if the object has gained content, since that has its own event. */
  ifEmpty?: boolean;
}

/** On the pull queue, from a feed's schedule, from `pull --stack`, or from the run before. */
export interface PullMessage {
  type: 'pull';
  feed: string;
  request?: string | undefined;
  dryRun?: boolean | undefined;
  /** It goes on with an earlier run, unless another has come in between. */
  continuation?: string | undefined;
  waitsForLoad?: boolean | undefined;
  /** Of the earlier runs: how many failed, and what they uploaded for the request. */
  failures?: number | undefined;
  handedOver?: Handover[] | undefined;
}

export type Message = BatchMessage | PublishMessage | SplitMessage | PullMessage;

export async function sendMessage(
  sqs: SQSClient,
  queueUrl: string,
  message: Message,
  delaySeconds?: number,
): Promise<void> {
  const body = JSON.stringify({ version: MESSAGE_VERSION, ...message });
  await sqs.send(new SendMessageCommand({ QueueUrl: queueUrl, MessageBody: body, DelaySeconds: delaySeconds }));
}

/** A message from a later release is thrown back, to wait for that release's functions or among the dead letters. */
export function parseMessage<T extends Message>(body: string): T {
  const message: T & { version?: number } = JSON.parse(body);
  if (message.version === MESSAGE_VERSION) return message;
  throw new Error(`The message has version ${message.version}, and this release reads ${MESSAGE_VERSION}.`);
}
