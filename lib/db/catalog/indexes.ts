// Indexes and constraints, told apart by their definitions. One that a partition already has is adopted when the
// partition is attached, where a missing one would be built while readers wait.
import type { Table } from '../../feed/feed.ts';
import { identifier } from '../names.ts';
import type { Sql } from '../sql.ts';
import { indexesOf } from './definitions.ts';

export interface Index {
  /** As PostgreSQL prints it, less the names: `PRIMARY KEY (id)`, `CHECK (…)`, `[UNIQUE ]USING btree (a, b)`. */
  definition: string;
  name?: string;
}

export function isCheck({ definition }: Index): boolean {
  return definition.startsWith('CHECK');
}

function isConstraint({ definition }: Index): boolean {
  return !/^(?:UNIQUE )?USING /.test(definition);
}

export async function indexesOn(sql: Sql, table: string): Promise<Index[]> {
  const indexes = await sql<Index[]>`
    select conname as name, pg_get_constraintdef(oid) as definition from pg_constraint
    where conrelid = ${table}::text::regclass and contype in ('p', 'u', 'x', 'c')
    union all
    select relname, pg_get_indexdef(indexrelid)
    from pg_index join pg_class on pg_class.oid = indexrelid
    where indrelid = ${table}::text::regclass
      and not exists (select from pg_constraint where conindid = indexrelid and conrelid = indrelid and contype <> 'f')`;
  const named = /^CREATE (UNIQUE )?INDEX (?:[^"]|"[^"]*")*? (?=USING )/;
  return indexes.map(({ name, definition }) => ({ name, definition: definition.replace(named, '$1') }));
}

export async function indexesOfFeed(sql: Sql, table: Table): Promise<Index[]> {
  const names = table.columns.map(({ name }) => name);
  const [{ quoted }] = await sql<
    { quoted: string[] }[]
  >`select array(select quote_ident(unnest(${names}::text[]))) as quoted`;
  const list = (columns: string[]): string => columns.map((name) => quoted[names.indexOf(name)]).join(', ');
  const key = table.key.length > 0 ? [`PRIMARY KEY (${list(table.key)})`] : [];
  const others = indexesOf(table).map((columns) => `USING btree (${list(columns)})`);
  return [...new Set([...key, ...others])].map((definition) => ({ definition }));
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
    const { definition, name = '' } = index;
    // A partition's CHECK must have the parent's name. Indexes are named by the server, as their names must differ.
    if (isConstraint(index))
      await sql.unsafe(
        `alter table ${table} add ${isCheck(index) ? `constraint ${identifier(name)} ` : ''}${definition}`,
      );
    else await sql.unsafe(definition.replace(/^(UNIQUE )?/, (unique) => `create ${unique}index on ${table} `));
  }
}

export async function dropIndex(sql: Sql, schema: string, table: string, index: Index): Promise<void> {
  const name = identifier(index.name ?? '');
  await sql.unsafe(
    isConstraint(index) ? `alter table ${table} drop constraint ${name}` : `drop index ${identifier(schema)}.${name}`,
  );
}
