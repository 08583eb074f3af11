import type { Context } from 'aws-lambda';
import { watchArrivals, watchLoads } from '../lib/aws/watch.ts';
import { servicesFor } from './support/invocation.ts';

export async function handler(_event: unknown, context: Context): Promise<void> {
  const services = servicesFor(context);
  // First, so that the alarm for a silent watchdog covers it too.
  await watchArrivals(services);
  await watchLoads(services);
}
