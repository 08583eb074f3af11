import type { CloudFormationCustomResourceEvent, Context, SQSEvent } from 'aws-lambda';
import { statusOf } from '../lib/aws/clients.ts';
import { WORK_PREFIXES } from '../lib/aws/contract.ts';
import { loadMessage } from '../lib/aws/load-message.ts';
import { type BatchMessage, parseMessage } from '../lib/aws/messages.ts';
import type { Services } from '../lib/aws/services.ts';
import { tryMigration } from '../lib/db/ledger/migrate.ts';
import { messageOf } from '../lib/errors.ts';
import { giveUpLoading } from '../lib/load/end.ts';
import { servicesFor } from './support/invocation.ts';
import { deliveriesOf } from './support/redeliver.ts';
import { withDatabase, withLedger } from './support/with-database.ts';

const TOO_SLOW =
  "A loader ran out of time on one batch. Lower `batchSize` or `maxLoaders`, raise `maxCapacity`, or look for what is slow in the feed's module or its tables' constraints.";

/** Each deploy calls it once, as a custom resource. */
export async function handler(event: SQSEvent | CloudFormationCustomResourceEvent, context: Context): Promise<void> {
  if ('RequestType' in event) return event.RequestType === 'Delete' ? undefined : checkAccess(servicesFor(context));
  for (const record of event.Records) {
    const services = servicesFor(context);
    const message = parseMessage<BatchMessage>(record.body);
    services.logAbout(message.load);
    await withLedger(services, 'loader', (sql, _retryPolicy, budget) => {
      // One slow attempt may be the database's bad moment.
      if (deliveriesOf(record) > 1) budget.startStep((fresh) => giveUpLoading(fresh, message.load.id, TOO_SLOW));
      return loadMessage(services, sql, message);
    });
  }
}

/** It changes nothing, since the deploy may yet be rolled back to functions that would refuse a newer ledger. */
async function checkAccess(services: Services): Promise<void> {
  await withDatabase(services, 'loader', tryMigration).catch((error: unknown) => {
    throw new Error(`The loader cannot use the database: ${messageOf(error)}`);
  });
  // Only a caller that reaches the bucket, and may read it, is told that a key is missing.
  await services.work.getBytes(`${WORK_PREFIXES.batches}none`).catch((error: unknown) => {
    if (statusOf(error) !== 404)
      throw new Error(
        `The loader cannot read the work bucket: ${messageOf(error)}. Check that its subnets have a route to S3.`,
      );
  });
}
