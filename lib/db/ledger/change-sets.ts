// xmlsluice.change_sets and changed_rows: what syncs and updates wrote. They serve both `rollback` and `changes`.
import type { ChangePage, RowChange } from '../../report.ts';
import { MB } from '../../size.ts';
import type { Sql } from '../driver.ts';

export interface KeptChangeSet {
  id: number;
  load: string;
  feed: string;
  schema: string;
  name: string;
  /** The feed's columns, then the user's. */
  columns: string[];
  /** The type of each of the feed's columns. */
  types: string[];
  key: string[];
  /** A unique index held the key. Null if an earlier release made the set. */
  isKeyUnique: boolean | null;
  rows: number;
}

const PAGE = { rows: 2000, bytes: 4 * MB };

export async function createChangeSet(tx: Sql, set: Omit<KeptChangeSet, 'id'>): Promise<number> {
  const [{ id }] = await tx<{ id: number }[]>`
    insert into xmlsluice.change_sets (load, feed, schema, name, columns, types, key, is_key_unique, rows)
    values (${set.load}, ${set.feed}, ${set.schema}, ${set.name}, ${set.columns}::text[], ${set.types}::text[],
      ${set.key}::text[], ${set.isKeyUnique}, ${set.rows})
    returning id`;
  return id;
}

/** A statement that stores the `change_set`, `before` and `after` of each row of a query. */
export function storeChangesSql(query: string): string {
  return `
    insert into xmlsluice.changed_rows
    select change_set, row_number() over (), before, after from (${query}) changes`;
}

/** A query for the `number`, `before` and `after` of one set's rows. */
export function changedRowsSql({ id }: KeptChangeSet): string {
  return `select number, before, after from xmlsluice.changed_rows where change_set = ${id}`;
}

/** Oldest first. */
export async function changeSetsOf(sql: Sql, feed: string, load?: string): Promise<KeptChangeSet[]> {
  return sql<KeptChangeSet[]>`
    select * from xmlsluice.change_sets where feed = ${feed} and load = coalesce(${load ?? null}, load) order by id`;
}

export async function deleteChangeSets(tx: Sql, sets: KeptChangeSet[]): Promise<void> {
  if (sets.length === 0) return;
  const ids = sets.map(({ id }) => id);
  await tx`delete from xmlsluice.changed_rows where change_set = any (${ids}::bigint[])`;
  await tx`delete from xmlsluice.change_sets where id = any (${ids}::bigint[])`;
}

/** Our copies of rows must not show what a table's grants or row security hide. */
export async function mayReadChanges(
  sql: Sql,
  { schema, name }: Pick<KeptChangeSet, 'schema' | 'name'>,
  isForOthers = false,
): Promise<boolean> {
  const found = await sql`
    select from pg_tables where schemaname = ${schema} and tablename = ${name}
      and xmlsluice.may_read(${schema}, ${name}) and not (rowsecurity and ${isForOthers})`;
  return found.length > 0;
}

/** The rows of a query like `changedRowsSql`, in pages of bounded size. `types` are those of the page's columns. */
export async function* changePages(
  sql: Sql,
  page: Omit<ChangePage, 'changes'>,
  types: string[],
  query: string,
): AsyncIterable<ChangePage> {
  const asJson = (side: 'before' | 'after'): ReturnType<Sql['unsafe']> =>
    sql.unsafe(`(
      select array_agg(coalesce(xmlsluice.value_json(${side}[at], types[at])::text, 'null') order by at)
      from generate_subscripts(types, 1) at where ${side} is not null)`);
  for (let last = 0; ; ) {
    const rows = await sql<(RowChange & { number: number })[]>`
      select number, ${asJson('before')} as before, ${asJson('after')} as after
      from (select ${types}::text[] as types) given, (
        select *, sum(octet_length(concat(before, after)))
          over (order by number rows between unbounded preceding and 1 preceding) as bytes_before
        from (
          select * from (${sql.unsafe(query)}) stored where number > ${last}
            and before[:${types.length}] is distinct from after[:${types.length}] order by number limit ${PAGE.rows}) next
      ) sized where coalesce(bytes_before, 0) < ${PAGE.bytes} order by number`;
    if (rows.length === 0) return;
    yield { ...page, changes: rows.map(({ before, after }) => ({ before, after })) };
    last = rows[rows.length - 1].number;
  }
}
