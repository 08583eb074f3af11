// What can happen when a table is written: its triggers, the foreign keys that act, and the session's counts of rows.

import type postgres from 'postgres';
import type { Sql } from '../driver.ts';
import type { ServerError } from '../server-errors.ts';
import { UNIQUE_VIOLATION } from '../server-errors.ts';

/** Bits of pg_trigger.tgtype. */
export const BEFORE_EACH_ROW = 3;
const ON_DELETE = 8;
const EXCLUSION_VIOLATION = '23P01';

/** A query for the oids of a table, and then of its partitions and the tables that inherit from it. */
function partsSql(sql: Sql, table: postgres.PendingQuery<postgres.Row[]>): postgres.PendingQuery<postgres.Row[]> {
  return sql`
    with recursive parts (oid) as (select ${table}::oid union select inhrelid from pg_inherits join parts on inhparent = oid)
    select oid from parts`;
}

export async function partsOf(sql: Sql, table: string): Promise<number[]> {
  const parts = await sql<
    { oid: number }[]
  >`select oid::bigint from (${partsSql(sql, sql`${table}::text::regclass`)}) parts`;
  return parts.map(({ oid }) => oid);
}

export interface Triggers {
  /** The user's. */
  names: string[];
  /** One of them runs before each row is written. */
  mayAlterRows: boolean;
  firesOnDelete: boolean;
  /** The columns that make an `UPDATE OF` trigger fire. */
  updateOf: string[];
}

export async function triggersOn(sql: Sql, table: string): Promise<Triggers> {
  const [triggers] = await sql<Triggers[]>`
    with own as (
      select pg_trigger.* from pg_trigger join pg_proc on pg_proc.oid = tgfoid
      where tgrelid in (${partsSql(sql, sql`${table}::text::regclass`)}) and not tgisinternal and pronamespace::regnamespace::text <> 'xmlsluice')
    select array(select distinct tgname::text from own) as names,
      exists (select from own where tgtype & ${BEFORE_EACH_ROW}::smallint = ${BEFORE_EACH_ROW}::smallint) as may_alter_rows,
      exists (select from own where tgtype & ${ON_DELETE}::smallint <> 0) as fires_on_delete,
      array(select distinct ${sourcesSql(sql, sql`tgrelid`, sql`tgattr::smallint[]`)} from own) as update_of`;
  return triggers;
}

/** The names of some columns, and of those that the generated ones among them are computed from. */
function sourcesSql(
  sql: Sql,
  table: postgres.PendingQuery<postgres.Row[]>,
  numbers: postgres.PendingQuery<postgres.Row[]>,
): postgres.PendingQuery<postgres.Row[]> {
  return sql`unnest(array(
    select attname::text from pg_attribute where attrelid = ${table} and (attnum = any (${numbers}) or attnum in (
      select refobjsubid from pg_attrdef join pg_depend on classid = 'pg_attrdef'::regclass and objid = pg_attrdef.oid
      where adrelid = ${table} and refobjid = adrelid and adnum = any (${numbers})))))`;
}

/** A foreign key that changes its own table's rows when those that they point to change. */
export interface ActingKey {
  name: string;
  table: number;
  label: string;
  columns: string[];
  parent: number;
  parentLabel: string;
  onDelete: 'deleted' | 'updated' | null;
  onUpdate: 'updated' | null;
  /** It is ON UPDATE CASCADE. */
  follows: boolean;
}

/** All in the database, since any may be part of a chain. */
export async function actingKeys(sql: Sql): Promise<ActingKey[]> {
  return sql<ActingKey[]>`
    select conname as name, conrelid::bigint as table, conrelid::regclass::text as label,
      array(select attname::text from pg_attribute where attrelid = conrelid and attnum = any (conkey)) as columns,
      confrelid::bigint as parent, confrelid::regclass::text as parent_label, confupdtype = 'c' as follows,
      case when confdeltype = 'c' then 'deleted' when confdeltype in ('n', 'd') then 'updated' end as on_delete,
      case when confupdtype in ('c', 'n', 'd') then 'updated' end as on_update
    from pg_constraint where conparentid = 0 and (confdeltype in ('c', 'n', 'd') or confupdtype in ('c', 'n', 'd'))
    order by conrelid, conname`;
}

/** The foreign keys that point to a table, with the columns that they point to. */
export async function referencesTo(sql: Sql, table: string): Promise<{ columns: string[]; actsOnDelete: boolean }[]> {
  return sql<{ columns: string[]; actsOnDelete: boolean }[]>`
    select confdeltype in ('c', 'n', 'd') as acts_on_delete,
      array(select attname::text from pg_attribute where attrelid = confrelid and attnum = any (confkey)) as columns
    from pg_constraint where confrelid in (${partsSql(sql, sql`${table}::text::regclass`)})`;
}

export interface UniqueIndex {
  oid: number;
  table: number;
  /** All that its key, its expressions and its predicate read. */
  columns: string[];
  predicate: string | null;
}

/** The unique index or exclusion constraint that an error is about, unless it is checked only when a statement ends. */
export async function violatedIndex(sql: Sql, error: ServerError): Promise<UniqueIndex | undefined> {
  if (error.code !== UNIQUE_VIOLATION && error.code !== EXCLUSION_VIOLATION) return undefined;
  const numbers = sql`indkey::smallint[] || array(
    select refobjsubid::smallint from pg_depend where classid = 'pg_class'::regclass and objid = indexrelid and refobjid = indrelid)`;
  const [index] = await sql<UniqueIndex[]>`
    select indexrelid::bigint as oid, indrelid::bigint as table, pg_get_expr(indpred, indrelid) as predicate,
      array(select ${sourcesSql(sql, sql`indrelid`, numbers)}) as columns
    from pg_index join pg_class class on class.oid = indexrelid join pg_namespace space on space.oid = relnamespace
    where nspname = ${error.schema_name ?? ''} and relname = ${error.constraint_name ?? ''} and indimmediate`;
  return index;
}

/** The rows that this session has written to a table and its parts. Those of a savepoint that was rolled back count too. */
export interface TableActivity {
  oid: number;
  inserted: number;
  updated: number;
  deleted: number;
  /** Changes if the table is truncated. */
  files: string;
  isPartitioned: boolean;
  /** False if the server keeps no statistics. */
  isCounted: boolean;
}

export async function activityOf(tx: Sql, tables: number[]): Promise<TableActivity[]> {
  return tx<TableActivity[]>`
    select given as oid, sum(pg_stat_get_xact_tuples_inserted(oid))::bigint as inserted,
      sum(pg_stat_get_xact_tuples_updated(oid))::bigint as updated, sum(pg_stat_get_xact_tuples_deleted(oid))::bigint as deleted,
      sum(pg_relation_filenode(oid)::bigint)::text as files, count(*) > 1 as is_partitioned, current_setting('track_counts')::boolean as is_counted
    from unnest(${tables}::bigint[]) given, lateral (${partsSql(tx, tx`given`)}) parts group by given`;
}

/** How often this session has begun to read some tables, or their parts or indexes. Null if the server does not count. */
export async function scansOf(tx: Sql, tables: string[]): Promise<number | null> {
  const [{ scans }] = await tx<{ scans: number | null }[]>`
    with own as (select oid from unnest(${tables}::text[]) name, to_regclass(name) given, lateral (${partsSql(tx, tx`given`)}) parts)
    select case when current_setting('track_counts')::boolean then coalesce(sum(pg_stat_get_xact_numscans(oid)), 0)::bigint end as scans
    from (table own union select indexrelid from pg_index where indrelid in (table own)) relations`;
  return scans;
}
