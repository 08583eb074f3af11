import type { RetryPolicy } from '../backoff.ts';
import { lockFeed } from '../db/advisory-locks.ts';
import { inspect, type LiveTable } from '../db/catalog/live-table.ts';
import type { Connection, Sql } from '../db/driver.ts';
import { changeSetsOf } from '../db/ledger/change-sets.ts';
import type { TableRow } from '../db/ledger/feed-tables.ts';
import { tablesOfFeed } from '../db/ledger/feed-tables.ts';
import { findLoad, type LoadRow, type LoadSummary, liveLoads } from '../db/ledger/loads.ts';
import { findRollback, recordRollback } from '../db/ledger/rollbacks.ts';
import { recordRolledBack } from '../db/ledger/transitions.ts';
import { describeServerError, isServerError, reasonToFail } from '../db/server-errors.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';
import { withTableLocks } from '../db/table-locks.ts';
import { LoadError } from '../errors.ts';
import { isFullFile } from '../feed/modes.ts';
import { runAfterLoad } from '../publish/check/user-sql.ts';
import { undoLoads } from '../publish/undo.ts';
import type { Rollback } from '../report.ts';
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
    const rowOf = async (load: LoadSummary | undefined): Promise<LoadRow | undefined> => load && findLoad(tx, load.id);
    const [last, restored] = [await rowOf(undone.at(-1)), await rowOf((await liveLoads(tx, feed)).at(-1))];
    const { rows, warnings } = await undoLoads(
      tx,
      tables,
      { restored, first: undone[0], last: last as LoadRow },
      locks,
    );
    await runAfterLoad(tx, (last as LoadRow).plan);
    const result: Rollback = {
      feed,
      undone: undone.map(({ file }) => file),
      restored: restored?.file ?? null,
      tables: tables.map(({ stored }, at) => ({ name: stored.name, rows: rows[at] })),
      ...(warnings.length > 0 && { warnings }),
    };
    await recordRollback(tx, request, result);
    return result;
  }).catch((error: unknown) => {
    if (!isServerError(error) || reasonToFail(error) === undefined) throw error;
    throw new LoadError(
      `PostgreSQL refused the old rows: ${describeServerError(error)} Nothing was rolled back. Fix the cause, or load an earlier file with --force.`,
    );
  });
  await dropUnusedTables(sql);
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
  const kept = await changeSetsOf(tx, feed);
  // An earlier release did not mark a user's table that joined the feed with an update.
  const isAffected = ({ replacedBy, madeByUser, schema, name }: TableRow): boolean =>
    replacedBy === fullFile.id || (madeByUser && kept.some((set) => set.schema === schema && set.name === name));
  for (const stored of await tablesOfFeed(tx, feed)) {
    const live = isAffected(stored) ? await inspect(tx, stored, stored.madeByUser) : undefined;
    // The table may have been dropped, or another made in its place.
    if (live && isAffected(live.stored)) tables.push(live);
  }
  if (tables.some(({ stored }) => stored.previousRows !== null)) return tables;
  throw new LoadError(
    `The feed ${feed} has nothing to go back to: only the rows from before its last replace are kept. Load an earlier file with --force.`,
  );
}
