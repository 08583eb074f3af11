import type { Sql } from '../driver.ts';
import { identifier } from '../identifiers.ts';

interface ForeignKey {
  name: string;
  definition: string;
  isValid: boolean;
}

/** Leaves out the copies that PostgreSQL makes for each partition of the referenced table. */
async function foreignKeysOn(sql: Sql, table: string): Promise<ForeignKey[]> {
  return sql<ForeignKey[]>`
    select conname as name, pg_get_constraintdef(oid) as definition, convalidated as is_valid from pg_constraint own
    where conrelid = ${table}::text::regclass and contype = 'f'
      and not exists (select from pg_constraint where oid = own.conparentid and conrelid = own.conrelid)`;
}

/** Checks a partition's rows before it is attached, so that readers do not wait for the check. */
export async function copyForeignKeys(sql: Sql, from: string, to: string): Promise<void> {
  const present = await foreignKeysOn(sql, to);
  for (const { name, definition, isValid } of await foreignKeysOn(sql, from)) {
    const constraint = `constraint ${identifier(name)}`;
    // In two steps, because the second takes a weaker lock on the referenced table.
    if (!present.some((key) => key.name === name))
      await sql.unsafe(`alter table ${to} add ${constraint} ${definition}${isValid ? ' not valid' : ''}`);
    if (isValid) await sql.unsafe(`alter table ${to} validate ${constraint}`);
  }
}

export async function dropForeignKeys(tx: Sql, table: string): Promise<void> {
  for (const { name } of await foreignKeysOn(tx, table))
    await tx.unsafe(`alter table ${table} drop constraint ${identifier(name)}`);
}

/** The foreign keys of one table that delete, or that update, its rows when the row that they point to is deleted. */
export interface Cascade {
  keys: string[];
  /** The tables that they point to. */
  referenced: string[];
  tableOid: number;
  tableLabel: string;
  action: 'deleted' | 'updated';
  /** The rows of the table that this session has deleted or updated so far. Only a difference means anything. */
  written: number;
}

/** Counts by the session's statistics, which need no scan, and no right to read the other tables. */
export async function cascadesFrom(tx: Sql, tables: string[]): Promise<Cascade[]> {
  return tx<Cascade[]>`
    with named as (select unnest(${tables}::text[]::regclass[]) as oid), cascades as (
      select conrelid, case confdeltype when 'c' then 'deleted' else 'updated' end as action,
        array_agg(conname::text order by conname) as keys, array_agg(distinct confrelid::regclass::text) as referenced
      from pg_constraint
      where confrelid in (table named union select relid from named, pg_partition_tree(oid))
        and conparentid = 0 and confdeltype in ('c', 'n', 'd')
      group by 1, 2
    )
    select keys, referenced, action, conrelid::bigint as table_oid, conrelid::regclass::text as table_label, (
      select sum(case action when 'deleted' then pg_stat_get_xact_tuples_deleted(part) else pg_stat_get_xact_tuples_updated(part) end)
      from (select conrelid union select relid from pg_partition_tree(conrelid)) parts (part))::bigint as written
    from cascades order by conrelid, action`;
}
