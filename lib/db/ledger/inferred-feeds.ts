// xmlsluice.inferred_feeds: what `load --infer` remembers.
import type { Sql } from '../driver.ts';
import type { TableRow } from './feed-tables.ts';

export async function findInferredFeed(sql: Sql, feed: string): Promise<string | undefined> {
  const [row] = await sql<{ yaml: string }[]>`select yaml from xmlsluice.inferred_feeds where feed = ${feed}`;
  return row?.yaml;
}

/** Those that have tables. The feeds of `tables` come first. */
export async function inferredFeeds(sql: Sql, tables: string[]): Promise<{ feed: string; yaml: string }[]> {
  return sql<{ feed: string; yaml: string }[]>`
    select feed, yaml from xmlsluice.inferred_feeds join xmlsluice.tables using (feed)
    group by feed, yaml order by bool_or(name = any (${tables}::text[])) desc, feed`;
}

export async function saveInferredFeed(sql: Sql, feed: string, yaml: string): Promise<void> {
  await sql`
    insert into xmlsluice.inferred_feeds values (${feed}, ${yaml}) on conflict (feed) do update set yaml = excluded.yaml`;
}

/** Whether `--infer` fitted the feed to the file in each of these loads. */
export async function wereAllFitted(sql: Sql, loads: string[]): Promise<boolean> {
  const others =
    await sql`select from xmlsluice.loads where id = any (${loads}::text[]) and plan ->> 'isFitted' is null`;
  return others.length === 0;
}

/** The feed's tables that have not been dropped. */
export async function remainingTables(sql: Sql, feed: string): Promise<Pick<TableRow, 'name' | 'columns'>[]> {
  return sql<Pick<TableRow, 'name' | 'columns'>[]>`
    select name, columns from xmlsluice.tables
    where feed = ${feed} and exists (select from pg_class where oid::bigint = relation::bigint)`;
}
