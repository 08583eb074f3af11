// Runs at each deploy, outside the VPC. The function that can reach the database cannot reach Secrets Manager without
// a paid endpoint, so this one reads the administrator's secret and hands it over in a call, which nothing stores.

import { InvokeCommand, LambdaClient } from '@aws-sdk/client-lambda';
import type { Context } from 'aws-lambda';
import { retry } from '../lib/backoff.ts';
import type { RolesRequest } from './setup-roles.ts';
import { setting } from './support/lambda-settings.ts';
import { readSecret } from './support/login.ts';

/** Lambda takes the network away from a function that has long been idle, and needs minutes to give it back. */
const WAKING = ['ResourceNotReadyException', 'ResourceConflictException', 'ENINotReadyException'];

export async function handler(_event: unknown, context: Context): Promise<void> {
  const request: RolesRequest = {
    credentials: await readSecret(setting('DB_SECRET_ARN')),
    schemas: JSON.parse(setting('FEED_SCHEMAS')),
  };
  // No limit on silence, as the answer may wait for a paused cluster.
  const lambda = new LambdaClient();
  const call = new InvokeCommand({ FunctionName: setting('ROLES_FUNCTION'), Payload: JSON.stringify(request) });
  const { FunctionError, Payload } = await retry(
    () => lambda.send(call),
    (error) => error instanceof Error && WAKING.includes(error.name),
    { deadline: Date.now() + context.getRemainingTimeInMillis() / 2 },
  );
  if (!FunctionError) return;
  const { errorMessage = FunctionError }: { errorMessage?: string } = JSON.parse(Payload?.transformToString() || '{}');
  throw new Error(`The database could not be set up: ${errorMessage}`);
}
