// Gets the live tables to ourselves for a moment, without making their readers wait.

import { codeOf, NotYetError } from '../../errors.ts';
import { type RetryPolicy, retry } from '../../retry.ts';
import { LOCK_NOT_AVAILABLE } from '../errors.ts';
import { sealingTransaction } from '../ledger/loads.ts';
import { markedConnections } from '../locks.ts';
import type { Connection, Sql } from '../sql.ts';

interface Transaction {
  pid: number;
  id: string;
}

/** New readers queue behind a waiting lock, so it waits briefly: at most less than the default `deadlock_timeout`. */
const FIRST_LOCK_WAIT_MS = 25;
const MAX_LOCK_WAIT_MS = 800;

export type LockTables = (tables: string[]) => Promise<void>;

const isNotYet = (error: unknown): boolean => error instanceof NotYetError;

/**
 * Runs a transaction that calls `lock` before it alters the given tables. If readers are in the way it rolls back,
 * waits for those readers to finish while holding nothing, and tries again.
 */
export async function withExclusiveLock<T>(
  sql: Connection,
  retryPolicy: RetryPolicy,
  work: (tx: Sql, lock: LockTables) => Promise<T>,
): Promise<T> {
  let wait = FIRST_LOCK_WAIT_MS;
  let locked: string[] = [];
  async function lock(tx: Sql, tables: string[]): Promise<void> {
    if (tables.length === 0) return;
    locked = tables;
    // This mode lets readers by, and waits long enough for autovacuum to give way.
    await tx.unsafe(`
      set local lock_timeout = '5s';
      lock table ${tables.join(', ')} in share update exclusive mode;
      set local lock_timeout = ${Math.ceil(wait / tables.length)};
      lock table ${tables.join(', ')} in access exclusive mode`);
  }

  for (;;) {
    try {
      return (await sql.begin((tx) => work(tx, (tables) => lock(tx, tables)))) as T;
    } catch (error) {
      if (codeOf(error) !== LOCK_NOT_AVAILABLE) throw error;
    }
    wait = Math.min(2 * wait, MAX_LOCK_WAIT_MS);
    const readers = await sql<Transaction[]>`
      select distinct pid, virtualtransaction as id from pg_locks
      where relation = any (${locked}::text[]::regclass[]) and granted and pid is not null
        and database = (select oid from pg_database where datname = current_database())`;
    await waitForTransactions(sql, readers, 'is using the live tables', retryPolicy);
    if (Date.now() > retryPolicy.deadline)
      throw new NotYetError('The live tables are never free of readers for long enough.');
  }
}

/**
 * A snapshot from before the last batch sees only some of the staged rows. A REPEATABLE READ transaction that held
 * one, and first touched the table after the swap, would read half a load.
 */
export async function waitForOldSnapshots(sql: Sql, loadId: string, retryPolicy: RetryPolicy): Promise<void> {
  const sealedBy = await sealingTransaction(sql, loadId);
  const old = await sql<Transaction[]>`
    select pid, virtualxid as id from pg_stat_activity join pg_locks using (pid)
    where datname = current_database() and usesysid is not null and pid not in (${markedConnections(sql)})
      and locktype = 'virtualxid' and virtualxid = virtualtransaction
      and pid not in (select pid from pg_stat_progress_vacuum)
      and age(backend_xmin) >= age(${sealedBy}::text::xid)`;
  await waitForTransactions(sql, old, 'began before the load was complete, and could see only part of it', retryPolicy);
}

async function waitForTransactions(
  sql: Sql,
  transactions: Transaction[],
  why: string,
  retryPolicy: RetryPolicy,
): Promise<void> {
  const ids = transactions.map(({ id }) => id);
  async function check(): Promise<void> {
    const [running] = await sql<
      Transaction[]
    >`select pid from pg_locks where virtualtransaction = any (${ids}::text[]) limit 1`;
    if (running)
      throw new NotYetError(`A transaction in process ${running.pid} ${why}. Publishing waits for it to end.`);
  }
  if (ids.length > 0) await retry(check, isNotYet, retryPolicy);
}
