// xmlsluice.hash_sets and xmlsluice.edits: where a feed's record hashes are, and whether they still hold.
import { NO_USAGE, type Usage } from '../../rows/usage.ts';
import type { Sql } from '../driver.ts';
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

/** `tables` are quoted names. */
export async function hasEdits(sql: Sql, tables: string[]): Promise<boolean> {
  return (
    (await sql`select from xmlsluice.edits where relation = any (${tables}::text[]::regclass[]::oid[]) limit 1`)
      .length > 0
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
