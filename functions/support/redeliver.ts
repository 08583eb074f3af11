import { ChangeMessageVisibilityCommand } from '@aws-sdk/client-sqs';
import type { SQSRecord } from 'aws-lambda';
import { type AnyQueue, MAX_REDELIVERY_SECONDS } from '../../lib/aws/contract.ts';
import type { Services } from '../../lib/aws/services.ts';
import { messageOf } from '../../lib/errors.ts';

const FIRST_PAUSE_SECONDS = 30;

export function deliveriesOf({ attributes }: Partial<SQSRecord>): number {
  return Number(attributes?.ApproximateReceiveCount ?? 1);
}

/** A failed message would stay hidden for longer than the function's time limit. This pause doubles at each delivery. */
export async function redeliverSoon(
  { sqs, queueUrl, log }: Services,
  queue: AnyQueue,
  record: Partial<SQSRecord>,
): Promise<void> {
  const { receiptHandle: ReceiptHandle } = record;
  if (!ReceiptHandle) return;
  const VisibilityTimeout = Math.min(FIRST_PAUSE_SECONDS * 2 ** (deliveriesOf(record) - 1), MAX_REDELIVERY_SECONDS);
  await sqs
    .send(new ChangeMessageVisibilityCommand({ QueueUrl: queueUrl(queue), ReceiptHandle, VisibilityTimeout }))
    .catch((error: unknown) => log('warn', 'The message keeps its visibility timeout', { reason: messageOf(error) }));
}
