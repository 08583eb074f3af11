import { isFullFile } from '../../feed/modes.ts';
import { hasSameType, liveColumnOf, named } from '../catalog/columns.ts';
import type { Destination } from '../catalog/destinations.ts';
import { canWatch, signatureOf } from '../catalog/edits.ts';
import { withPartition } from '../catalog/inspect.ts';
import { findHashSet, type HashSet, hasEdits } from '../ledger/hash-sets.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Sql } from '../sql.ts';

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

/** The base of the numbers of a load's entries. With a record's number added, it stays a safe integer. */
export function firstEntryOf({ number }: LoadRow): number {
  return (number % 2 ** 21) * 2 ** 32;
}
