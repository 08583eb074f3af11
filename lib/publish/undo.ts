// Gives a feed's tables their earlier rows: by swapping the old partitions back, or by the same steps as a load.

import { swapBlockers } from '../db/catalog/dependents.ts';
import type { LiveColumn } from '../db/catalog/live-columns.ts';
import { named } from '../db/catalog/live-columns.ts';
import type { LiveTable } from '../db/catalog/live-table.ts';
import type { Sql } from '../db/driver.ts';
import { changeSetsOf, deleteChangeSets } from '../db/ledger/change-sets.ts';
import { forgetHashSet } from '../db/ledger/hash-sets.ts';
import type { LoadRow, LoadSummary } from '../db/ledger/loads.ts';
import type { TableLocks } from '../db/table-locks.ts';
import type { ChangeSet } from './compare/change-set.ts';
import { compareWithEarlier } from './compare/inverse.ts';
import { recordRestored } from './keep/record-tables.ts';
import { swapBack } from './swap/partitions.ts';
import { allowOldNulls, lockForWriting } from './write/reshape.ts';
import { writeRows } from './write/write-rows.ts';

export interface Undone {
  /** What each table has now. */
  rows: number[];
  warnings: string[];
}

/** `first` is the full file that is undone, and `last` the last update since. */
export async function undoLoads(
  tx: Sql,
  tables: LiveTable[],
  first: LoadSummary,
  last: LoadRow,
  locks: TableLocks,
): Promise<Undone> {
  const kept = await changeSetsOf(tx, last.feed);
  await forgetHashSet(tx, last.feed);
  if (await canSwapBack(tx, tables, locks)) {
    await deleteChangeSets(tx, kept);
    await swapBack(tx, tables, first.number, locks);
    return { rows: tables.map(({ stored }) => stored.previousRows ?? 0), warnings: [] };
  }

  const warnings = await lockForWriting(
    tx,
    tables.map((live) => ({ live, table: { existing: live.stored.madeByUser } })),
    locks,
  );
  const changeSets: ChangeSet[] = [];
  const columns: LiveColumn[][] = [];
  for (const live of tables) {
    const ofTable = kept.filter(({ schema, name }) => schema === live.stored.schema && name === live.stored.name);
    const changeSet = await compareWithEarlier(tx, live, named(last.plan.tables, live.stored.name)?.key ?? [], ofTable);
    changeSets.push(changeSet);
    columns.push(await allowOldNulls(tx, live, changeSet.source, locks));
  }
  await locks.againstWriters([]);
  warnings.push(...(await writeRows(tx, changeSets)));

  const rows = changeSets.map(({ scope, counts }, at) => {
    const { rows, previousRows } = tables[at].stored;
    return scope === 'all' ? (previousRows ?? 0) : Math.max(0, rows + counts.added - counts.removed);
  });
  for (const [at, { stored }] of tables.entries()) await recordRestored(tx, { ...stored, rows: rows[at] }, columns[at]);
  await deleteChangeSets(tx, kept);
  return { rows, warnings };
}

/** That is how they came, and nothing has since come to depend on their rows. */
async function canSwapBack(tx: Sql, tables: LiveTable[], locks: TableLocks): Promise<boolean> {
  if (tables.every(({ stored }) => stored.previousPartition === null)) return false;
  await locks.againstChanges(tables.map(({ name }) => name));
  for (const live of tables) if (live.partition === null || (await swapBlockers(tx, live)).length > 0) return false;
  return true;
}
