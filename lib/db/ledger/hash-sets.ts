// xmlsluice.hash_sets and xmlsluice.edits: where a feed's record hashes are, and whether they still hold.
import { NO_USAGE, type Usage } from '../../rows/usage.ts';
import type { Sql } from '../driver.ts';
import { literal } from '../identifiers.ts';
import { temporaryTable } from '../temporary-table.ts';
import type { UsageV1 } from './stored.ts';

export interface HashSet {
  /** The name of its table, in the ledger's schema. */
  name: string;
  fingerprint: string;
  signature: string;
  /** What the live records' rows have read. Skipped records cannot tell that again. */
  usage: Usage;
}

/**
 * A set holds only while no note of an edit has been lost. PostgreSQL empties all unlogged tables after a crash, and
 * Aurora none. Either is safe, unless the set could outlast the notes.
 */
export async function findHashSet(sql: Sql, feed: string): Promise<HashSet | undefined> {
  const [set] = await sql<(Omit<HashSet, 'usage'> & { usage: UsageV1 })[]>`
    select name, fingerprint, signature, usage from xmlsluice.hash_sets
    where feed = ${feed} and exists (
      select from pg_class hashes, pg_class notes
      where hashes.oid = to_regclass(format('xmlsluice.%I', name)) and notes.oid = 'xmlsluice.edits'::regclass
        and (hashes.relpersistence = 'u' or notes.relpersistence = 'p'))`;
  return set;
}

export async function saveHashSet(
  tx: Sql,
  feed: string,
  { name, fingerprint, signature, usage }: HashSet,
): Promise<void> {
  // Paths that were only seen are left out, or the warning about one would outlive the records that had it.
  const { matched, visited, read } = usage;
  const stored: UsageV1 = { ...NO_USAGE, matched, visited, read };
  await forgetHashSet(tx, feed);
  await tx`insert into xmlsluice.hash_sets values (${feed}, ${name}, ${fingerprint}, ${signature}, ${tx.json({ ...stored })})`;
}

/** Its table is dropped with the next sweep. */
export async function forgetHashSet(tx: Sql, feed: string): Promise<void> {
  await tx`delete from xmlsluice.hash_sets where feed = ${feed}`;
}

/** Keeps the set from being replaced until the transaction ends. Returns false if another load has it. */
export async function tryToLockHashSet(tx: Sql, feed: string, { name }: HashSet): Promise<boolean> {
  return (
    (await tx`select from xmlsluice.hash_sets where feed = ${feed} and name = ${name} for update skip locked`).length >
    0
  );
}

/** Whether some tables, by their quoted names, have been edited, and if so whether the records' keys are known. */
export async function editsOf(sql: Sql, tables: string[]): Promise<'none' | 'known' | 'unknown'> {
  const [{ areKnown }] = await sql<{ areKnown: boolean | null }[]>`
    select bool_and(key is not null) as are_known from xmlsluice.edits where relation = any (${tables}::text[]::regclass[]::oid[])`;
  return areKnown === null ? 'none' : areKnown ? 'known' : 'unknown';
}

/** Moves the `key` of each edited record to a temporary table, and returns its name. */
export function takeEditedKeys(tx: Sql, tables: string[]): Promise<string> {
  const relations = tables.map((table) => `${literal(table)}::regclass`).join(', ');
  return temporaryTable(
    tx,
    `with taken as (delete from xmlsluice.edits where relation in (${relations}) and key is not null returning key) table taken`,
  );
}

/** The caller keeps other writers out. What the user's triggers did to these tables is an edit like any other. */
export async function forgetEdits(
  tx: Sql,
  tables: string[],
  { includesTriggers }: { includesTriggers: boolean },
): Promise<void> {
  await tx`
    delete from xmlsluice.edits
    where relation = any (${tables}::text[]::regclass[]::oid[]) and (${includesTriggers} or not by_trigger)
      or not exists (select from pg_class where oid = relation)`;
}
