import { inspect, type LiveTable } from '../db/catalog/inspect.ts';
import { findLoad, type LoadSummary, liveLoads } from '../db/ledger/loads.ts';
import { findRollback, recordRollback } from '../db/ledger/rollbacks.ts';
import { tablesOfFeed } from '../db/ledger/tables.ts';
import { recordRolledBack } from '../db/ledger/transitions.ts';
import { lockFeed } from '../db/locks.ts';
import { qualified } from '../db/names.ts';
import { withExclusiveLock } from '../db/publish/readers.ts';
import { preparePrevious, swapBack } from '../db/publish/swap-back.ts';
import type { Connection, Sql } from '../db/sql.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';
import { LoadError } from '../errors.ts';
import { isFullFile } from '../feed/modes.ts';
import type { Rollback } from '../report.ts';
import type { RetryPolicy } from '../retry.ts';
import { printable } from '../text.ts';

/**
 * Swaps back the partitions that the last replace took out. The same `request` is carried out only once, and not at
 * all if that replace was published after `askedAt`.
 */
export async function rollBack(
  sql: Connection,
  feed: string,
  request: string,
  retryPolicy: RetryPolicy,
  askedAt?: Date,
): Promise<Rollback> {
  const result = await withExclusiveLock(sql, retryPolicy, async (tx, lock) => {
    await lockFeed(tx, feed);
    const done = await findRollback(tx, request);
    if (done) return done;

    const undone = await liveLoads(tx, feed);
    const tables = await replacedTables(tx, feed, undone[0]);
    if (askedAt) await checkWasLive(tx, undone[0], askedAt);
    for (const table of tables) await preparePrevious(tx, table, undone[0]);
    await recordRolledBack(
      tx,
      undone.map(({ id }) => id),
    );
    const result: Rollback = {
      feed,
      undone: undone.map(({ file }) => file),
      restored: (await liveLoads(tx, feed)).at(-1)?.file ?? null,
      tables: tables.map(({ name, previousRows }) => ({ name, rows: previousRows ?? 0 })),
    };
    await recordRollback(tx, request, result);
    await lock(tables.map(({ schema, name }) => qualified(schema, name)));
    for (const table of tables) await swapBack(tx, table, undone[0]);
    return result;
  });
  await dropUnusedTables(sql);
  return result;
}

async function checkWasLive(tx: Sql, { id, file }: LoadSummary, askedAt: Date): Promise<void> {
  const endedAt = (await findLoad(tx, id))?.endedAt;
  if (!endedAt || endedAt <= askedAt) return;
  throw new LoadError(`${printable(file)} was published after the rollback was asked for. To undo it, ask again.`);
}

async function replacedTables(tx: Sql, feed: string, replace: LoadSummary | undefined): Promise<LiveTable[]> {
  if (!replace)
    throw new LoadError(`Nothing of the feed ${printable(feed)} is live. \`xmlsluice status\` shows the feeds' names.`);
  if (!isFullFile(replace.mode))
    throw new LoadError(
      `Only a replace can be rolled back, and the feed ${feed} has had none. Delete the unwanted rows with SQL.`,
    );
  const tables: LiveTable[] = [];
  for (const { schema, name, replacedBy } of await tablesOfFeed(tx, feed)) {
    if (replacedBy !== replace.id) continue;
    const live = await inspect(tx, schema, name, feed);
    if (live) tables.push(live);
  }
  if (tables.some(({ previousPartition }) => previousPartition !== null)) return tables;
  throw new LoadError(
    `The feed ${feed} has nothing to go back to: only the tables from before its last replace are kept. Load an earlier file with --force.`,
  );
}
