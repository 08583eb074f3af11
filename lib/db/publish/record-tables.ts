// Enters what a load has done to its tables in the ledger.

import { isFullFile } from '../../feed/modes.ts';
import { keepingNulls, liveColumnOf, named } from '../catalog/columns.ts';
import type { LoadRow } from '../ledger/loads.ts';
import {
  type ColumnDefinition,
  forgetRollback,
  NO_ROLLBACK,
  saveTable,
  type TableRow,
  tablesOfFeed,
} from '../ledger/tables.ts';
import { qualified } from '../names.ts';
import type { Sql } from '../sql.ts';
import type { TableResult } from './method.ts';
import type { Target } from './targets.ts';

/** Returns a warning for each table that the feed no longer has. */
export async function recordTables(
  tx: Sql,
  load: LoadRow,
  targets: Target[],
  results: TableResult[],
): Promise<string[]> {
  const { feed, plan } = load;
  for (const [index, target] of targets.entries()) {
    const { table, live, indexes } = target;
    await saveTable(tx, {
      schema: plan.schema,
      name: table.name,
      feed,
      madeByUser: live?.entry.madeByUser ?? false,
      partition: results[index].partition,
      rows: results[index].rows,
      indexes: indexes.ofFeed.map(({ definition }) => definition),
      columns: columnsAskedFor(load, target),
      ...rollbackFor(load, target, targets, results[index]),
    });
  }
  return isFullFile(load.mode) ? releaseFormerTables(tx, load) : [];
}

/** A NOT NULL counts as the feed's only if the feed set it. An update cannot, as old rows may hold NULL. */
function columnsAskedFor({ mode }: LoadRow, { table, live }: Target): ColumnDefinition[] {
  const wanted = table.columns.map(liveColumnOf);
  if (!live) return wanted;
  return (isFullFile(mode) ? wanted : keepingNulls(live.columns, wanted)).map((column) => {
    const wasUsers = named(live.columns, column.name)?.required && !named(live.entry.columns, column.name)?.required;
    return { ...column, required: column.required && !wasUsers };
  });
}

function rollbackFor(
  { id, mode, recreate }: LoadRow,
  { live }: Target,
  targets: Target[],
  { rows, added, removed, previousPartition = null }: TableResult,
): Pick<TableRow, keyof typeof NO_ROLLBACK> {
  if (recreate) return NO_ROLLBACK;
  if (isFullFile(mode))
    return { replacedBy: id, previousPartition, previousRows: live ? rows - added + removed : null };
  if (live) {
    const { replacedBy, previousPartition, previousRows } = live.entry;
    return { replacedBy, previousPartition, previousRows };
  }
  // A table that an update makes is emptied when the others are rolled back.
  return { ...NO_ROLLBACK, replacedBy: targets.find((other) => other.live)?.live?.entry.replacedBy ?? null };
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
