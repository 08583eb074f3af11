// Logical replication.
import type { Sql } from '../driver.ts';

/** The names of the publications that hold any of these tables. */
export async function publicationsOf(sql: Sql, tables: string[]): Promise<string[]> {
  const found = await sql<{ name: string }[]>`
    select distinct pubname as name from pg_publication_tables published
      join pg_namespace space on nspname = schemaname
      join pg_class class on (relnamespace, relname) = (space.oid, tablename)
    where class.oid = any (${tables}::text[]::regclass[]) order by 1`;
  return found.map(({ name }) => name);
}

/** Whether each logged table in the ledger's schema is published. A subscriber stops at one that it does not have. */
export async function isStagingPublished(sql: Sql): Promise<boolean> {
  const found = await sql`
    select from pg_publication where puballtables
    union all
    select from pg_publication_namespace where pnnspid = 'xmlsluice'::regnamespace`;
  return found.length > 0;
}

/** Those of the tables that cannot be published with deletes, because nothing identifies their rows. */
export async function withoutReplicaIdentity(sql: Sql, tables: string[]): Promise<string[]> {
  const found = await sql<{ name: string }[]>`
    select name from unnest(${tables}::text[]) name join pg_class on oid = name::regclass
    where relreplident = 'd' and not exists (select from pg_index where indrelid = oid and indisprimary)`;
  return found.map(({ name }) => name);
}
