// Waits for other transactions by polling, so that nobody queues behind the wait.
import { NotYetError } from '../../errors.ts';
import { type RetryPolicy, retry } from '../../retry.ts';
import { sealingTransaction } from '../ledger/loads.ts';
import { markedConnections } from '../locks.ts';
import type { Sql } from '../sql.ts';

export interface RunningTransaction {
  pid: number;
  id: string;
}

/** Throws a NotYetError, which names a process and gives `why`, if one is still running at the deadline. */
export async function waitForTransactions(
  sql: Sql,
  transactions: RunningTransaction[],
  why: string,
  retryPolicy: RetryPolicy,
): Promise<void> {
  const ids = transactions.map(({ id }) => id);
  async function check(): Promise<void> {
    const [running] = await sql<RunningTransaction[]>`
      select pid from pg_locks where virtualtransaction = any (${ids}::text[]) limit 1`;
    if (running)
      throw new NotYetError(`A transaction in process ${running.pid} ${why}. Publishing waits for it to end.`);
  }
  if (ids.length > 0) await retry(check, (error) => error instanceof NotYetError, retryPolicy);
}

/**
 * A snapshot from before the last batch sees only some of the staged rows. A REPEATABLE READ transaction that held
 * one, and first touched the table after staging had taken its place, would read half a load.
 */
export async function waitForOldSnapshots(sql: Sql, loadId: string, retryPolicy: RetryPolicy): Promise<void> {
  const sealedBy = await sealingTransaction(sql, loadId);
  const old = await sql<RunningTransaction[]>`
    select pid, virtualxid as id from pg_stat_activity join pg_locks using (pid)
    where datname = current_database() and usesysid is not null and pid not in (${markedConnections(sql)})
      and locktype = 'virtualxid' and virtualxid = virtualtransaction
      and pid not in (select pid from pg_stat_progress_vacuum)
      and age(backend_xmin) >= age(${sealedBy}::text::xid)`;
  await waitForTransactions(sql, old, 'began before the load was complete, and could see only part of it', retryPolicy);
}
