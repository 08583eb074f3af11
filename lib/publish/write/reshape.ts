// Alters a table whose rows stay, when its feed has changed. Only then does a sync or an update hold readers up.

import type { RetryPolicy } from '../../backoff.ts';
import { addIndexes, dropIndexes, isConstraint } from '../../db/catalog/indexes.ts';
import type { LiveColumn } from '../../db/catalog/live-columns.ts';
import { alterTable, columnChanges, keepingNulls, named } from '../../db/catalog/live-columns.ts';
import { type LiveTable, withPartition } from '../../db/catalog/live-table.ts';
import { publicationsOf, withoutReplicaIdentity } from '../../db/catalog/replication.ts';
import { checkSeesAllRows } from '../../db/catalog/row-security.ts';
import type { Connection, Sql } from '../../db/driver.ts';
import { type TableLocks, withTableLocks } from '../../db/table-locks.ts';
import type { RowSource } from '../compare/row-source.ts';
import type { LiveTablePlan, TableShape } from '../plan.ts';

/** From this many rows on, writing a table takes too long to keep its readers waiting. */
export const LARGE_TABLE_ROWS = 100_000;

/** Adds a large table's new columns in a short transaction of their own. They hold NULL until the load is published. */
export async function addColumnsAhead(
  sql: Connection,
  targets: LiveTablePlan[],
  retryPolicy: RetryPolicy,
): Promise<void> {
  for (const { live, columns } of targets) {
    const added = keepingNulls(live.columns, columns).filter(({ name }) => !named(live.columns, name));
    if (added.length === 0 || live.stored.rows < LARGE_TABLE_ROWS) continue;
    await withTableLocks(sql, retryPolicy, async (tx, locks) => {
      await locks.exclusive([live.name]);
      await alterTable(tx, live.name, columnChanges([], added));
    });
  }
}

export function needsReshaping({ live, columns, indexes }: TableShape): boolean {
  return (
    indexes.stale.some(isConstraint) || columnChanges(live.columns, keepingNulls(live.columns, columns)).length > 0
  );
}

/** The changes without which the new rows would not fit. */
export async function reshapeBefore(tx: Sql, table: TableShape, locks: TableLocks): Promise<void> {
  if (!needsReshaping(table)) return;
  const { live, columns, indexes } = table;
  await locks.exclusive([live.name]);
  await dropIndexes(tx, live.stored.schema, live.name, indexes.stale.filter(isConstraint));
  await alterTable(tx, live.name, columnChanges(live.columns, keepingNulls(live.columns, columns)));
}

/** The changes that the old rows might have broken, or that can wait until the slow part is over. */
export async function reshapeAfter(
  tx: Sql,
  { live, columns, indexes }: TableShape,
  setsNotNull: boolean,
  locks: TableLocks,
): Promise<void> {
  const notNull = setsNotNull ? columnChanges(keepingNulls(live.columns, columns), columns) : [];
  const stale = indexes.stale.filter((index) => !isConstraint(index));
  const constraints = indexes.missing.filter(isConstraint);
  // A plain index can be built while readers go on.
  await addIndexes(
    tx,
    live.name,
    indexes.missing.filter((index) => !isConstraint(index)),
  );
  if (notNull.length + stale.length + constraints.length === 0) return;
  await locks.exclusive([live.name]);
  await dropIndexes(tx, live.stored.schema, live.name, stale);
  await alterTable(tx, live.name, notNull);
  await addIndexes(tx, live.name, constraints);
}

/** Keeps other writers out of tables whose rows are to be compared. Returns warnings. */
export async function lockForWriting(tx: Sql, tables: LiveTable[], locks: TableLocks): Promise<string[]> {
  const warnings: string[] = [];
  for (const live of tables) {
    await checkSeesAllRows(tx, live);
    if (!live.isUsers) warnings.push(...(await ensureReplicaIdentity(tx, live, locks)));
  }
  await locks.againstWriters(tables.map(({ name }) => name));
  return warnings;
}

/** Lets a published table of ours that has no key be deleted from. Returns a warning if it had to. */
async function ensureReplicaIdentity(tx: Sql, live: LiveTable, locks: TableLocks): Promise<string[]> {
  const tables = await withoutReplicaIdentity(tx, withPartition(live));
  if (tables.length === 0 || (await publicationsOf(tx, withPartition(live))).length === 0) return [];
  await locks.exclusive([live.name]);
  for (const table of tables) await alterTable(tx, table, ['replica identity full']);
  return [`${live.label} is in a publication and has no key, so it was given REPLICA IDENTITY FULL.`];
}

/** Drops a NOT NULL that the feed has set since the old rows were live, if they break it. Returns the table's columns. */
export async function allowOldNulls(
  tx: Sql,
  live: LiveTable,
  source: RowSource,
  locks: TableLocks,
): Promise<LiveColumn[]> {
  const ofFeed = source.columns.filter(({ name, required }) => required && named(live.stored.columns, name)?.required);
  if (ofFeed.length === 0 || live.stored.madeByUser) return live.columns;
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
