import type { Context, SQSEvent } from 'aws-lambda';
import { type PublishMessage, parseMessage } from '../lib/aws/messages.ts';
import { publishMessage } from '../lib/aws/publish-message.ts';
import { servicesFor } from './support/invocation.ts';
import { withLedger } from './support/with-database.ts';

export async function handler(event: SQSEvent, context: Context): Promise<void> {
  for (const { body } of event.Records) {
    const services = servicesFor(context);
    const message = parseMessage<PublishMessage>(body);
    if ('load' in message) services.logAbout(message.load);
    await withLedger(services, 'publisher', (sql, retryPolicy, budget) =>
      publishMessage(services, sql, message, retryPolicy, budget),
    );
  }
}
