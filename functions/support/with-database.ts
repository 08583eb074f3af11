import { type Services, timeAtShare } from '../../lib/aws/services.ts';
import type { RetryPolicy } from '../../lib/backoff.ts';
import { Database } from '../../lib/db/database.ts';
import type { Connection } from '../../lib/db/driver.ts';
import { migrate } from '../../lib/db/ledger/migrate.ts';
import { isTransientOnAurora } from '../../lib/db/server-errors.ts';
import { messageOf } from '../../lib/errors.ts';
import { databaseTarget } from './login.ts';

/** No attempt starts later than this share of the invocation, so that the last one has time to finish. */
const SHARE_FOR_RETRIES = 0.5;

let isMigrated = false;

/**
 * Runs work on one connection, and retries temporary errors, since a failed message waits minutes for its next delivery.
 * The connection never outlives the invocation: an idle one would break the cap, and keep Aurora from pausing.
 */
export async function withDatabase(
  services: Services,
  purpose: string,
  work: (sql: Connection, retryPolicy: RetryPolicy) => Promise<void>,
): Promise<void> {
  let lastReason = '';
  const retryPolicy: RetryPolicy = {
    deadline: timeAtShare(services, SHARE_FOR_RETRIES),
    timeScale: services.timeScale,
    onRetry(error: unknown): void {
      if (messageOf(error) !== lastReason) services.log('info', 'Waiting', { reason: messageOf(error) });
      lastReason = messageOf(error);
    },
  };
  const database = new Database(await databaseTarget(), { purpose });
  async function attempt(sql: Connection): Promise<void> {
    if (!isMigrated) await migrate(sql);
    isMigrated = true;
    await work(sql, retryPolicy);
  }
  try {
    await database.retry(attempt, retryPolicy, isTransientOnAurora);
  } catch (error) {
    services.log('error', 'The message goes back to its queue', { reason: messageOf(error) });
    throw error;
  } finally {
    await database.close();
  }
}
