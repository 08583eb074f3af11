// Keeps a feed's hash set in step with its live rows. A row with no hash is never seen again, so its key is always
// compared: that is how records that share a key, or were merged or rejected, are kept.

import type { Destination } from '../../db/catalog/destinations.ts';
import { hasSameType, liveColumnOf, named, typeClause } from '../../db/catalog/live-columns.ts';
import { countRows, withPartition } from '../../db/catalog/live-table.ts';
import type { Sql } from '../../db/driver.ts';
import { HASH_COLUMN, identifier, identifiers, internal, RECORD_COLUMN } from '../../db/identifiers.ts';
import type { HashSet } from '../../db/ledger/hash-sets.ts';
import {
  editsOf,
  findHashSet,
  forgetEdits,
  forgetHashSet,
  saveHashSet,
  takeEditedKeys,
  tryToLockHashSet,
} from '../../db/ledger/hash-sets.ts';
import type { LoadRow } from '../../db/ledger/loads.ts';
import { rejectKeysSql } from '../../db/ledger/reject-keys.ts';
import { recordHashing } from '../../db/ledger/transitions.ts';
import type { StagingTable } from '../../db/staging/staging-tables.ts';
import { recordKeysTable } from '../../db/staging/staging-tables.ts';
import { hasAllKeys } from '../../db/staging/verify.ts';
import { SluiceError } from '../../errors.ts';
import { settlesAcrossRecords } from '../../feed/duplicate-rules.ts';
import { isFullFile } from '../../feed/modes.ts';
import type { Usage } from '../../rows/usage.ts';
import { NO_USAGE } from '../../rows/usage.ts';
import { hashSql } from '../compare/change-set.ts';
import type { RecordKeys } from '../compare/staged-changes.ts';
import type { PublishPlan } from '../plan.ts';
import { isForSwapping } from '../plan.ts';
import { canWatch, markAsWriting, signatureOf, watch } from './edits.ts';
import { seenTable } from './known-records.ts';

/** What the loaders skipped is no longer what is live. The file has to be read again, in full. */
export class StaleHashesError extends SluiceError {}

/** The rows of the hash set that no batch saw: each one's key, and its address. */
const UNSEEN = 'pg_temp.xmlsluice_unseen';
/** From this share of the records on, reading a whole table is faster than a look-up for each key. */
const LARGE_SHARE = 0.25;

export interface HeldHashes {
  /** If records were skipped: the keys whose rows may differ. */
  changedKeys: RecordKeys | undefined;
  /** Call it once the tables have their new rows. */
  update(): Promise<void>;
}

/** Decides whether a load keeps hashes. `maySkip` says that its file can be read again, should they stop holding. */
export async function startHashing(tx: Sql, load: LoadRow, tables: Destination[], maySkip: boolean): Promise<LoadRow> {
  if (!isFullFile(load.mode) || isForSwapping(load, tables) || !(await suitsHashes(tx, load, tables))) return load;
  const hashing = maySkip && (await currentHashSet(tx, load, tables)) ? 'skip' : 'keep';
  await recordHashing(tx, { ...load, hashing });
  if (hashing === 'skip') await tx.unsafe(`create unlogged table ${seenTable(load)} (numbers int8multirange)`);
  return { ...load, hashing };
}

/** What the skipped records' rows have read, which they cannot tell again. */
export async function usageOfSkipped(sql: Sql, { feed }: LoadRow, unchanged: number): Promise<Usage> {
  return (unchanged > 0 ? (await findHashSet(sql, feed))?.usage : undefined) ?? NO_USAGE;
}

