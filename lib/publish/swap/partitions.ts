// A table made for swapping is a partitioned table with one partition. Swapping that partition changes every row at
// once, and leaves the user's views, grants and indexes in place.

import { copyForeignKeys, dropForeignKeys } from '../../db/catalog/foreign-keys.ts';
import { addIndexes, copyIndexMarks, dropIndexes, indexesOn, without } from '../../db/catalog/indexes.ts';
import { alterTable, columnChanges, columnsOf, keepingNulls, named } from '../../db/catalog/live-columns.ts';
import type { LiveTable } from '../../db/catalog/live-table.ts';
import { copyOwnerAndGrants, copySettings } from '../../db/catalog/table-settings.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier, internal, stagingName } from '../../db/identifiers.ts';
import type { TableLocks } from '../../db/table-locks.ts';
import { checkNotRenamed } from '../compare/row-source.ts';
import { recordRestored } from '../keep/record-tables.ts';
import type { LiveTablePlan } from '../plan.ts';

export async function swapIn(tx: Sql, { live, columns, staging, indexes }: LiveTablePlan): Promise<void> {
  await replacePartition(tx, live, staging.name, async () => {
    await dropIndexes(tx, live.stored.schema, live.name, indexes.stale);
    await alterTable(tx, live.name, columnChanges(live.columns, columns));
    await addIndexes(tx, live.name, indexes.wanted);
  });
}

/** `reshape` runs while the table has no partition, so that its changes cost nothing. */
async function replacePartition(
  tx: Sql,
  { name, partition }: LiveTable,
  replacement: string,
  reshape: () => Promise<void>,
): Promise<void> {
  await tx.unsafe(`alter table ${name} detach partition ${partition}`);
  // A detached partition keeps them, and its old rows would go on restricting deletes in the user's other tables.
  await dropForeignKeys(tx, partition as string);
  await reshape();
  await tx.unsafe(`alter table ${name} attach partition ${replacement} default`);
}

/** Undoes a swap. `loadNumber` is that of the load which swapped. */
export async function swapBack(tx: Sql, tables: LiveTable[], loadNumber: number, locks: TableLocks): Promise<void> {
  // A table that came with that load goes back to being empty.
  const previous = tables.map(
    ({ stored }, at) => stored.previousPartition ?? stagingName(loadNumber, `empty${at}`, stored.name),
  );
  for (const [at, live] of tables.entries()) await preparePartition(tx, live, internal(previous[at]));
  await locks.exclusive(tables.map(({ name }) => name));
  for (const [at, live] of tables.entries()) {
    const columns = keepingNulls(await columnsOf(tx, internal(previous[at])), live.columns);
    await replacePartition(tx, live, internal(previous[at]), () =>
      alterTable(tx, live.name, columnChanges(live.columns, columns)),
    );
    await recordRestored(tx, { ...live.stored, partition: previous[at], rows: live.stored.previousRows ?? 0 }, columns);
  }
}

/** Gives the old partition the columns, indexes and settings that the table has now, before any reader has to wait. */
async function preparePartition(tx: Sql, live: LiveTable, previous: string): Promise<void> {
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

  const wanted = await indexesOn(tx, present);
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
