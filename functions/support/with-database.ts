import { randomUUID } from 'node:crypto';
import { type Services, timeAtShare } from '../../lib/aws/services.ts';
import { type GiveUp, TimeBudget } from '../../lib/aws/time-budget.ts';
import type { RetryPolicy } from '../../lib/backoff.ts';
import { withConnection } from '../../lib/db/connect.ts';
import { Database } from '../../lib/db/database.ts';
import type { Connection } from '../../lib/db/driver.ts';
import { migrate } from '../../lib/db/ledger/migrate.ts';
import { isTransientOnAurora, LOCK_NOT_AVAILABLE } from '../../lib/db/server-errors.ts';
import { limitStatements, stopSessions } from '../../lib/db/time-limit.ts';
import { codeOf, messageOf, NotYetError } from '../../lib/errors.ts';
import { databaseTarget } from './login.ts';

type Work = (sql: Connection, retryPolicy: RetryPolicy, budget: TimeBudget) => Promise<void>;

/** No attempt starts later than this share of the invocation, so that the last one has time to finish. */
const SHARE_FOR_RETRIES = 0.5;

let isMigrated = false;

/** Whether nothing is wrong, and something else must merely finish first. */
function isWait(error: unknown): boolean {
  return error instanceof NotYetError || codeOf(error) === LOCK_NOT_AVAILABLE;
}

/** Runs a message's work, on a ledger that is up to date. */
export async function withLedger(services: Services, purpose: string, work: Work): Promise<void> {
  await withDatabase(services, purpose, async (sql, retryPolicy, budget) => {
    if (!isMigrated) await migrate(sql);
    isMigrated = true;
    await work(sql, retryPolicy, budget);
  }).catch((error: unknown) => {
    const isWaiting = purpose === 'publisher' && isWait(error);
    // To Lambda it is an error like any other, so the publisher's alarm subtracts these.
    if (isWaiting) services.emit('PublisherWaits', 1);
    services.log(isWaiting ? 'warn' : 'error', 'The message goes back to its queue', { reason: messageOf(error) });
    throw error;
  });
}

/**
 * Runs work on one connection, and retries temporary errors, since a failed message waits minutes for its next delivery.
 * The connection never outlives the invocation: an idle one would break the cap, and keep Aurora from pausing.
 */
export async function withDatabase(services: Services, purpose: string, work: Work): Promise<void> {
  const budget = new TimeBudget(services.deadline - Date.now());
  const retryPolicy = retryPolicyFor(services, budget);
  const [target, owner] = [await databaseTarget(), randomUUID()];
  const database = new Database(target, { purpose, ownedLoad: owner });
  let timeUp: { isLasting: boolean; giveUp: GiveUp | undefined } | undefined;
  function interrupt(): void {
    timeUp = { isLasting: budget.isLasting, giveUp: budget.overdueStep() };
    void database.close(0);
  }
  async function attempt(sql: Connection): Promise<void> {
    budget.startStep();
    if (timeUp) throw new Error('The connection came too late.');
    if (timer) await limitStatements(sql, { ms: budget.wholeMs, onLastingWork: (is) => budget.noteLastingWork(is) });
    await work(sql, retryPolicy, budget);
  }

  const timer = budget.usableMs && setTimeout(interrupt, services.deadline - budget.reserveMs - Date.now());
  try {
    return await database.retry(attempt, retryPolicy, isTransientOnAurora);
  } catch (error) {
    if (!timeUp) throw error;
  } finally {
    clearTimeout(timer);
    await database.close();
  }
  const { isLasting, giveUp } = timeUp;
  // Not before the database has answered, since a silent one is an error.
  const noteOutOfTime = (): void => services.emit('OutOfTime', 1, { stage: purpose });
  if (isLasting) {
    noteOutOfTime();
    throw new NotYetError('The database is still building an index, and goes on with it meanwhile.');
  }
  await withConnection(target, purpose, async (sql) => {
    await stopSessions(sql, { owner });
    noteOutOfTime();
    if (!giveUp) throw new NotYetError(`The ${purpose} ran out of time, and has stopped its statement.`);
    await giveUp(sql);
  });
}

function retryPolicyFor(services: Services, budget: TimeBudget): RetryPolicy {
  let lastReason = '';
  return {
    deadline: timeAtShare(services, SHARE_FOR_RETRIES),
    timeScale: services.timeScale,
    onRetry(error: unknown): void {
      budget.noteWait();
      if (messageOf(error) !== lastReason) services.log('info', 'Waiting', { reason: messageOf(error) });
      lastReason = messageOf(error);
    },
  };
}
