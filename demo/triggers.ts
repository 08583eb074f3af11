// How Lambda delivers events: from a queue, and asynchronously from S3.
import { setTimeout as sleep } from 'node:timers/promises';
import { DeleteMessageCommand, ReceiveMessageCommand, SendMessageCommand, type SQSClient } from '@aws-sdk/client-sqs';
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
    const receive = new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: batchSize, WaitTimeSeconds: 1 });
    const { Messages = [] } = await sqs.send(receive, { abortSignal });
    if (Messages.length === 0) return;
    await target.invoke({
      Records: Messages.map(({ MessageId, Body }) => ({ eventSource: 'aws:sqs', messageId: MessageId, body: Body })),
    });
    for (const { ReceiptHandle } of Messages) await sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
  }
  async function poll(): Promise<void> {
    while (!abortSignal.aborted) await deliverOnce().catch(() => sleep(10));
  }
  await Promise.all(Array.from({ length: maxConcurrency }, poll));
}

export interface AsyncTrigger {
  retries: number;
  retryDelayMs: number;
  failureQueueUrl: string;
}

/** An asynchronous invocation: retried, and then sent to the failure destination. */
export async function invokeAsync(
  sqs: SQSClient,
  trigger: AsyncTrigger,
  target: Invocable,
  event: unknown,
  signal: AbortSignal,
): Promise<void> {
  for (let attempt = 0; !signal.aborted; attempt++) {
    try {
      await target.invoke(event);
      return;
    } catch (error) {
      if (signal.aborted) return;
      if (attempt < trigger.retries) await sleep(trigger.retryDelayMs, undefined, { signal }).catch(() => {});
      else {
        const record = { requestPayload: event, responsePayload: { errorMessage: String(error) } };
        await sqs.send(
          new SendMessageCommand({ QueueUrl: trigger.failureQueueUrl, MessageBody: JSON.stringify(record) }),
        );
        return;
      }
    }
  }
}
