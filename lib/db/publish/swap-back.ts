// Undoes a swap, by putting the previous partition back.
import { alterTable, columnChanges, columnsOf, keepingNulls, named } from '../catalog/columns.ts';
import { copyForeignKeys } from '../catalog/foreign-keys.ts';
import { addIndexes, copyIndexMarks, dropIndexes, indexesOn, without } from '../catalog/indexes.ts';
import type { LiveTable } from '../catalog/inspect.ts';
import { copyOwnerAndGrants, copySettings } from '../catalog/settings.ts';
import { NO_ROLLBACK, saveTable } from '../ledger/tables.ts';
import { identifier, internal, stagingName } from '../names.ts';
import type { Sql } from '../sql.ts';
import { checkNotRenamed, withNullsAllowed } from './old-columns.ts';
import { replacePartition } from './swap.ts';
import type { TableLocks } from './table-locks.ts';

/** `loadNumber` is that of the load which swapped. */
export async function swapBack(tx: Sql, tables: LiveTable[], loadNumber: number, locks: TableLocks): Promise<void> {
  // A table that came with that load goes back to being empty.
  const previous = tables.map(
    ({ entry }, at) => entry.previousPartition ?? stagingName(loadNumber, `empty${at}`, entry.name),
  );
  for (const [at, live] of tables.entries()) await preparePartition(tx, live, internal(previous[at]));
  await locks.exclusive(tables.map(({ name }) => name));
  for (const [at, live] of tables.entries()) {
    const columns = keepingNulls(await columnsOf(tx, internal(previous[at])), live.columns);
    await replacePartition(tx, live, internal(previous[at]), () =>
      alterTable(tx, live.name, columnChanges(live.columns, columns)),
    );
    const entry = withNullsAllowed(live.entry, columns);
    await saveTable(tx, { ...entry, ...NO_ROLLBACK, partition: previous[at], rows: entry.previousRows ?? 0 });
  }
}

/** Gives the old partition the columns, indexes and settings that the table has now, before any reader has to wait. */
async function preparePartition(tx: Sql, live: LiveTable, previous: string): Promise<void> {
  const present = live.partition as string;
  if (live.entry.previousPartition === null) await tx.unsafe(`create table ${previous} (like ${live.name})`);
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
