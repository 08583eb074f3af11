// Finds a feed's tables in the database, and refuses those that are not the feed's to change.

import { LoadError } from '../../errors.ts';
import type { Sql } from '../driver.ts';
import { internal, qualified } from '../identifiers.ts';
import type { Plan } from '../ledger/feed-plan.ts';
import { findTable, NO_ROLLBACK, type TableRow, tablesOfFeed } from '../ledger/feed-tables.ts';
import { columnsOf, type LiveColumn, named } from './live-columns.ts';

export interface LiveTable {
  /** The quoted name, for SQL. */
  name: string;
  /** The plain name, for messages. */
  label: string;
  /** What the ledger knows of it. A user's table that has never been loaded gets an empty one. */
  stored: TableRow;
  columns: LiveColumn[];
  /** For a table that was made for swapping: its one partition, quoted, and the column that it is partitioned on. */
  partition: string | null;
  partitionedBy: string | null;
  hasRowSecurity: boolean;
  /** It is `existing`, and so never altered. */
  isUsers: boolean;
}

interface Found {
  oid: number;
  kind: string;
  hasRowSecurity: boolean;
  partitionedBy: string | null;
  partitions: string[];
}

/** `mayBeUsers` allows a table that xmlsluice did not make. Returns undefined if there is no such table. */
export async function inspect(
  sql: Sql,
  { schema, name, feed }: Pick<TableRow, 'schema' | 'name' | 'feed'>,
  mayBeUsers: boolean,
): Promise<LiveTable | undefined> {
  const [found] = await sql<Found[]>`
    select class.oid::bigint, relkind as kind, relrowsecurity as has_row_security, key.attname as partitioned_by,
      array(select part.relname::text from pg_inherits join pg_class part on part.oid = inhrelid where inhparent = class.oid) as partitions
    from pg_class class join pg_namespace namespace on namespace.oid = relnamespace
      left join pg_partitioned_table on partrelid = class.oid
      left join pg_attribute key on attrelid = class.oid and attnum = partattrs[0]
    where nspname = ${schema} and relname = ${name}`;
  if (!found) return undefined;
  const label = `${schema}.${name}`;
  const elsewhere = 'give the feed another table name or `schema`';
  if (found.kind !== 'r' && found.kind !== 'p')
    throw new LoadError(`${label} exists, and is not a table. It was left as it is. Rename it, or ${elsewhere}.`);

  const known = await findTable(sql, schema, name, found.oid);
  if (known && known.feed !== feed)
    throw new LoadError(
      `${label} belongs to the feed ${known.feed}. It was left as it is. Load the file with that feed, or ${elsewhere}.`,
    );
  if (!mayBeUsers && (!known || known.madeByUser)) {
    throw new LoadError(
      `${label} exists, and xmlsluice did not make it. It was left as it is. To load into it, set \`existing: true\` ` +
        `on the table in the feed; a full file then removes the rows that are not in the file. Or ${elsewhere}.`,
    );
  }
  const empty = { schema, name, feed, madeByUser: true, partition: null, rows: 0, indexes: [], columns: [] };
  const stored = known ?? { ...empty, ...NO_ROLLBACK };
  // If the user has added or replaced partitions, it is treated as an ordinary table.
  const partition = stored.partition !== null && stored.partition === found.partitions.join() ? stored.partition : null;
  return {
    name: qualified(schema, name),
    label,
    stored: { ...stored, partition },
    columns: await columnsOf(sql, qualified(schema, name)),
    partition: partition && internal(partition),
    partitionedBy: found.partitionedBy,
    hasRowSecurity: found.hasRowSecurity,
    isUsers: mayBeUsers,
  };
}

export async function anyTableExists(sql: Sql, { schema, tables }: Plan): Promise<boolean> {
  const names = tables.map(({ name }) => name);
  return (
    (await sql`select from pg_tables where schemaname = ${schema} and tablename = any (${names}::text[])`).length > 0
  );
}

/** The columns that the feed last filled, as they are now. */
export function feedColumns({ stored, columns }: LiveTable): LiveColumn[] {
  return stored.columns.flatMap(({ name }) => named(columns, name) ?? []);
}

/** Whether a table that had rows after the feed's last load has none now, or is gone. */
export async function isAnyEmptied(sql: Sql, feed: string, { schema, tables }: Plan): Promise<boolean> {
  for (const stored of await tablesOfFeed(sql, feed)) {
    if (stored.rows === 0 || stored.schema !== schema || !named(tables, stored.name)) continue;
    const name = qualified(schema, stored.name);
    const [{ isReadable }] = await sql<
      { isReadable: boolean | null }[]
    >`select has_table_privilege(to_regclass(${name}), 'select') as is_readable`;
    if (!isReadable || (await sql.unsafe(`select from ${name} limit 1`)).length === 0) return true;
  }
  return false;
}

/** The table, and its partition if it was made for swapping. */
export function withPartition({ name, partition }: LiveTable): string[] {
  return partition === null ? [name] : [name, partition];
}

export async function countRows(sql: Sql, table: string): Promise<number> {
  const [{ count }] = await sql.unsafe<{ count: number }[]>(`select count(*) from ${table}`);
  return count;
}
