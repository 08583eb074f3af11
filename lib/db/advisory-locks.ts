// Advisory locks. Unlike row locks they queue fairly, so a stream of loaders cannot keep a load from ending.
// Their names must stay the same between releases, because two releases run side by side during a deploy.
import type postgres from 'postgres';
import { NotYetError } from '../errors.ts';
import type { Sql } from './driver.ts';

type Fragment = postgres.PendingQuery<postgres.Row[]>;

function lockKey(sql: Sql, name: string): Fragment {
  return sql`hashtextextended(${`xmlsluice ${name}`}, 0)`;
}

async function lockUntilCommit(tx: Sql, name: string): Promise<void> {
  await tx`select pg_advisory_xact_lock(${lockKey(tx, name)})`;
}

/** Held by each transaction that adds to a load. */
export async function shareLoad(tx: Sql, id: string): Promise<void> {
  await tx`select pg_advisory_xact_lock_shared(${lockKey(tx, `load ${id}`)})`;
}

/** Held by each transaction that begins, ends or publishes a load. */
export function lockLoad(tx: Sql, id: string): Promise<void> {
  return lockUntilCommit(tx, `load ${id}`);
}

/** Held by each transaction that changes a feed's live tables. */
export function lockFeed(tx: Sql, feed: string): Promise<void> {
  return lockUntilCommit(tx, `feed ${feed}`);
}

/** Held while a report is written, so that an older state never overwrites a newer one. */
export function lockReports(tx: Sql, feed: string): Promise<void> {
  return lockUntilCommit(tx, `reports ${feed}`);
}

/** Held while the ledger is migrated, or a schema is created. */
export function lockSchemas(tx: Sql): Promise<void> {
  return lockUntilCommit(tx, 'migrate');
}

/** Holds the feed's lock across several transactions, so that two publishers do not build the same indexes. */
export async function withFeedLock<T>(sql: Sql, feed: string, work: () => Promise<T>): Promise<T> {
  const name = `feed ${feed}`;
  const [{ locked }] = await sql<{ locked: boolean }[]>`select pg_try_advisory_lock(${lockKey(sql, name)}) as locked`;
  if (!locked) throw new NotYetError(`Another load of the feed ${feed} is being published.`);
  try {
    return await work();
  } finally {
    // If this fails the connection is gone, and the lock with it.
    await sql`select pg_advisory_unlock(${lockKey(sql, name)})`.catch(() => {});
  }
}

/** Held by `pull` until its connection closes, so that two of them do not get the same files. */
export async function lockPulls(sql: Sql, feed: string): Promise<void> {
  const [{ locked }] = await sql<
    { locked: boolean }[]
  >`select pg_try_advisory_lock(${lockKey(sql, `pull ${feed}`)}) as locked`;
  if (!locked) throw new NotYetError(`Another pull of the feed ${feed} is running.`);
}

/** Held by `load --infer` until its connection closes: alone if it changes the feed, and otherwise shared. */
export async function tryLockInferredFeed(sql: Sql, feed: string, isAlone: boolean): Promise<boolean> {
  const lock = sql(isAlone ? 'pg_try_advisory_lock' : 'pg_try_advisory_lock_shared');
  const [{ locked }] = await sql<{ locked: boolean }[]>`select ${lock}(${lockKey(sql, `inferred ${feed}`)}) as locked`;
  return locked;
}

/** Takes shared locks that block nobody. They show in pg_locks whose connection this is, until it closes. */
export async function markConnection(sql: Sql, ownedLoad: string | undefined): Promise<void> {
  for (const name of ['connection', ...(ownedLoad === undefined ? [] : [`owner ${ownedLoad}`])])
    await sql`select pg_advisory_lock_shared(${lockKey(sql, name)})`;
}

/** A query for the `pid` of each of xmlsluice's connections, or of those that own the given load. */
export function markedConnections(sql: Sql, ownedLoad?: string): Fragment {
  const key = lockKey(sql, ownedLoad === undefined ? 'connection' : `owner ${ownedLoad}`);
  return sql`
    select pid from pg_locks
    where locktype = 'advisory' and objsubid = 1 and (classid::bigint << 32 | objid::bigint) = ${key}
      and database = (select oid from pg_database where datname = current_database())`;
}
