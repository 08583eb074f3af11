// Compares a feed's tables with what the database has, and refuses whatever would lose data.

import { LoadError } from '../../errors.ts';
import { type Column, sqlType, type Table } from '../../feed/feed.ts';
import { isFullFile, type Mode } from '../../feed/modes.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Plan } from '../ledger/plan.ts';
import { findTable, type TableRow } from '../ledger/tables.ts';
import { qualified } from '../names.ts';
import type { Sql } from '../sql.ts';

export interface LiveColumn {
  name: string;
  /** As a feed would write it. */
  type: string;
  collation: string | null;
  required: boolean;
}

export interface LiveTable extends TableRow {
  columns: LiveColumn[];
  partitionedBy: string | null;
}

const WIDER = ['smallint', 'integer', 'bigint', 'numeric', 'text'];

/** For each of the load's tables, the live one, or undefined if it is yet to be made. */
export async function inspectLiveTables(sql: Sql, { feed, mode, plan }: LoadRow): Promise<(LiveTable | undefined)[]> {
  const found: (LiveTable | undefined)[] = [];
  for (const table of plan.tables) {
    const live = await inspect(sql, plan.schema, table.name, feed);
    if (live) checkChanges(table, live, mode);
    found.push(live);
  }
  return found;
}

export async function inspect(sql: Sql, schema: string, name: string, feed: string): Promise<LiveTable | undefined> {
  const [found] = await sql<{ partitionedBy: string | null; partitions: string[] }[]>`
    select key.attname as partitioned_by,
      array(select relname::text from pg_inherits join pg_class part on part.oid = inhrelid where inhparent = class.oid) as partitions
    from pg_class class join pg_namespace namespace on namespace.oid = relnamespace
      left join pg_partitioned_table on partrelid = class.oid
      left join pg_attribute key on attrelid = class.oid and attnum = partattrs[0]
    where nspname = ${schema} and relname = ${name}`;
  if (!found) return undefined;
  const ours = await findTable(sql, schema, name);
  const remedy = 'It was left as it is. Rename or drop it, or give the feed another table name or `schema`.';
  if (ours?.partition !== found.partitions.join())
    throw new LoadError(`${schema}.${name} exists, and xmlsluice did not make it. ${remedy}`);
  if (ours.feed !== feed) throw new LoadError(`${schema}.${name} belongs to the feed ${ours.feed}. ${remedy}`);
  return { ...ours, partitionedBy: found.partitionedBy, columns: await columnsOf(sql, qualified(schema, name)) };
}

export async function anyTableExists(sql: Sql, { schema, tables }: Plan): Promise<boolean> {
  const names = tables.map(({ name }) => name);
  return (
    (await sql`select from pg_tables where schemaname = ${schema} and tablename = any (${names}::text[])`).length > 0
  );
}

export async function columnsOf(sql: Sql, table: string): Promise<LiveColumn[]> {
  const columns = await sql<LiveColumn[]>`
    select attname as name, format_type(atttypid, atttypmod) as type, nullif(collname, 'default') as collation, attnotnull as required
    from pg_attribute left join pg_collation on pg_collation.oid = attcollation
    where attrelid = ${table}::text::regclass and attnum > 0 and not attisdropped order by attnum`;
  return columns.map((column) => ({
    ...column,
    type: column.type.replace(' with time zone', 'tz').replace(' without time zone', ''),
  }));
}

export function liveColumnOf(column: Column): LiveColumn {
  const { name, collate = 'default', required } = column;
  return { name, type: sqlType(column), collation: collate === 'default' ? null : collate, required };
}

export function hasSameType(a: LiveColumn, b: LiveColumn): boolean {
  return a.type === b.type && a.collation === b.collation;
}

function checkChanges(table: Table, live: LiveTable, mode: Mode): void {
  const refuse = (problem: string, remedy: string): never => {
    throw new LoadError(
      `${problem} ${live.schema}.${live.name} was left as it is. ${remedy}, or drop the table and load again.`,
    );
  };
  for (const old of live.columns) {
    const label = `${table.name}.${old.name}`;
    const column = table.columns.find(({ name }) => name === old.name);
    if (!column)
      refuse(`The feed has no column ${label}, whose data would be lost.`, 'Put the column back, drop it yourself');
    else if (!hasSameType(old, liveColumnOf(column))) {
      const change = `The feed changes ${label} from ${describeType(old)} to ${describeType(liveColumnOf(column))}`;
      if (!losesNothing(old.type, sqlType(column))) refuse(`${change}, which could lose data.`, 'Restore the type');
      if (old.name === live.partitionedBy) refuse(`${change}, but the table is partitioned on it.`, 'Restore the type');
      if (!isFullFile(mode)) refuse(`${change}, which only a replace can do.`, 'Load a full file first');
    }
  }
  if (table.key.length > 0 && !table.key.includes(live.partitionedBy ?? '')) {
    refuse(
      `The key of ${table.name} must include ${live.partitionedBy}, on which the table is partitioned.`,
      'Add that to `key`',
    );
  }
}

function describeType({ type, collation }: LiveColumn): string {
  return collation === null ? type : `${type} collate ${collation}`;
}

function losesNothing(from: string, to: string): boolean {
  if (from.endsWith('[]') !== to.endsWith('[]')) return false;
  const [narrow, wide] = [from, to].map((type) => WIDER.indexOf(type.replace('[]', '')));
  return to.startsWith('text') || (narrow >= 0 && wide >= narrow);
}
