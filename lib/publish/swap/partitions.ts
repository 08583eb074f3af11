// A table made for swapping is a partitioned table with one partition. Swapping that partition changes every row at
// once, and leaves the user's views, grants and indexes in place.

import { copyForeignKeys, dropForeignKeys } from '../../db/catalog/foreign-keys.ts';
import { addIndexes, copyIndexMarks, dropIndexes, indexesOn, without } from '../../db/catalog/indexes.ts';
import { alterTable, columnChanges, columnsOf, keepingNulls, named } from '../../db/catalog/live-columns.ts';
import { copyOwnerAndGrants, copySettings } from '../../db/catalog/table-settings.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier, internal, stagingName } from '../../db/identifiers.ts';
import type { TableLocks } from '../../db/table-locks.ts';
import { checkNotRenamed } from '../compare/row-source.ts';
import { recordRestored } from '../keep/record-tables.ts';
import type { LiveTablePlan, TableShape } from '../plan.ts';

export function swapIn(tx: Sql, table: LiveTablePlan): Promise<void> {
  return replacePartition(tx, table, table.staging.name);
}

/** Readies the partitions from before a swap, and returns their names. `loadNumber` is that of the load which swapped. */
export async function preparePrevious(tx: Sql, tables: TableShape[], loadNumber: number): Promise<string[]> {
  // A table that came with that load goes back to being empty.
  const previous = tables.map(
    ({ live: { stored } }, at) => stored.previousPartition ?? stagingName(loadNumber, `empty${at}`, stored.name),
  );
  for (const [at, table] of tables.entries()) await preparePartition(tx, table, internal(previous[at]));
  return previous;
}

export async function swapBack(tx: Sql, tables: TableShape[], previous: string[], locks: TableLocks): Promise<void> {
  await locks.exclusive(tables.map(({ live }) => live.name));
  for (const [at, table] of tables.entries()) {
    const restored = { ...table, columns: keepingNulls(await columnsOf(tx, internal(previous[at])), table.columns) };
    await replacePartition(tx, restored, internal(previous[at]));
    await recordRestored(tx, restored, { partition: previous[at], rows: table.live.stored.previousRows ?? 0 });
  }
}

/** The table is reshaped while it has no partition, which costs nothing. */
async function replacePartition(tx: Sql, { live, columns, indexes }: TableShape, replacement: string): Promise<void> {
  const { name, partition } = live;
  await tx.unsafe(`alter table ${name} detach partition ${partition}`);
  // A detached partition keeps them, and its old rows would go on restricting deletes in the user's other tables.
  await dropForeignKeys(tx, partition as string);
  await dropIndexes(tx, live.stored.schema, name, indexes.stale);
  await alterTable(tx, name, columnChanges(live.columns, columns));
  await addIndexes(tx, name, indexes.wanted);
  await tx.unsafe(`alter table ${name} attach partition ${replacement} default`);
}

/** Gives the old partition the columns, indexes and settings that the table has now, before any reader has to wait. */
async function preparePartition(tx: Sql, { live, indexes }: TableShape, previous: string): Promise<void> {
  const present = live.partition as string;
  if (live.stored.previousPartition === null) await tx.unsafe(`create table ${previous} (like ${live.name})`);
  const old = await columnsOf(tx, previous);
  checkNotRenamed(
    live,
    old.map(({ name }) => name),
  );
  const drops = old
    .filter(({ name }) => !named(live.columns, name))
    .map(({ name }) => `drop column ${identifier(name)}`);
  await alterTable(tx, previous, [...columnChanges(old, keepingNulls(old, live.columns)), ...drops]);

  const wanted = [...without(await indexesOn(tx, present), indexes.stale), ...indexes.missing];
  // One that the live table has lost would go on refusing rows, unseen.
  await dropIndexes(tx, 'xmlsluice', previous, without(await indexesOn(tx, previous), wanted));
  await addIndexes(tx, previous, wanted);
  await copyIndexMarks(tx, present, previous);
  await copySettings(
    tx,
    present,
    previous,
    live.columns.map(({ name }) => name),
  );
  await copyOwnerAndGrants(tx, present, previous);
  await copyForeignKeys(tx, present, previous);
}
