// Advisory locks. Unlike row locks they queue fairly, so a stream of loaders cannot keep a load from ending.
import { NotYetError } from '../errors.ts';
import type { Sql } from './connect.ts';

/** Held by each transaction that adds to a load. */
export async function shareLoad(tx: Sql, id: string): Promise<void> {
  await tx`select pg_advisory_xact_lock_shared(hashtextextended(${`xmlsluice load ${id}`}, 0))`;
}

/** Held by each transaction that begins, ends or publishes a load. */
export async function lockLoad(tx: Sql, id: string): Promise<void> {
  await tx`select pg_advisory_xact_lock(hashtextextended(${`xmlsluice load ${id}`}, 0))`;
}

/** Held by each transaction that changes a feed's live tables. */
export async function lockFeed(tx: Sql, feed: string): Promise<void> {
  await tx`select pg_advisory_xact_lock(hashtextextended(${`xmlsluice feed ${feed}`}, 0))`;
}

/** Held while a report is written, so that an older state never overwrites a newer one. */
export async function lockReports(tx: Sql, feed: string): Promise<void> {
  await tx`select pg_advisory_xact_lock(hashtextextended(${`xmlsluice reports ${feed}`}, 0))`;
}

/**
 * Holds the feed's lock across several transactions, so that two publishers do not build the same indexes. A lost
 * connection loses it, so each transaction takes it again with `lockFeed`.
 */
export async function withFeedLock<T>(sql: Sql, feed: string, work: () => Promise<T>): Promise<T> {
  const key = `xmlsluice feed ${feed}`;
  const [{ locked }] = await sql<
    { locked: boolean }[]
  >`select pg_try_advisory_lock(hashtextextended(${key}, 0)) as locked`;
  if (!locked) throw new NotYetError(`Another load of the feed ${feed} is being published.`);
  try {
    return await work();
  } finally {
    // If this fails the connection is gone, and the lock with it.
    await sql`select pg_advisory_unlock(hashtextextended(${key}, 0))`.catch(() => {});
  }
}
