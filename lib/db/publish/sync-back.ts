// Rolls a feed back by writing rows, from the kept changes or from the previous partition.
import { alterTable, columnChanges, columnsOf, type LiveColumn, named } from '../catalog/columns.ts';
import type { LiveTable } from '../catalog/inspect.ts';
import { checkSeesAllRows } from '../catalog/row-security.ts';
import type { ChangeSet } from '../ledger/changes.ts';
import { NO_ROLLBACK, saveTable } from '../ledger/tables.ts';
import { internal } from '../names.ts';
import type { Sql } from '../sql.ts';
import { type Differences, findDifferences, keyFor } from './differences.ts';
import { checkNotRenamed, withNullsAllowed } from './old-columns.ts';
import { ensureReplicaIdentity } from './reshape.ts';
import { reverseChanges } from './reverse-changes.ts';
import { checkValuesFit, rowSource } from './row-source.ts';
import type { TableLocks } from './table-locks.ts';
import { writeRows } from './write-rows.ts';

export interface TableToRestore {
  live: LiveTable;
  /** The feed's key for it. */
  key: string[];
  /** Oldest first. */
  changeSets: ChangeSet[];
}

/** Returns each table's rows afterwards, and warnings. */
export async function syncBack(
  tx: Sql,
  tables: TableToRestore[],
  locks: TableLocks,
): Promise<{ rows: number[]; warnings: string[] }> {
  const warnings: string[] = [];
  for (const { live } of tables) {
    await checkSeesAllRows(tx, live);
    if (!live.entry.madeByUser) warnings.push(...(await ensureReplicaIdentity(tx, live, locks)));
  }
  await locks.againstWriters(tables.map(({ live }) => live.name));

  const differences: Differences[] = [];
  const columns: LiveColumn[][] = [];
  for (const table of tables) {
    differences.push(await differencesToUndo(tx, table));
    columns.push(await allowOldNulls(tx, table.live, differences[differences.length - 1], locks));
  }
  await locks.againstWriters([]);
  const written = await writeRows(tx, differences);

  const rows = tables.map(({ live }, at) =>
    Math.max(0, live.entry.rows + written.counts[at].added - written.counts[at].removed),
  );
  for (const [at, { live }] of tables.entries()) {
    if (differences[at].scope === 'all') rows[at] = live.entry.previousRows ?? 0;
    await saveTable(tx, { ...withNullsAllowed(live.entry, columns[at]), ...NO_ROLLBACK, rows: rows[at] });
  }
  return { rows, warnings: [...warnings, ...written.warnings] };
}

async function differencesToUndo(tx: Sql, { live, key: feedKey, changeSets }: TableToRestore): Promise<Differences> {
  const { previousPartition, previousRows, name: label } = live.entry;
  const compared = live.entry.columns.flatMap(({ name }) => named(live.columns, name) ?? []);
  const key = await keyFor(tx, live.name, feedKey.every((name) => named(compared, name)) ? feedKey : [], compared);
  if (previousPartition === null && previousRows !== null) return reverseChanges(tx, live, compared, key, changeSets);

  // A table that came with the last full file goes back to being empty.
  const from = previousPartition === null ? live.name : internal(previousPartition);
  checkNotRenamed(
    live,
    (await columnsOf(tx, from)).map(({ name }) => name),
  );
  const source = { ...(await rowSource(tx, label, from, compared)), condition: String(previousPartition !== null) };
  await checkValuesFit(tx, source);
  return findDifferences(tx, { table: live.name, source, compared, key, scope: 'all' });
}

/** Drops a NOT NULL that the feed has set since the old rows were live, if they break it. Returns the table's columns. */
async function allowOldNulls(
  tx: Sql,
  live: LiveTable,
  { source }: Differences,
  locks: TableLocks,
): Promise<LiveColumn[]> {
  const ofFeed = source.columns.filter(({ name, required }) => required && named(live.entry.columns, name)?.required);
  if (ofFeed.length === 0 || live.entry.madeByUser) return live.columns;
  const [{ hasNulls }] = await tx.unsafe<{ hasNulls: (boolean | null)[] }[]>(`
    select array[${ofFeed.map(({ value }) => `bool_or(${value} is null)`).join(', ')}] as has_nulls
    from ${source.table} source where ${source.condition}`);
  const nullable = ofFeed.filter((_, at) => hasNulls[at]);
  const columns = live.columns.map((column) =>
    named(nullable, column.name) ? { ...column, required: false } : column,
  );
  if (nullable.length > 0) await locks.exclusive([live.name]);
  await alterTable(tx, live.name, columnChanges(live.columns, columns));
  return columns;
}
