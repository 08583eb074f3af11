// A full file that skipped its unchanged records is published like a merge: of the records that it did read, and of the
// live ones that it did not have.

import { SluiceError } from '../../errors.ts';
import { countRows } from '../catalog/inspect.ts';
import type { HashSet } from '../ledger/hash-sets.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { identifiers, internal, RECORD_COLUMN } from '../names.ts';
import type { Sql } from '../sql.ts';
import { recordKeysTable, type StagingTable, seenTable } from '../staging/tables.ts';
import { hasAllKeys } from '../staging/verify.ts';

/** What the loaders skipped is no longer what is live. The file has to be read again, in full. */
export class StaleHashesError extends SluiceError {}

/** The entries of the hash set that no batch saw: each one's key, and its `tid`. */
export const UNSEEN = 'pg_temp.xmlsluice_unseen';

/** From this share of the records on, reading a whole table is faster than a look-up for each key. */
const LARGE_SHARE = 0.25;

export function skipsRecords({ counts }: LoadRow): boolean {
  return (counts?.unchanged ?? 0) > 0;
}

/** Returns a table of the keys whose rows may differ. The caller keeps other writers out. */
export async function touchedKeys(
  tx: Sql,
  load: LoadRow,
  set: HashSet | undefined,
): Promise<{ table: string; isLarge: boolean }> {
  if (!set || load.hasStrayRows || !(await hasAllKeys(tx, load))) throw new StaleHashesError();
  const staged = (recordKeysTable(load) as StagingTable).name;
  const key = identifiers(load.plan.mergeKey.map(({ name }) => name));
  await tx.unsafe(`
    create temporary table ${UNSEEN} on commit drop as
    select entries.* from unnest((select '{(,)}'::int8multirange - coalesce(range_agg(numbers), '{}') from ${seenTable(load)})) gap, lateral (
      select ${key}, ctid as xmlsluice_tid from ${internal(set.name)}
      where ${RECORD_COLUMN} >= coalesce(lower(gap), 0) and ${RECORD_COLUMN} <= coalesce(upper(gap) - 1, ${Number.MAX_SAFE_INTEGER}) offset 0) entries;
    analyze ${UNSEEN}`);
  const withStagedKey = (table: string): string =>
    `(select count(*) from ${table} where (${key}) in (select ${key} from ${staged}))`;
  const [{ shared }] = await tx.unsafe<{ shared: number }[]>(
    `select ${withStagedKey(internal(set.name))} - ${withStagedKey(UNSEEN)} as shared`,
  );
  const unseen = await countRows(tx, UNSEEN);
  // Each skipped record must stand for an entry of its own, and no other record may have its key.
  const entries = await countRows(tx, internal(set.name));
  if (shared > 0 || entries - unseen !== load.counts?.unchanged) throw new StaleHashesError();

  const table = 'pg_temp.xmlsluice_touched';
  await tx.unsafe(`
    create temporary table ${table} on commit drop as
    select ${key} from ${UNSEEN} union select ${key} from ${staged};
    analyze ${table}`);
  return { table, isLarge: (await countRows(tx, table)) > entries * LARGE_SHARE };
}
