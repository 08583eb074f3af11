import type { S3Client } from '@aws-sdk/client-s3';
import type { Context, SQSEvent } from 'aws-lambda';
import { s3Client } from '../lib/aws/clients.ts';
import { type PullMessage, parseMessage } from '../lib/aws/messages.ts';
import { pullMessage } from '../lib/aws/puller/pull-message.ts';
import { LoadError } from '../lib/errors.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { variablesOf } from '../lib/feed/placeholders.ts';
import type { VariableValues } from '../lib/pull/variables.ts';
import { servicesFor } from './support/invocation.ts';
import { setting } from './support/lambda-settings.ts';
import { deliveriesOf, redeliverSoon } from './support/redeliver.ts';
import { readSecretFields } from './support/secrets.ts';

let s3: S3Client | undefined;

export async function handler(event: SQSEvent, context: Context): Promise<void> {
  for (const record of event.Records) {
    const usual = servicesFor(context);
    s3 ??= s3Client({ timeScale: usual.timeScale, addsNoChecksums: true });
    const services = { ...usual, s3 };
    const message = parseMessage<PullMessage>(record.body);
    await pullMessage(services, message, readVariables, deliveriesOf(record) > 1).catch(async (error: unknown) => {
      await redeliverSoon(services, 'pull', record);
      throw error;
    });
  }
}

/** Read for each pull, so that a new value takes effect with no deploy. */
async function readVariables({ name, source }: Feed): Promise<VariableValues> {
  const names = source ? variablesOf(source) : [];
  if (names.length === 0) return {};
  const arn = setting('SOURCE_SECRET_ARN');
  const fields = await readSecretFields(arn).catch((error: unknown): VariableValues => {
    // As it is until someone gives it a value.
    if ((error as Error).name === 'ResourceNotFoundException') return {};
    throw error;
  });
  const missing = names.filter((each) => !fields[each]?.trim());
  if (missing.length === 0) return fields;
  throw new LoadError(
    `The source of the feed ${name} needs ${missing.join(' and ')}. Give the secret ${arn} a JSON object with a value for each.`,
  );
}
