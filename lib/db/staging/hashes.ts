// Decides whether a load can use record hashes, and looks a batch's up. They are only a shortcut, so any doubt rules it out.
import { codeOf } from '../../errors.ts';
import { isFullFile } from '../../feed/modes.ts';
import { HASH_BYTES } from '../../rows/record-hashes.ts';
import { hasSameType, liveColumnOf, named } from '../catalog/columns.ts';
import type { Destination } from '../catalog/destinations.ts';
import { canWatch, signatureOf } from '../catalog/edits.ts';
import { withPartition } from '../catalog/inspect.ts';
import { findHashSet, type HashSet, hasEdits } from '../ledger/hash-sets.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { HASH_COLUMN, internal } from '../names.ts';
import type { Sql, Transaction } from '../sql.ts';
import { seenTable } from './tables.ts';

const UNDEFINED_TABLE = '42P01';

export function liveNames(destinations: Destination[]): string[] {
  return destinations.flatMap(({ live }) => (live ? withPartition(live) : []));
}

/** The user's own tables get no trigger. A key of the user's own type may make two records' rows look like one's. */
export async function suitsHashes(sql: Sql, { plan }: LoadRow, destinations: Destination[]): Promise<boolean> {
  const keys = plan.mergeKey.map(liveColumnOf);
  const isPlain = ({ table, columns }: Destination): boolean =>
    !table.existing && table.mergeKey.every((name, at) => hasSameType(named(columns, name) ?? keys[at], keys[at]));
  return keys.length > 0 && destinations.every(isPlain) && (await canWatch(sql, liveNames(destinations)));
}

/** The feed's hashes, if they stand for its live rows. That lasts only while the caller keeps other writers out. */
export async function currentHashSet(
  sql: Sql,
  load: LoadRow,
  destinations: Destination[],
): Promise<HashSet | undefined> {
  const set = await findHashSet(sql, load.feed);
  if (set?.fingerprint !== load.fingerprint || !destinations.every(({ live }) => live)) return undefined;
  const tables = liveNames(destinations);
  const holds = set.signature === (await signatureOf(sql, tables)) && !(await hasEdits(sql, tables));
  return holds && (await suitsHashes(sql, load, destinations)) ? set : undefined;
}

/** `maySkip` says that the file can be read again, should the hashes stop holding before it is published. */
export async function chooseHashing(
  sql: Sql,
  load: LoadRow,
  destinations: Destination[],
  maySkip: boolean,
): Promise<LoadRow['hashing']> {
  if (!isFullFile(load.mode) || !(await suitsHashes(sql, load, destinations))) return null;
  return maySkip && (await currentHashSet(sql, load, destinations)) ? 'skip' : 'keep';
}

/** Notes which of a batch's hashes are known, and returns the indexes of the others. Undefined means all. */
export async function findUnknownRecords(
  tx: Transaction,
  load: LoadRow,
  hashes: Buffer,
): Promise<number[] | undefined> {
  const set = await findHashSet(tx, load.feed);
  if (!set) return undefined;
  // `offset 0` keeps it to one look-up for each hash, however small the planner takes the set to be.
  const lookUp = `
    with checked as (
      select index, hash, (select true from ${internal(set.name)} where ${HASH_COLUMN} = hash limit 1) as is_known
      from generate_series(0, $2::integer - 1) index, substring($1::bytea, index * ${HASH_BYTES} + 1, ${HASH_BYTES}) hash offset 0
    ), sorted as (
      select array_agg(hash) filter (where is_known) as known, array_agg(index) filter (where is_known is null) as unknown from checked
    ), seen as (insert into ${seenTable(load)} select known from sorted)
    select coalesce(unknown, '{}') as unknown from sorted`;
  try {
    const [{ unknown }] = await tx.savepoint((step) =>
      step.unsafe<{ unknown: number[] }[]>(lookUp, [hashes, hashes.length / HASH_BYTES]),
    );
    return unknown.sort((a, b) => a - b);
  } catch (error) {
    // Another load has just replaced the set.
    if (codeOf(error) === UNDEFINED_TABLE) return undefined;
    throw error;
  }
}
