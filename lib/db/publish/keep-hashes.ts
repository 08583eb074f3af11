// Keeps a feed's hash set in step with its live rows. The set has one entry for each live record: its key, a number
// that no other entry has had, and its hash. An entry with no hash
// is never seen again, so its key is always compared: that is how records that share a key, or were merged, are kept.

import { usesRecordKeys } from '../../feed/modes.ts';
import { NO_USAGE } from '../../rows/usage.ts';
import { liveColumnOf } from '../catalog/columns.ts';
import { signatureOf, watch } from '../catalog/edits.ts';
import { forgetEdits, forgetHashSet, type HashSet, saveHashSet } from '../ledger/hash-sets.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { HASH_COLUMN, identifier, identifiers, internal, RECORD_COLUMN } from '../names.ts';
import type { Sql } from '../sql.ts';
import { liveNames, suitsHashes } from '../staging/hashes.ts';
import { recordKeysTable, type StagingTable } from '../staging/tables.ts';
import { hasAllKeys } from '../staging/verify.ts';
import { hashSql } from './differences.ts';
import { skipsRecords, UNSEEN } from './skipped-records.ts';
import { isForSwapping } from './table-kind.ts';
import type { Target } from './targets.ts';

/** A file of one batch is quick to read anyway, and its tables are spared the trigger. */
function makesNewSet(load: LoadRow, targets: Target[]): boolean {
  const isLarge = (load.totals?.batches ?? 0) > 1;
  return load.hashing !== null && !load.hasStrayRows && !skipsRecords(load) && isLarge && !isForSwapping(load, targets);
}

function keyOf({ plan }: LoadRow): string {
  return identifiers(plan.mergeKey.map(({ name }) => name));
}

/** Readies a full file's staged keys to become the feed's set. */
export async function prepareHashes(sql: Sql, load: LoadRow, targets: Target[]): Promise<void> {
  if (!makesNewSet(load, targets)) return;
  const { name, plainName } = recordKeysTable(load) as StagingTable;
  const key = keyOf(load);
  await sql.unsafe(`analyze ${name}`);
  // Most files repeat no key, which numbers show in half the time.
  const columns = load.plan.mergeKey.map(liveColumnOf);
  const hashOfKey = hashSql(
    columns.map((column) => identifier(column.name)),
    columns,
  );
  const [{ repeats }] = await sql.unsafe<{ repeats: number }[]>(
    `select count(*) - count(distinct ${hashOfKey}) as repeats from ${name}`,
  );
  if (repeats > 0)
    await sql.unsafe(`
    with repeated as materialized (select ${key} from ${name} group by ${key} having count(*) > 1)
    update ${name} set ${HASH_COLUMN} = null where exists (table repeated) and (${key}) in (table repeated)`);
  await sql.unsafe(`
    create index if not exists ${identifier(`${plainName}_hash`)} on ${name} (${HASH_COLUMN});
    create index if not exists ${identifier(`${plainName}_number`)} on ${name} (${RECORD_COLUMN});
    alter table ${name} reset (autovacuum_enabled)`);
}

/** Call it with other writers kept out, before any row is written. Whatever is noted from here on is this load's doing. */
export async function forgetEarlierEdits(tx: Sql, load: LoadRow, targets: Target[]): Promise<void> {
  if (makesNewSet(load, targets)) await forgetEdits(tx, liveNames(targets), { includesTriggers: true });
}

/** `set` is the one that held before the rows were written. `tables` are the quoted names of the live tables now. */
export async function updateHashes(
  tx: Sql,
  load: LoadRow,
  targets: Target[],
  set: HashSet | undefined,
  tables: string[],
): Promise<void> {
  const staged = recordKeysTable(load) as StagingTable;
  const key = keyOf(load);
  let kept = set && !load.hasStrayRows ? { ...set, usage: load.usage ?? set.usage } : undefined;
  if (kept && skipsRecords(load)) {
    await tx.unsafe(`
      delete from ${internal(kept.name)} where ctid = any (array(select xmlsluice_tid from ${UNSEEN}));
      insert into ${internal(kept.name)}
      select ${key}, ${RECORD_COLUMN}, case when count(*) over (partition by ${key}) = 1 then ${HASH_COLUMN} end from ${staged.name}
      order by ${RECORD_COLUMN}`);
  } else if (kept && usesRecordKeys(load.mode)) {
    await tx.unsafe(`
      delete from ${internal(kept.name)} where (${key}) in (select ${key} from ${staged.name});
      insert into ${internal(kept.name)} select distinct ${key}, 0, null::bytea from ${staged.name}`);
  } else if (makesNewSet(load, targets) && (await suitsHashes(tx, load, targets)) && (await hasAllKeys(tx, load))) {
    await watch(tx, tables);
    kept = { name: staged.plainName, fingerprint: load.fingerprint, signature: '', usage: load.usage ?? NO_USAGE };
  } else kept = undefined;

  if (!kept) return forgetHashSet(tx, load.feed);
  await forgetEdits(tx, tables, { includesTriggers: false });
  await saveHashSet(tx, load.feed, { ...kept, signature: await signatureOf(tx, tables) });
}
