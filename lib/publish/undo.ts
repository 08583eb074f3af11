// Gives a feed's tables their earlier rows: by swapping the old partitions back, or by the same steps as a load.

import { swapBlockers } from '../db/catalog/dependents.ts';
import type { Index } from '../db/catalog/indexes.ts';
import { indexesOfFeed, isPrimaryKey } from '../db/catalog/indexes.ts';
import { named } from '../db/catalog/live-columns.ts';
import type { LiveTable } from '../db/catalog/live-table.ts';
import { countRows, feedColumns } from '../db/catalog/live-table.ts';
import type { Sql, Transaction } from '../db/driver.ts';
import { internal } from '../db/identifiers.ts';
import { changeSetsOf, deleteChangeSets } from '../db/ledger/change-sets.ts';
import { forgetHashSet } from '../db/ledger/hash-sets.ts';
import type { LoadRow, LoadSummary } from '../db/ledger/loads.ts';
import type { TableLocks } from '../db/table-locks.ts';
import { LoadError } from '../errors.ts';
import type { ChangeSet } from './compare/change-set.ts';
import { compareWithEarlier } from './compare/inverse.ts';
import { keepRestored } from './keep/history/history.ts';
import { recordRestored } from './keep/record-tables.ts';
import type { UndoPlan } from './plan.ts';
import { planIndexes } from './plan.ts';
import { preparePrevious, swapBack } from './swap/partitions.ts';
import { restoreOwnValues } from './verify/own-values.ts';
import { writeAndVerify } from './verify/verified-write.ts';
import { allowOldNulls, lockForWriting, reshapeAfter, reshapeBefore } from './write/reshape.ts';
import type { Write } from './write/write-rows.ts';

/** The loads that a rollback lies between. */
export interface Span {
  /** The last load that stays, if there is one. */
  restored: LoadRow | undefined;
  /** The full file that is undone, and the last load since. */
  first: LoadSummary;
  last: LoadRow;
}

export interface Undone {
  /** What each table has now. */
  rows: number[];
  warnings: string[];
}

export async function undoLoads(tx: Transaction, live: LiveTable[], span: Span, locks: TableLocks): Promise<Undone> {
  const kept = await changeSetsOf(tx, span.last.feed);
  await forgetHashSet(tx, span.last.feed);
  const swaps = await canSwapBack(tx, live, locks);
  const tables: UndoPlan[] = [];
  for (const table of live) tables.push(await planUndo(tx, table, span));
  if (swaps) {
    await deleteChangeSets(tx, kept);
    const partitions = await preparePrevious(tx, tables, span.first.number);
    const warnings = await keepRestored(tx, tables, partitions.map(internal), locks);
    await swapBack(tx, tables, partitions, locks);
    return { rows: live.map(({ stored }) => stored.previousRows ?? 0), warnings };
  }

  for (const table of tables) await reshapeBefore(tx, table, locks);
  const warnings = await lockForWriting(tx, live, locks);
  const writes: Write[] = [];
  for (const table of tables) {
    const { stored } = table.live;
    const ofTable = kept.filter(({ schema, name }) => schema === stored.schema && name === stored.name);
    const changeSet = await compareWithEarlier(tx, table.live, table.key, ofTable);
    await checkNoInheritance(tx, table.live, changeSet);
    table.columns = await allowOldNulls(tx, table.live, changeSet.source, locks);
    writes.push({ ...changeSet, ofFeed: feedColumns(table.live) });
  }
  warnings.push(...(await keepRestored(tx, tables, writes, locks)));
  await locks.againstWriters([]);
  warnings.push(...(await writeAndVerify(tx, writes, locks)), ...(await restoreOwnValues(tx, writes, locks)));

  const rows: number[] = [];
  for (const { name } of live) rows.push(await countRows(tx, name));
  for (const [at, table] of tables.entries()) {
    await reshapeAfter(tx, table, false, locks);
    await recordRestored(tx, table, { rows: rows[at] });
  }
  await deleteChangeSets(tx, kept);
  return { rows, warnings };
}

/** That is how they came, and nothing has since come to depend on their rows. */
async function canSwapBack(tx: Sql, tables: LiveTable[], locks: TableLocks): Promise<boolean> {
  if (tables.every(({ stored }) => stored.previousPartition === null)) return false;
  await locks.againstChanges(tables.flatMap(({ name, stored }) => (stored.madeByUser ? [] : name)));
  for (const live of tables) {
    const wasSynced = live.stored.previousPartition === null && live.stored.previousRows !== null;
    if (wasSynced || live.partition === null || (await swapBlockers(tx, live)).length > 0) return false;
  }
  return true;
}

/** The old rows may not fit the key that the feed has now, so the table gets its earlier one back. */
async function planUndo(tx: Sql, live: LiveTable, { restored, last }: Span): Promise<UndoPlan> {
  const { name, madeByUser, indexes } = live.stored;
  const earlier = named(restored?.plan.tables ?? [], name);
  const isUsable = earlier?.key.every((column) => named(live.columns, column));
  const key = (isUsable ? earlier : named(last.plan.tables, name))?.key ?? [];
  let ofFeed: Index[] = indexes.map((definition) => ({ definition }));
  if (earlier && isUsable && !madeByUser && !earlier.existing)
    ofFeed = [
      ...(await indexesOfFeed(tx, earlier)).filter(isPrimaryKey),
      ...ofFeed.filter((index) => !isPrimaryKey(index)),
    ];
  const planned = await planIndexes(tx, ofFeed, live, madeByUser);
  // An index that the user has dropped stays dropped.
  const missing = planned.missing.filter(({ definition }) => !indexes.includes(definition));
  const wanted = planned.wanted.filter((index) => missing.includes(index) || !planned.missing.includes(index));
  return { live, key, columns: live.columns, indexes: { ...planned, missing, wanted } };
}

/** The kept changes do not say which table a row was in, nor what else it had there. */
async function checkNoInheritance(tx: Sql, { name, label }: LiveTable, { counts }: ChangeSet): Promise<void> {
  if (counts.added === 0) return;
  const heirs =
    await tx`select from pg_inherits join pg_class on oid = inhrelid where inhparent = ${name}::text::regclass and not relispartition`;
  if (heirs.length > 0)
    throw new LoadError(
      `Other tables inherit from ${label}, so its removed rows cannot be put back exactly. Load an earlier file with --force.`,
    );
}
