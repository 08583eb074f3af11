// Indexes and constraints, told apart by their definitions. One that a partition already has is adopted when the
// partition is attached, where a missing one would be built while readers wait.

import type { Table } from '../../feed/feed.ts';
import type { Sql } from '../driver.ts';
import { identifier } from '../identifiers.ts';
import type { LiveColumn } from './live-columns.ts';
import { named } from './live-columns.ts';

export interface Index {
  /** As PostgreSQL prints it, less the names: `PRIMARY KEY (id)`, `CHECK (…)`, `[UNIQUE ]USING btree (a, b)`. */
  definition: string;
  name?: string;
  tablespace?: string | null;
  /** The table is clustered on it, or identifies its rows to subscribers by it. */
  isClustered?: boolean | null;
  isReplicaIdentity?: boolean | null;
}

export function isCheck({ definition }: Index): boolean {
  return definition.startsWith('CHECK');
}

export function isPrimaryKey({ definition }: Index): boolean {
  return definition.startsWith('PRIMARY KEY');
}

export function isConstraint({ definition }: Index): boolean {
  return !/^(?:UNIQUE )?USING /.test(definition);
}

export async function indexesOn(sql: Sql, table: string): Promise<Index[]> {
  const indexes = await sql<Index[]>`
    select coalesce(conname, relname) as name, coalesce(pg_get_constraintdef(own.oid), pg_get_indexdef(indexrelid)) as definition,
      (select spcname from pg_tablespace where oid = reltablespace) as tablespace,
      indisclustered as is_clustered, indisreplident as is_replica_identity
    from (select * from pg_constraint where conrelid = ${table}::text::regclass and contype in ('p', 'u', 'x', 'c')) own
      full join (select * from pg_index where indrelid = ${table}::text::regclass) index on conindid = indexrelid
      left join pg_class on pg_class.oid = indexrelid
    order by indexrelid, own.oid`;
  const named = /^CREATE (UNIQUE )?INDEX (?:[^"]|"[^"]*")*? (?=USING )/;
  return indexes.map((index) => ({ ...index, definition: index.definition.replace(named, '$1') }));
}

/** The columns of the feed's indexes besides the key. A merge finds its rows by index, so one is added if none will do. */
export function indexedColumns({ key, indexes, mergeKey, existing, isKeyImplied }: Table): string[][] {
  if (existing || isKeyImplied || [key, ...indexes].some((index) => startsWithColumns(index, mergeKey))) return indexes;
  return [...indexes, mergeKey];
}

/** In any order. */
export function startsWithColumns(index: string[], columns: string[]): boolean {
  return columns.every((name) => index.slice(0, columns.length).includes(name));
}

export async function indexesOfFeed(sql: Sql, table: Table): Promise<Index[]> {
  if (table.existing) return [];
  const names = table.columns.map(({ name }) => name);
  const [{ quoted }] = await sql<{ quoted: string[] }[]>`
    select array(select quote_ident(unnest(${names}::text[]))) as quoted`;
  const list = (columns: string[]): string => columns.map((name) => quoted[names.indexOf(name)]).join(', ');
  const key = table.key.length > 0 ? [`PRIMARY KEY (${list(table.key)})`] : [];
  const others = indexedColumns(table).map((columns) => `USING btree (${list(columns)})`);
  return [...new Set([...key, ...others])].map((definition) => ({ definition }));
}

/** The B-tree indexes that cover every row and have no expressions. The primary key comes first. */
export async function plainIndexesOn(sql: Sql, table: string): Promise<{ columns: string[]; isUnique: boolean }[]> {
  return sql<{ columns: string[]; isUnique: boolean }[]>`
    select indisunique as is_unique, array(
      select attname::text from unnest(indkey[:indnkeyatts - 1]) with ordinality as key (number, position)
        join pg_attribute on attrelid = indrelid and attnum = number order by position) as columns
    from pg_index join pg_class on pg_class.oid = indexrelid join pg_am on pg_am.oid = relam
    where indrelid = ${table}::text::regclass and indisvalid and indpred is null and indexprs is null and amname = 'btree'
    order by indisprimary desc, indexrelid`;
}

/** Those of `wanted` that `present` lacks. Each one present stands for one that is wanted. */
export function without(wanted: Index[], present: Index[]): Index[] {
  const unmatched = present.map(({ definition }) => definition);
  return wanted.filter(({ definition }) => {
    const at = unmatched.indexOf(definition);
    return at < 0 || unmatched.splice(at, 1).length === 0;
  });
}

export async function addIndexes(sql: Sql, table: string, wanted: Index[]): Promise<void> {
  for (const index of without(wanted, await indexesOn(sql, table))) {
    const { definition, name = '', tablespace } = index;
    // A partition's CHECK must have the parent's name. Indexes are named by the server, as their names must differ.
    const statement = isConstraint(index)
      ? `alter table ${table} add ${isCheck(index) ? `constraint ${identifier(name)} ` : ''}${definition}`
      : definition.replace(/^(UNIQUE )?/, (unique) => `create ${unique}index on ${table} `);
    if (!tablespace) await sql.unsafe(statement);
    else await sql.unsafe(`set default_tablespace = ${identifier(tablespace)}; ${statement}; reset default_tablespace`);
  }
}

/** Marks the same indexes of `to` for clustering and as the replica identity. */
export async function copyIndexMarks(sql: Sql, from: string, to: string): Promise<void> {
  const present = await indexesOn(sql, to);
  for (const { definition, isClustered, isReplicaIdentity } of await indexesOn(sql, from)) {
    const name = present.find((index) => index.definition === definition)?.name;
    if (name === undefined) continue;
    if (isClustered) await sql.unsafe(`alter table ${to} cluster on ${identifier(name)}`);
    if (isReplicaIdentity) await sql.unsafe(`alter table ${to} replica identity using index ${identifier(name)}`);
  }
}

export async function dropIndexes(sql: Sql, schema: string, table: string, indexes: Index[]): Promise<void> {
  for (const index of indexes) {
    const name = identifier(index.name ?? '');
    await sql.unsafe(
      isConstraint(index) ? `alter table ${table} drop constraint ${name}` : `drop index ${identifier(schema)}.${name}`,
    );
  }
}

/** The feed's key, or else a unique index on the feed's columns. A foreign key can point only to one of those. */
export async function keyFor(sql: Sql, table: string, feedKey: string[], columns: LiveColumn[]): Promise<string[]> {
  if (feedKey.length > 0) return feedKey;
  const isUsable = (name: string): boolean => named(columns, name)?.required === true;
  return (
    (await plainIndexesOn(sql, table)).find(({ isUnique, columns }) => isUnique && columns.every(isUsable))?.columns ??
    []
  );
}
