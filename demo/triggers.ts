// How Lambda delivers messages from a queue.
import { setTimeout as sleep } from 'node:timers/promises';
import { DeleteMessageCommand, ReceiveMessageCommand, type SQSClient } from '@aws-sdk/client-sqs';
import type { LocalFunction } from './local-function.ts';

export interface QueueTrigger {
  queueUrl: string;
  batchSize: number;
  maxConcurrency: number;
}

type Invocable = Pick<LocalFunction, 'invoke'>;

/** Emulates an event source mapping, until the signal aborts. A failed message is left for the queue to redeliver. */
export async function pollQueue(
  sqs: SQSClient,
  trigger: QueueTrigger,
  target: Invocable,
  abortSignal: AbortSignal,
): Promise<void> {
  const { queueUrl: QueueUrl, batchSize, maxConcurrency } = trigger;
  async function deliverOnce(): Promise<void> {
    const receive = new ReceiveMessageCommand({
      QueueUrl,
      MaxNumberOfMessages: batchSize,
      WaitTimeSeconds: 1,
      MessageSystemAttributeNames: ['All'],
    });
    const { Messages = [] } = await sqs.send(receive, { abortSignal });
    if (Messages.length === 0) return;
    await target.invoke({
      Records: Messages.map(({ MessageId, ReceiptHandle, Attributes, Body }) => ({
        eventSource: 'aws:sqs',
        messageId: MessageId,
        receiptHandle: ReceiptHandle,
        attributes: Attributes,
        body: Body,
      })),
    });
    for (const { ReceiptHandle } of Messages) await sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
  }
  async function poll(): Promise<void> {
    while (!abortSignal.aborted) await deliverOnce().catch(() => sleep(10));
  }
  await Promise.all(Array.from({ length: maxConcurrency }, poll));
}
