// Record hashes stand for live rows only while nobody else changes those. A trigger notices every write, and a signature
// of the catalog notices the other ways.
import { BEFORE_EACH_ROW } from '../../db/catalog/write-effects.ts';
import type { Sql } from '../../db/driver.ts';

const TRIGGER = 'xmlsluice_edits';

/**
 * Whether these tables hold just the rows that are written to them, and our trigger would see every write. Inheritance
 * and a subscription get round it. Each function here takes quoted names, with the partition of a table for swapping.
 */
export async function canWatch(sql: Sql, tables: string[]): Promise<boolean> {
  const obstacles = await sql`
    with own as (select unnest(${tables}::text[]::regclass[])::oid as oid)
    select from pg_class where oid in (table own) and (relpersistence <> 'p' or not pg_has_role(relowner, 'usage'))
    union all select from pg_inherits where (inhrelid in (table own)) <> (inhparent in (table own))
    union all select from pg_subscription_rel where srrelid in (table own)
    union all select from pg_rewrite where ev_class in (table own)
    union all select from pg_trigger where tgrelid in (table own) and tgtype & ${BEFORE_EACH_ROW}::smallint = ${BEFORE_EACH_ROW}::smallint`;
  return obstacles.length === 0;
}

/** Readers do not wait for this. */
export async function watch(tx: Sql, tables: string[]): Promise<void> {
  const unwatched = await tx<{ name: string }[]>`
    select name from unnest(${tables}::text[]) name
    where not exists (select from pg_trigger where tgrelid = name::regclass and tgname = ${TRIGGER} and tgenabled = 'A')`;
  for (const { name } of unwatched) {
    await tx.unsafe(`
      create or replace trigger ${TRIGGER} after insert or update or delete or truncate on ${name}
        for each statement execute function xmlsluice.note_edit();
      alter table only ${name} enable always trigger ${TRIGGER}`);
  }
}

/** Changes if a table is rewritten or altered, an enum's label is renamed, or our trigger is off for even a moment. */
export async function signatureOf(sql: Sql, tables: string[]): Promise<string> {
  const [{ signature }] = await sql<{ signature: string }[]>`
    with own as (select unnest(${tables}::text[]::regclass[])::oid as oid),
      facts (fact) as (
        select row(oid, relname, relfilenode, relrowsecurity)::text from pg_class where oid in (table own)
        union all select row(attrelid, attnum, attname, atttypid, atttypmod, attcollation, attnotnull)::text
          from pg_attribute where attrelid in (table own)
        union all select row(oid, xmin)::text from pg_trigger where tgrelid in (table own) and tgname = ${TRIGGER}
        union all select oid::text from pg_constraint where conrelid in (table own) and contype = 'c' or contypid <> 0
        union all select row(oid, enumlabel)::text from pg_enum)
    select encode(sha256(convert_to(string_agg(fact, '' order by fact collate "C"), 'UTF8')), 'hex') as signature from facts`;
  return signature;
}
