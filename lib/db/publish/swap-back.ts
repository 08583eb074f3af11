// Undoes a swap, by putting the previous partition back.

import { addIndexes, dropIndex, indexesOn, without } from '../catalog/indexes.ts';
import { columnsOf, type LiveTable } from '../catalog/inspect.ts';
import { alterColumns, columnChanges, keepingNulls } from '../catalog/reshape.ts';
import type { LoadSummary } from '../ledger/loads.ts';
import { NO_ROLLBACK, saveTable } from '../ledger/tables.ts';
import { identifier, internal, qualified, stagingName } from '../names.ts';
import type { Sql } from '../sql.ts';

/** A table that came with the last replace goes back to being empty. */
function previousOf({ previousPartition, partition }: LiveTable, replace: LoadSummary): string {
  return previousPartition ?? stagingName(replace.number, 'empty', partition.replace(/^load_\d+_/, ''));
}

/** Gives the old partition the columns and indexes that the live table has gained, before any reader has to wait. */
export async function preparePrevious(tx: Sql, live: LiveTable, replace: LoadSummary): Promise<void> {
  const previous = internal(previousOf(live, replace));
  const target = qualified(live.schema, live.name);
  if (live.previousPartition === null) await tx.unsafe(`create table ${previous} (like ${target})`);
  const columns = await columnsOf(tx, previous);
  const dropped = columns.filter(({ name }) => !live.columns.some((column) => column.name === name));
  const changes = columnChanges(columns, keepingNulls(columns, live.columns));
  await alterColumns(tx, previous, [...changes, ...dropped.map(({ name }) => `drop column ${identifier(name)}`)]);

  const wanted = await indexesOn(tx, target);
  // One that the live table has lost would go on refusing rows, unseen.
  for (const index of without(await indexesOn(tx, previous), wanted)) await dropIndex(tx, 'xmlsluice', previous, index);
  await addIndexes(tx, previous, wanted);
}

export async function swapBack(tx: Sql, live: LiveTable, replace: LoadSummary): Promise<void> {
  const previous = previousOf(live, replace);
  const target = qualified(live.schema, live.name);
  await tx.unsafe(`alter table ${target} detach partition ${internal(live.partition)}`);
  await alterColumns(
    tx,
    target,
    columnChanges(live.columns, keepingNulls(await columnsOf(tx, internal(previous)), live.columns)),
  );
  await tx.unsafe(`alter table ${target} attach partition ${internal(previous)} default`);
  await saveTable(tx, { ...live, ...NO_ROLLBACK, partition: previous, rows: live.previousRows ?? 0 });
}
