// Record hashes stand for live rows only while nobody else changes those. Triggers note each edit, and a signature
// of the catalog notices the other ways.
import { BEFORE_EACH_ROW } from '../../db/catalog/write-effects.ts';
import type { Sql } from '../../db/driver.ts';
import { literal } from '../../db/identifiers.ts';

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

/** A table or a partition by its quoted name, with the feed's columns and those that hold the record's key. */
export interface Watched {
  name: string;
  columns: string[];
  key: string[];
}

/** A trigger that sees rows can have only one event. */
const ROWS_OF_EVENT = {
  insert: 'new table as new_rows',
  update: 'old table as old_rows new table as new_rows',
  delete: 'old table as old_rows',
};

/** Readers do not wait for this. `isSameFeed` says that triggers which are there already have the right columns. */
export async function watch(tx: Sql, tables: Watched[], isSameFeed: boolean): Promise<void> {
  for (const { name, columns, key } of tables) {
    const [{ isWatched, lists }] = await tx<{ isWatched: boolean; lists: string[] }[]>`
      select exists (select from pg_trigger where tgrelid = ${name}::text::regclass and tgname = ${`${TRIGGER}_update`}) as is_watched,
        array[${key}::text[]::text, ${columns}::text[]::text] as lists`;
    if (isWatched && isSameFeed) continue;
    const create = (trigger: string, event: string, action: string): Promise<unknown> =>
      tx.unsafe(`
        create or replace trigger ${trigger} after ${event} on ${name} ${action};
        alter table only ${name} enable always trigger ${trigger}`);
    await create(TRIGGER, 'truncate', 'execute function xmlsluice.note_edit()');
    for (const [event, rows] of Object.entries(ROWS_OF_EVENT))
      await create(
        `${TRIGGER}_${event}`,
        event,
        `referencing ${rows} execute function xmlsluice.note_edited_keys(${lists.map(literal).join(', ')})`,
      );
  }
}

/** Until the next call, the triggers pass over what this transaction's own statements write to these tables. */
export async function markAsWriting(tx: Sql, tables: string[]): Promise<void> {
  await tx`select set_config('xmlsluice.writing', array_to_string(${tables}::text[]::regclass[]::oid[], ','), true)`;
}

/** Changes if a table is rewritten or altered, an enum's label is renamed, or our trigger is off for even a moment. */
export async function signatureOf(sql: Sql, tables: string[]): Promise<string> {
  const [{ signature }] = await sql<{ signature: string }[]>`
    with own as (select unnest(${tables}::text[]::regclass[])::oid as oid),
      facts (fact) as (
        select row(oid, relname, relfilenode, relrowsecurity)::text from pg_class where oid in (table own)
        union all select row(attrelid, attnum, attname, atttypid, atttypmod, attcollation, attnotnull)::text
          from pg_attribute where attrelid in (table own)
        union all select row(oid, xmin)::text from pg_trigger where tgrelid in (table own) and tgname ^@ ${TRIGGER}
        union all select oid::text from pg_constraint where conrelid in (table own) and contype = 'c' or contypid <> 0
        union all select row(oid, enumlabel)::text from pg_enum)
    select encode(sha256(convert_to(string_agg(fact, '' order by fact collate "C"), 'UTF8')), 'hex') as signature from facts`;
  return signature;
}
