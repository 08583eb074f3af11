// Finds what a load would change, with no lock and no change to the tables. The caller rolls its transaction back.

import { hasSameType, named, ownColumns, typeClause } from '../../db/catalog/live-columns.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier } from '../../db/identifiers.ts';
import { changePages } from '../../db/ledger/change-sets.ts';
import type { LoadRow } from '../../db/ledger/loads.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import type { ChangePage } from '../../report.ts';
import type { ChangeSet } from '../compare/change-set.ts';
import { compare, isListed, liveValues } from '../compare/change-set.ts';
import { takeOverRejected } from '../compare/rejected.ts';
import { stagedRows } from '../compare/row-source.ts';
import { compareStaging } from '../compare/staged-changes.ts';
import { displayType } from '../keep/kept-changes.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import { tablesTo } from '../plan.ts';
import { holdHashes } from '../skip/index.ts';
import { asText } from '../write/write-rows.ts';

/** Compares every table that is written, and those of the others that are `wanted`. */
export async function previewChanges(
  tx: Sql,
  plan: PublishPlan,
  isWanted: (table: TablePlan) => boolean,
): Promise<{ changeSets: Map<TablePlan, ChangeSet>; warnings: string[] }> {
  const tables: TablePlan[] = [];
  for (const table of plan.tables)
    tables.push(
      table.action === 'write' || isWanted(table)
        ? { ...table, action: 'write', name: await comparableName(tx, table) }
        : table,
    );
  const changedKeys = plan.scope === 'all' ? (await holdHashes(tx, plan)).changedKeys : undefined;
  const preview = { ...plan, tables };
  const takenOver = await takeOverRejected(tx, preview);
  const { changeSets, warnings } = await compareStaging(tx, preview, { changedKeys, takenOver });
  return {
    changeSets: new Map([...changeSets].map(([table, changeSet]) => [plan.tables[tables.indexOf(table)], changeSet])),
    // A swap has told of its rejects already.
    warnings: tablesTo(plan, 'swap').length > 0 ? [] : warnings,
  };
}

/** The live table, or if it is yet to be made or altered, a copy that has the feed's columns. */
async function comparableName(tx: Sql, { name, live, columns }: TablePlan): Promise<string> {
  const present = live?.columns ?? [];
  if (live && columns.every((column) => present.some((old) => old.name === column.name && hasSameType(old, column))))
    return name;
  const values = [...columns, ...ownColumns(present, columns)].map(
    (column) =>
      `${named(present, column.name) ? identifier(column.name) : 'null'}::${typeClause(column)} as ${identifier(column.name)}`,
  );
  return temporaryTable(tx, `select ${values.join(', ')} ${live ? `from ${name}` : 'where false'}`);
}

/** The change set of a table that its staging is about to become. */
export async function allAdded(tx: Sql, table: TablePlan): Promise<ChangeSet> {
  const source = await stagedRows(tx, table);
  return compare(tx, { table: source.table, source, key: table.key, scope: 'none' });
}

/** A change set's rows as `changes` shows them. With a `limit`, only that many of each kind. */
export async function* pagesOf(
  tx: Sql,
  load: LoadRow,
  { table }: TablePlan,
  changeSet: ChangeSet,
  limit?: number,
): AsyncIterable<ChangePage> {
  const { list, source, key } = changeSet;
  const kinds = ['source_tid is null', 'live_tid is not null and source_tid is not null', 'live_tid is null'];
  const listed = kinds
    .map((kind) => `(select * from ${list} where ${kind} limit ${limit ?? 'all'})`)
    .join(' union all ');
  const rows = await temporaryTable(
    tx,
    `
    select row_number() over (order by list.live_oid, list.live_tid, list.source_tid) as number,
      case when list.live_tid is not null then ${asText(liveValues(source.columns))} end as before,
      case when list.source_tid is not null then ${asText(source.columns.map(({ value }) => value))} end as after
    from (${listed}) list left join ${source.table} source on source.ctid = list.source_tid left join ${changeSet.table} live on ${isListed('live')}`,
  );
  await tx.unsafe(`create index on ${rows} (number)`);
  const columns = source.columns.map(({ name }) => name);
  yield* changePages(
    tx,
    { load: load.id, file: load.file, table: table.name, columns, key },
    source.columns.map(displayType),
    `table ${rows}`,
  );
}
