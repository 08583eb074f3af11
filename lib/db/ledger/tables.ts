// xmlsluice.tables: the live tables that feeds load into.
import { STAGING_NAME_PATTERN } from '../names.ts';
import type { Sql } from '../sql.ts';

export interface TableRow {
  schema: string;
  name: string;
  feed: string;
  partition: string;
  rows: number;
  /** The definitions of the indexes that the feed asked for, as opposed to the user's own. */
  indexes: string[];
  /** The full file that a rollback of this table would undo. */
  replacedBy: string | null;
  previousPartition: string | null;
  previousRows: number | null;
}

export const NO_ROLLBACK = { replacedBy: null, previousPartition: null, previousRows: null };

export async function findTable(sql: Sql, schema: string, name: string): Promise<TableRow | undefined> {
  const [table] = await sql<TableRow[]>`select * from xmlsluice.tables where schema = ${schema} and name = ${name}`;
  return table;
}

export async function tablesOfFeed(sql: Sql, feed: string): Promise<TableRow[]> {
  return sql<TableRow[]>`select * from xmlsluice.tables where feed = ${feed} order by name`;
}

export async function saveTable(tx: Sql, table: TableRow): Promise<void> {
  await tx`
    insert into xmlsluice.tables (schema, name, feed, partition, rows, indexes, replaced_by, previous_partition, previous_rows)
    values (${table.schema}, ${table.name}, ${table.feed}, ${table.partition}, ${table.rows}, ${table.indexes}::text[],
      ${table.replacedBy}, ${table.previousPartition}, ${table.previousRows})
    on conflict (schema, name) do update
    set feed = excluded.feed, partition = excluded.partition, rows = excluded.rows, indexes = excluded.indexes,
      replaced_by = excluded.replaced_by, previous_partition = excluded.previous_partition, previous_rows = excluded.previous_rows`;
}

/** The staging tables that are neither live, nor kept for a rollback, nor part of an unfinished load. */
export async function unusedStagingTables(sql: Sql): Promise<string[]> {
  // One statement, so that the catalog and the ledger are read at the same moment.
  const unused = await sql<{ name: string }[]>`
    select relname as name from pg_class
    where relnamespace = 'xmlsluice'::regnamespace and relkind = 'r' and not relispartition and relname ~ ${STAGING_NAME_PATTERN}
      and not exists (select from xmlsluice.tables where relname::text collate "default" in (partition, previous_partition))
      and not exists (
        select from xmlsluice.loads
        where state in ('loading', 'publishing', 'waiting') and number = substring(relname from ${STAGING_NAME_PATTERN})::bigint)`;
  return unused.map(({ name }) => name);
}
