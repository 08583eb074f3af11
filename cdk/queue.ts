import { Duration } from 'aws-cdk-lib';
import { SqsEventSource } from 'aws-cdk-lib/aws-lambda-event-sources';
import { Queue, QueueEncryption } from 'aws-cdk-lib/aws-sqs';
import { Construct } from 'constructs';
import type { Handler } from './handler.ts';

export const QUEUE_RETENTION = Duration.days(4);
/** The maximum that SQS allows. A dead letter's age counts from when the message was first sent. */
export const DEAD_LETTER_RETENTION = Duration.days(14);

interface WorkQueueProps {
  consumer: Handler;
  maxConcurrency: number;
  maxReceiveCount: number;
}

/**
 * AWS recommends six times the function's timeout, to allow for throttling. `maxConcurrency` avoids throttling, and a
 * longer timeout would only delay the retry of a failed message.
 */
export function visibilityFor(consumer: Handler): Duration {
  return consumer.timeLimit.plus(Duration.minutes(1));
}

/** A queue, its dead-letter queue, and the event source mapping that delivers its messages to a function. */
export class WorkQueue extends Construct {
  readonly queue: Queue;
  readonly deadLetters: Queue;

  constructor(scope: Construct, id: string, { consumer, maxConcurrency, maxReceiveCount }: WorkQueueProps) {
    super(scope, id);
    const secure = { encryption: QueueEncryption.SQS_MANAGED, enforceSSL: true };
    this.deadLetters = new Queue(this, 'DeadLetters', { ...secure, retentionPeriod: DEAD_LETTER_RETENTION });
    this.queue = new Queue(this, 'Default', {
      ...secure,
      retentionPeriod: QUEUE_RETENTION,
      visibilityTimeout: visibilityFor(consumer),
      deadLetterQueue: { queue: this.deadLetters, maxReceiveCount },
    });
    // One message at a time, and a failure is thrown: with ReportBatchItemFailures, Lambda would not back off.
    consumer.addEventSource(new SqsEventSource(this.queue, { batchSize: 1, maxConcurrency }));
  }
}
