// xmlsluice.tables: the live tables that feeds load into.

import type { Sql } from '../driver.ts';
import { qualified, STAGING_NAME_PATTERN } from '../identifiers.ts';
import type { TableColumnV2 } from './stored.ts';

export interface ColumnDefinition {
  name: string;
  /** As a feed would write it. */
  type: string;
  collation: string | null;
  required: boolean;
}

export interface TableRow {
  schema: string;
  name: string;
  feed: string;
  madeByUser: boolean;
  /** The name of its one partition, if it was made for swapping. */
  partition: string | null;
  rows: number;
  /** The indexes and the columns that the feed last asked for. Anything else in the table is the user's. */
  indexes: string[];
  columns: ColumnDefinition[];
  /** The full file that a rollback would undo. */
  replacedBy: string | null;
  /** The rows from before that file, if it swapped. If it synced, they follow from the kept changes. */
  previousPartition: string | null;
  /** Null if the table came with that file or after it. */
  previousRows: number | null;
}

export const NO_ROLLBACK = { replacedBy: null, previousPartition: null, previousRows: null };

type StoredRow = Omit<TableRow, 'columns'> & { columns: TableColumnV2[] };

/** The row for the table with this name and oid. One for an earlier table of the same name does not count. */
export async function findTable(sql: Sql, schema: string, name: string, oid: number): Promise<TableRow | undefined> {
  const [table] = await sql<StoredRow[]>`
    select * from xmlsluice.tables where schema = ${schema} and name = ${name} and relation::bigint = ${oid}`;
  return table;
}

export async function tablesOfFeed(sql: Sql, feed: string): Promise<TableRow[]> {
  return sql<StoredRow[]>`select * from xmlsluice.tables where feed = ${feed} order by name`;
}

/** It reads only columns that every version of the ledger has. */
export async function loadedTables(sql: Sql): Promise<Pick<TableRow, 'schema' | 'name'>[]> {
  return sql<Pick<TableRow, 'schema' | 'name'>[]>`select schema, name from xmlsluice.tables order by schema, name`;
}

/** Enters the table that has this name now. */
export async function saveTable(tx: Sql, table: TableRow): Promise<void> {
  const columns = table.columns.map(
    ({ name, type, collation, required }): TableColumnV2 => ({ name, type, collation, required }),
  );
  await tx`
    insert into xmlsluice.tables (
      schema, name, feed, relation, made_by_user, partition, rows, indexes, columns, replaced_by, previous_partition, previous_rows)
    values (${table.schema}, ${table.name}, ${table.feed}, ${qualified(table.schema, table.name)}::text::regclass, ${table.madeByUser},
      ${table.partition}, ${table.rows}, ${table.indexes}::text[], ${JSON.stringify(columns)}::text::jsonb,
      ${table.replacedBy}, ${table.previousPartition}, ${table.previousRows})
    on conflict (schema, name) do update
    set feed = excluded.feed, relation = excluded.relation, made_by_user = excluded.made_by_user, partition = excluded.partition,
      rows = excluded.rows, indexes = excluded.indexes, columns = excluded.columns,
      replaced_by = excluded.replaced_by, previous_partition = excluded.previous_partition, previous_rows = excluded.previous_rows`;
}

export async function forgetRollback(tx: Sql, { schema, name }: TableRow): Promise<void> {
  await tx`
    update xmlsluice.tables set replaced_by = null, previous_partition = null, previous_rows = null
    where schema = ${schema} and name = ${name}`;
}

/** The staging tables that are neither live, nor kept for a rollback or for their hashes, nor part of an unfinished load. */
export async function unusedStagingTables(sql: Sql): Promise<string[]> {
  // One statement, so that the catalog and the ledger are read at the same moment.
  const unused = await sql<{ name: string }[]>`
    select relname as name from pg_class
    where relnamespace = 'xmlsluice'::regnamespace and relkind = 'r' and not relispartition and relname ~ ${STAGING_NAME_PATTERN}
      and not exists (select from xmlsluice.tables where relname::text collate "default" in (partition, previous_partition))
      and not exists (select from xmlsluice.hash_sets where name = relname::text collate "default")
      and not exists (
        select from xmlsluice.loads
        where state in ('loading', 'publishing', 'waiting', 'held') and number = substring(relname from ${STAGING_NAME_PATTERN})::bigint)`;
  return unused.map(({ name }) => name);
}
