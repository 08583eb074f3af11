// Takes locks on tables without making their users queue for long. New readers queue behind a request for an exclusive
// lock, so it gives up quickly, waits for whoever is in the way while it holds nothing, and starts again.

import type { RetryPolicy } from '../backoff.ts';
import { retry } from '../backoff.ts';
import { codeOf, NotYetError } from '../errors.ts';
import type { Connection, Sql, Transaction } from './driver.ts';
import { LOCK_NOT_AVAILABLE } from './server-errors.ts';
import { LOCK_TIMEOUT } from './session-settings.ts';

/** The longest wait stays below the default `deadlock_timeout`. */
const FIRST_LOCK_WAIT_MS = 25;
const MAX_LOCK_WAIT_MS = 800;

export interface TableLocks {
  /** Keeps others from altering the tables, or adding a trigger, a key or a publication. Rows can still change. */
  againstChanges(tables: string[]): Promise<void>;
  /** Keeps everyone else out until the commit. Later statements give up on any other lock just as quickly. */
  exclusive(tables: string[]): Promise<void>;
  /** Keeps other writers out until the commit, and lets readers by. Later statements wait as long as usual. */
  againstWriters(tables: string[]): Promise<void>;
}

/** Runs a transaction that locks tables, again and again until it gets the locks or the deadline passes. */
export async function withTableLocks<T>(
  sql: Connection,
  retryPolicy: RetryPolicy,
  work: (tx: Transaction, locks: TableLocks) => Promise<T>,
): Promise<T> {
  let wait = FIRST_LOCK_WAIT_MS;
  let wanted = { tables: [] as string[], blocksReaders: false };
  const locksIn = (tx: Sql): TableLocks => ({
    async againstChanges(tables: string[]): Promise<void> {
      if (tables.length === 0) return;
      wanted = { tables, blocksReaders: false };
      await tx.unsafe(`lock table ${tables.join(', ')} in share update exclusive mode`);
    },
    async exclusive(tables: string[]): Promise<void> {
      if (tables.length === 0) return;
      wanted = { tables, blocksReaders: true };
      // The first mode lets readers by, and waits long enough for autovacuum to give way.
      await tx.unsafe(`
        set local lock_timeout = '${LOCK_TIMEOUT}';
        lock table ${tables.join(', ')} in share update exclusive mode;
        set local lock_timeout = ${Math.ceil(wait / tables.length)};
        lock table ${tables.join(', ')} in access exclusive mode`);
    },
    async againstWriters(tables: string[]): Promise<void> {
      await tx.unsafe(`set local lock_timeout = '${LOCK_TIMEOUT}'`);
      if (tables.length === 0) return;
      wanted = { tables, blocksReaders: false };
      await tx.unsafe(`lock table ${tables.join(', ')} in share row exclusive mode`);
    },
  });

  for (;;) {
    try {
      return (await sql.begin((tx) => work(tx, locksIn(tx)))) as T;
    } catch (error) {
      if (codeOf(error) !== LOCK_NOT_AVAILABLE) throw error;
    }
    wait = Math.min(2 * wait, MAX_LOCK_WAIT_MS);
    const holders = await lockHolders(sql, wanted.tables, wanted.blocksReaders);
    await waitForTransactions(sql, holders, 'is using the live tables', retryPolicy);
    if (Date.now() > retryPolicy.deadline)
      throw new NotYetError('The live tables are never free of other transactions for long enough.');
  }
}

/** Waits until nobody holds a lock on a load's staging tables. A running pg_dump holds one on every table. */
export async function waitForStaging(sql: Sql, tables: string[], retryPolicy: RetryPolicy): Promise<void> {
  const holders = await lockHolders(sql, tables, true);
  await waitForTransactions(sql, holders, "has locked the load's staging tables, as pg_dump does", retryPolicy);
}

function lockHolders(sql: Sql, tables: string[], includesReaders: boolean): Promise<RunningTransaction[]> {
  return sql<RunningTransaction[]>`
    with named as (select to_regclass(name) as oid from unnest(${tables}::text[]) name)
    select distinct pid, virtualtransaction as id from pg_locks
    where relation in (select oid from named union select relid from named, pg_partition_tree(oid))
      and granted and pid is not null and (${includesReaders} or mode <> 'AccessShareLock')
      and pid not in (select pid from pg_stat_activity where backend_type = 'autovacuum worker')
      and database = (select oid from pg_database where datname = current_database())`;
}

export interface RunningTransaction {
  pid: number;
  id: string;
}

/** Polls, so that nobody queues behind the wait. Throws a NotYetError, which names a process and gives `why`, if one is still running at the deadline. */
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
