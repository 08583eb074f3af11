// Enters what a load has done to its tables in the ledger.

import type { LiveColumn } from '../../db/catalog/live-columns.ts';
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
import type { WriteCounts } from '../../report.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';

/** What publishing did to one table. */
export interface TableResult extends WriteCounts {
  /** The rows that it has now. */
  rows: number;
}

/** Returns a warning for each table that the feed no longer has. */
export async function recordTables(tx: Sql, publish: PublishPlan, results: TableResult[]): Promise<string[]> {
  const { load, scope, tables: targets } = publish;
  const { feed, plan } = load;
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
      columns: columnsAskedFor(publish, target),
      ...rollbackFor(publish, target, results[index]),
    });
  }
  return scope === 'all' ? releaseFormerTables(tx, load) : [];
}

/** After a rollback, which may have let some of the feed's `columns` hold NULL again. */
export async function recordRestored(tx: Sql, table: TableRow, columns: LiveColumn[]): Promise<void> {
  const asked = table.columns.map((column) => ({
    ...column,
    required: column.required && named(columns, column.name)?.required === true,
  }));
  await saveTable(tx, { ...table, ...NO_ROLLBACK, columns: asked });
}

/** A NOT NULL counts as the feed's only if the feed set it. An update cannot, as old rows may hold NULL. */
function columnsAskedFor({ scope }: PublishPlan, { table, live }: TablePlan): ColumnDefinition[] {
  const wanted = table.columns.map(liveColumnOf);
  if (!live) return wanted;
  return (scope === 'all' ? wanted : keepingNulls(live.columns, wanted)).map((column) => {
    const wasUsers = named(live.columns, column.name)?.required && !named(live.stored.columns, column.name)?.required;
    return { ...column, required: column.required && !wasUsers };
  });
}

function rollbackFor(
  { load: { id, recreate }, scope, tables: targets }: PublishPlan,
  { live, action }: TablePlan,
  { rows, added, removed }: TableResult,
): Pick<TableRow, keyof typeof NO_ROLLBACK> {
  if (recreate) return NO_ROLLBACK;
  if (scope === 'all')
    return {
      replacedBy: id,
      previousPartition: action === 'swap' ? (live?.stored.partition ?? null) : null,
      previousRows: live ? rows - added + removed : null,
    };
  if (live) {
    const { replacedBy, previousPartition, previousRows } = live.stored;
    return { replacedBy, previousPartition, previousRows };
  }
  // A table that an update makes is emptied when the others are rolled back.
  return { ...NO_ROLLBACK, replacedBy: targets.find((other) => other.live)?.live?.stored.replacedBy ?? null };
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
