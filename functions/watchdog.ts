import type { Context } from 'aws-lambda';
import { watchLoads } from '../lib/aws/watch.ts';
import { servicesFor } from './support/invocation.ts';

export async function handler(_event: unknown, context: Context): Promise<void> {
  await watchLoads(servicesFor(context));
}
