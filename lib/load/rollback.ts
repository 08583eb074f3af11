import { named } from '../db/catalog/columns.ts';
import { swapBlockers } from '../db/catalog/dependents.ts';
import { inspect, type LiveTable } from '../db/catalog/inspect.ts';
import { changeSetsOf, deleteChangeSets } from '../db/ledger/changes.ts';
import { forgetHashSet } from '../db/ledger/hash-sets.ts';
import { findLoad, type LoadRow, type LoadSummary, liveLoads } from '../db/ledger/loads.ts';
import { findRollback, recordRollback } from '../db/ledger/rollbacks.ts';
import { tablesOfFeed } from '../db/ledger/tables.ts';
import { recordRolledBack } from '../db/ledger/transitions.ts';
import { lockFeed } from '../db/locks.ts';
import { swapBack } from '../db/publish/swap-back.ts';
import { syncBack } from '../db/publish/sync-back.ts';
import { type TableLocks, withTableLocks } from '../db/publish/table-locks.ts';
import type { Connection, Sql } from '../db/sql.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';
import { LoadError } from '../errors.ts';
import { isFullFile } from '../feed/modes.ts';
import type { Rollback } from '../report.ts';
import type { RetryPolicy } from '../retry.ts';
import { printable } from '../text.ts';

/**
 * Restores a feed's tables to what they were before its last full file. The same `request` is carried out only once,
 * and not at all if that file was published after `askedAt`.
 */
export async function rollBack(
  sql: Connection,
  feed: string,
  request: string,
  retryPolicy: RetryPolicy,
  askedAt?: Date,
): Promise<Rollback> {
  const result = await withTableLocks(sql, retryPolicy, async (tx, locks) => {
    await lockFeed(tx, feed);
    const done = await findRollback(tx, request);
    if (done) return done;

    const undone = await liveLoads(tx, feed);
    const tables = await tablesToRestore(tx, feed, undone[0]);
    if (askedAt) await checkWasLive(tx, undone[0], askedAt);
    await recordRolledBack(
      tx,
      undone.map(({ id }) => id),
    );
    await forgetHashSet(tx, feed);
    const restored = (await liveLoads(tx, feed)).at(-1)?.file ?? null;
    const { rows, warnings } = await restore(tx, feed, tables, undone, locks);
    const result: Rollback = {
      feed,
      undone: undone.map(({ file }) => file),
      restored,
      tables: tables.map(({ entry }, at) => ({ name: entry.name, rows: rows[at] })),
      ...(warnings.length > 0 && { warnings }),
    };
    await recordRollback(tx, request, result);
    return result;
  });
  await dropUnusedTables(sql);
  return result;
}

/** Swaps the partitions back if that is how they came and nothing has since come to depend on their rows. */
async function restore(
  tx: Sql,
  feed: string,
  tables: LiveTable[],
  undone: LoadSummary[],
  locks: TableLocks,
): Promise<{ rows: number[]; warnings: string[] }> {
  const sets = await changeSetsOf(tx, feed);
  let canSwap = tables.some(({ entry }) => entry.previousPartition !== null);
  if (canSwap) await locks.againstChanges(tables.map(({ name }) => name));
  for (const live of tables) canSwap &&= live.partition !== null && (await swapBlockers(tx, live)).length === 0;
  if (canSwap) {
    await deleteChangeSets(tx, sets);
    await swapBack(tx, tables, undone[0].number, locks);
    return { rows: tables.map(({ entry }) => entry.previousRows ?? 0), warnings: [] };
  }

  const { plan } = (await findLoad(tx, undone[undone.length - 1].id)) as LoadRow;
  const toRestore = tables.map((live) => ({
    live,
    key: named(plan.tables, live.entry.name)?.key ?? [],
    changeSets: sets.filter(({ schema, name }) => schema === live.entry.schema && name === live.entry.name),
  }));
  const result = await syncBack(tx, toRestore, locks);
  await deleteChangeSets(tx, sets);
  return result;
}

async function checkWasLive(tx: Sql, { id, file }: LoadSummary, askedAt: Date): Promise<void> {
  const endedAt = (await findLoad(tx, id))?.endedAt;
  if (!endedAt || endedAt <= askedAt) return;
  throw new LoadError(`${printable(file)} was published after the rollback was asked for. To undo it, ask again.`);
}

async function tablesToRestore(tx: Sql, feed: string, fullFile: LoadSummary | undefined): Promise<LiveTable[]> {
  if (!fullFile)
    throw new LoadError(`Nothing of the feed ${printable(feed)} is live. \`xmlsluice status\` shows the feeds' names.`);
  if (!isFullFile(fullFile.mode))
    throw new LoadError(
      `Only a replace can be rolled back, and the feed ${feed} has had none. Delete the unwanted rows with SQL.`,
    );
  const tables: LiveTable[] = [];
  for (const entry of await tablesOfFeed(tx, feed)) {
    const live = entry.replacedBy === fullFile.id ? await inspect(tx, entry, entry.madeByUser) : undefined;
    // The table may have been dropped, or another made in its place.
    if (live?.entry.replacedBy === fullFile.id) tables.push(live);
  }
  if (tables.some(({ entry }) => entry.previousRows !== null)) return tables;
  throw new LoadError(
    `The feed ${feed} has nothing to go back to: only the rows from before its last replace are kept. Load an earlier file with --force.`,
  );
}
