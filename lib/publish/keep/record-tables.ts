// Enters what a load has done to its tables in the ledger.

import { keepingNulls, liveColumnOf, named } from '../../db/catalog/live-columns.ts';
import type { Sql } from '../../db/driver.ts';
import { qualified } from '../../db/identifiers.ts';
import {
  type ColumnDefinition,
  forgetRollback,
  NO_ROLLBACK,
  saveTable,
  type TableRow,
  tablesOfFeed,
} from '../../db/ledger/feed-tables.ts';
import type { LoadRow } from '../../db/ledger/loads.ts';
import { liveLoads } from '../../db/ledger/loads.ts';
import type { WriteCounts } from '../../report.ts';
import type { ChangeSet } from '../compare/change-set.ts';
import type { PublishPlan, TablePlan, TableShape } from '../plan.ts';

/** What publishing did to one table. */
export interface TableResult extends WriteCounts {
  /** The rows that it has now. */
  rows: number;
  /** None of them is left from an earlier file. */
  isAllFromFile: boolean;
}

/** A table with no change set is replaced by its staging. */
export function resultOf(
  { scope }: PublishPlan,
  { live, stagedRows }: TablePlan,
  changeSet: ChangeSet | undefined,
): TableResult {
  const before = live?.stored.rows ?? 0;
  if (!changeSet) return { rows: stagedRows, added: stagedRows, changed: 0, removed: before, isAllFromFile: true };
  const { counts, spared } = changeSet;
  const rows = changeSet.scope === 'all' ? stagedRows + spared : Math.max(0, before + counts.added - counts.removed);
  return { ...counts, rows, isAllFromFile: scope === 'all' && spared === 0 };
}

/** Returns a warning for each table that the feed no longer has. */
export async function recordTables(tx: Sql, publish: PublishPlan, results: TableResult[]): Promise<string[]> {
  const { load, scope, tables: targets } = publish;
  const { feed, plan } = load;
  const [{ id: first }] = await liveLoads(tx, feed);
  const undoable = (await tablesOfFeed(tx, feed)).some(({ replacedBy }) => replacedBy === first) ? first : null;
  for (const [index, target] of targets.entries()) {
    const { table, live, indexes } = target;
    await saveTable(tx, {
      schema: plan.schema,
      name: table.name,
      feed,
      madeByUser: live?.stored.madeByUser ?? false,
      partition: target.partition,
      rows: results[index].rows,
      indexes: indexes.ofFeed.map(({ definition }) => definition),
      columns: columnsAskedFor(target, results[index]),
      ...rollbackFor(publish, target, results[index], undoable),
    });
  }
  return scope === 'all' ? releaseFormerTables(tx, load) : [];
}

/** After a rollback, which may have let some of the feed's columns hold NULL again, or brought an earlier key back. */
export async function recordRestored(
  tx: Sql,
  { live, columns, indexes }: TableShape,
  now: Partial<TableRow>,
): Promise<void> {
  const isRequired = (name: string): boolean => named(columns, name)?.required === true;
  await saveTable(tx, {
    ...live.stored,
    ...NO_ROLLBACK,
    ...now,
    columns: live.stored.columns.map((column) => ({ ...column, required: column.required && isRequired(column.name) })),
    indexes: indexes.ofFeed.map(({ definition }) => definition),
  });
}

/** A NOT NULL counts as the feed's only if the feed set it. It cannot while old rows stay, as they may hold NULL. */
function columnsAskedFor({ table, live }: TablePlan, { isAllFromFile }: TableResult): ColumnDefinition[] {
  const wanted = table.columns.map(liveColumnOf);
  if (!live) return wanted;
  return (isAllFromFile ? wanted : keepingNulls(live.columns, wanted)).map((column) => {
    const wasUsers = named(live.columns, column.name)?.required && !named(live.stored.columns, column.name)?.required;
    return { ...column, required: column.required && !wasUsers };
  });
}

/** `undoable` is the last full file, if it can still be rolled back. */
function rollbackFor(
  { load: { id, recreate }, scope }: PublishPlan,
  { live, action }: TablePlan,
  { rows, added, removed }: TableResult,
  undoable: string | null,
): Pick<TableRow, keyof typeof NO_ROLLBACK> {
  const replacedBy = scope === 'all' ? id : undoable;
  if (recreate || replacedBy === null) return NO_ROLLBACK;
  if (live?.stored.replacedBy === replacedBy)
    return { replacedBy, previousPartition: live.stored.previousPartition, previousRows: live.stored.previousRows };
  // A table that joins the feed with an update goes back to what it was then, or to being empty.
  const previousPartition = action === 'swap' ? (live?.stored.partition ?? null) : null;
  return { replacedBy, previousPartition, previousRows: live ? Math.max(0, rows - added + removed) : null };
}

/** Tables that the feed no longer has take no part in a rollback. */
async function releaseFormerTables(tx: Sql, { feed, plan }: LoadRow): Promise<string[]> {
  const warnings: string[] = [];
  for (const table of await tablesOfFeed(tx, feed)) {
    if (table.schema === plan.schema && named(plan.tables, table.name)) continue;
    await forgetRollback(tx, table);
    const label = `${table.schema}.${table.name}`;
    if (
      !table.madeByUser &&
      (await tx`select where to_regclass(${qualified(table.schema, table.name)}) is not null`).length > 0
    )
      warnings.push(
        `The feed no longer has the table ${label}, which keeps its old rows. Drop it when it is not needed.`,
      );
  }
  return warnings;
}