/** Readies a full file's staged keys to be compared with the feed's set, or to become it. */
export async function prepareHashes(sql: Sql, plan: PublishPlan): Promise<void> {
  const { load } = plan;
  if (!skipsRecords(load) && !makesNewSet(plan)) return;
  const { name, plainName } = recordKeysTable(load) as StagingTable;
  const key = keyOf(load);
  await sql.unsafe(`analyze ${name}`);
  if (skipsRecords(load)) return;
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

/** Call it with other writers kept out, before any row is written. Throws a StaleHashesError. */
export async function holdHashes(tx: Sql, plan: PublishPlan): Promise<HeldHashes> {
  const { load, tables } = plan;
  const set = plan.scope === 'keys' || skipsRecords(load) ? await currentHashSet(tx, load, tables) : undefined;
  // Whatever is noted from here on is this load's doing.
  if (makesNewSet(plan)) await forgetEdits(tx, liveNames(tables), { includesTriggers: true });
  await markAsWriting(tx, liveNames(tables));
  return {
    changedKeys: skipsRecords(load) ? await findChangedKeys(tx, load, set) : undefined,
    update: () => updateHashes(tx, plan, load.hasStrayRows ? undefined : set),
  };
}

async function findChangedKeys(tx: Sql, load: LoadRow, set: HashSet | undefined): Promise<RecordKeys> {
  if (!set || load.hasStrayRows || !(await hasAllKeys(tx, load))) throw new StaleHashesError();
  const [staged, known, key] = [(recordKeysTable(load) as StagingTable).name, internal(set.name), keyOf(load)];
  await tx.unsafe(`
    create temporary table ${UNSEEN} on commit drop as
    select unseen.* from unnest((select '{(,)}'::int8multirange - coalesce(range_agg(numbers), '{}') from ${seenTable(load)})) gap, lateral (
      select ${key}, ctid as xmlsluice_tid from ${known}
      where ${RECORD_COLUMN} >= coalesce(lower(gap), 0) and ${RECORD_COLUMN} <= coalesce(upper(gap) - 1, ${Number.MAX_SAFE_INTEGER}) offset 0) unseen;
    analyze ${UNSEEN}`);
  const withStagedKey = (table: string): string =>
    `(select count(*) from ${table} where (${key}) in (select ${key} from ${staged}))`;
  const [{ shared }] = await tx.unsafe<{ shared: number }[]>(
    `select ${withStagedKey(known)} - ${withStagedKey(UNSEEN)} as shared`,
  );
  // Each skipped record must stand for a row of its own, and no other record may have its key.
  const records = await countRows(tx, known);
  if (shared > 0 || records - (await countRows(tx, UNSEEN)) !== load.counts?.unchanged) throw new StaleHashesError();

  const table = 'pg_temp.xmlsluice_changed_keys';
  await tx.unsafe(`
    create temporary table ${table} on commit drop as select ${key} from ${UNSEEN} union select ${key} from ${staged};
    analyze ${table}`);
  return { table, isLarge: (await countRows(tx, table)) > records * LARGE_SHARE };
}

/** `held` is the set that stood for the live rows until they were written. */
async function updateHashes(tx: Sql, plan: PublishPlan, held: HashSet | undefined): Promise<void> {
  const { load } = plan;
  const [staged, key] = [recordKeysTable(load) as StagingTable, keyOf(load)];
  const watched = plan.tables.flatMap(({ name, partition, table }) =>
    [name, ...(partition ? [internal(partition)] : [])].map((name) => ({
      name,
      key: table.mergeKey,
      columns: table.columns.map((column) => column.name),
    })),
  );
  const tables = watched.map(({ name }) => name);
  await markAsWriting(tx, []);
  let set = held && { ...held, usage: load.usage ?? held.usage };
  if (set && skipsRecords(load)) {
    await tx.unsafe(`
      delete from ${internal(set.name)} where ctid = any (array(select xmlsluice_tid from ${UNSEEN}));
      insert into ${internal(set.name)}
      select ${key}, ${RECORD_COLUMN}, case when count(*) over (partition by ${key}) = 1 then ${HASH_COLUMN} end from ${staged.name}
      order by ${RECORD_COLUMN}`);
  } else if (set) await forgetKeys(tx, set, key, `select ${key} from ${staged.name}`);
  else if (makesNewSet(plan) && (await suitsHashes(tx, load, plan.tables)) && (await hasAllKeys(tx, load))) {
    set = { name: staged.plainName, fingerprint: load.fingerprint, signature: '', usage: load.usage ?? NO_USAGE };
  } else return forgetHashSet(tx, load.feed);

  if (plan.scope === 'all' && load.counts?.rejected)
    await forgetKeys(tx, set, key, typedKeysSql(load, `(${rejectKeysSql(load.id)}) kept`));
  await watch(tx, watched, set.name !== staged.plainName);
  await forgetEdits(tx, tables, { includesTriggers: false });
  await saveHashSet(tx, load.feed, { ...set, signature: await signatureOf(tx, tables) });
}

/** Leaves each of some keys with one row, which has no hash. */
async function forgetKeys(tx: Sql, { name }: HashSet, key: string, keys: string): Promise<void> {
  await tx.unsafe(`
    delete from ${internal(name)} where (${key}) in (${keys});
    insert into ${internal(name)} select distinct *, 0, null::bytea from (${keys}) keys`);
}

/** `from` has each `key` as an array of texts. */
function typedKeysSql({ plan }: LoadRow, from: string): string {
  const values = plan.mergeKey.map(liveColumnOf).map((column, at) => `key[${at + 1}]::${typeClause(column)} as k${at}`);
  return `select ${values.join(', ')} from ${from}`;
}

/** The feed's hashes, less those of edited records, if they stand for its live rows. That lasts only while the caller keeps other writers out. */
async function currentHashSet(sql: Sql, load: LoadRow, destinations: Destination[]): Promise<HashSet | undefined> {
  const set = await findHashSet(sql, load.feed);
  if (set?.fingerprint !== load.fingerprint || !destinations.every(({ live }) => live)) return undefined;
  const tables = liveNames(destinations);
  if (set.signature !== (await signatureOf(sql, tables)) || !(await suitsHashes(sql, load, destinations)))
    return undefined;
  const edits = await editsOf(sql, tables);
  if (edits === 'none') return set;
  if (edits === 'unknown' || !(await tryToLockHashSet(sql, load.feed, set))) return undefined;
  await forgetKeys(sql, set, keyOf(load), typedKeysSql(load, await takeEditedKeys(sql, tables)));
  return set;
}

/** The user's own tables get no trigger. A key of the user's own type may make two records' rows look like one's. */
async function suitsHashes(sql: Sql, { plan }: LoadRow, destinations: Destination[]): Promise<boolean> {
  if (settlesAcrossRecords(plan)) return false;
  const keys = plan.mergeKey.map(liveColumnOf);
  const isPlain = ({ table, columns }: Destination): boolean =>
    !table.existing && table.mergeKey.every((name, at) => hasSameType(named(columns, name) ?? keys[at], keys[at]));
  return keys.length > 0 && destinations.every(isPlain) && (await canWatch(sql, liveNames(destinations)));
}

/** A file of one batch is quick to read anyway, and its tables are spared the trigger. */
function makesNewSet({ load, isForSwapping }: PublishPlan): boolean {
  const isLarge = (load.totals?.batches ?? 0) > 1;
  return load.hashing !== null && !load.hasStrayRows && !skipsRecords(load) && isLarge && !isForSwapping;
}

function skipsRecords({ counts }: LoadRow): boolean {
  return (counts?.unchanged ?? 0) > 0;
}

function keyOf({ plan }: LoadRow): string {
  return identifiers(plan.mergeKey.map(({ name }) => name));
}

function liveNames(destinations: Destination[]): string[] {
  return destinations.flatMap(({ live }) => (live ? withPartition(live) : []));
}
