// A rejected record is not a withdrawn one. A full file leaves its live rows alone, until a later file brings their key.

import type { LiveColumn } from '../../db/catalog/live-columns.ts';
import { collateClause, named, unlimitedType } from '../../db/catalog/live-columns.ts';
import { countRows } from '../../db/catalog/live-table.ts';
import type { Connection, Sql } from '../../db/driver.ts';
import { identifier, identifiers } from '../../db/identifiers.ts';
import { type LoadRow, liveLoads } from '../../db/ledger/loads.ts';
import { deleteRejectKeys, keyedTables, rejectKeysSql } from '../../db/ledger/reject-keys.ts';
import { claimRejectedRows, recordStagedRows, releaseRejectedRows } from '../../db/ledger/transitions.ts';
import type { TableLocks } from '../../db/table-locks.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import { plural } from '../../text.ts';
import type { LiveTablePlan, PublishPlan, TablePlan } from '../plan.ts';
import { isLive, planPublish, tablesTo } from '../plan.ts';
import type { ChangeSet, KeyScope } from './change-set.ts';
import { hasKey, imageSql, isListed, liveValues } from './change-set.ts';
import { stagedRows, valuesOf } from './row-source.ts';

/** A table, and a query for the keys that some rejects have in it: `number`, `record`, and `k0`, `k1` and so on. */
interface RejectKeys {
  table: LiveTablePlan;
  columns: string[];
  keys: string;
}

/** The `number` of each key that a file has rows for, and of each that has kept a live row. */
const BROUGHT = 'pg_temp.xmlsluice_brought_keys';
const USED = 'pg_temp.xmlsluice_used_keys';

/** How the warnings begin. */
const KEPT = 'The live rows of rejected records were kept: ';
const AT_RISK = 'Rows that were removed from ';

/** Takes the rows of a full file's rejects out of the removals. */
export async function spareRejected(
  tx: Sql,
  plan: PublishPlan,
  changeSets: Map<TablePlan, ChangeSet>,
): Promise<string[]> {
  if (plan.scope !== 'all' || !plan.load.counts?.rejected || tablesTo(plan, 'swap').length > 0) return [];
  return keepRows(
    tx,
    plan,
    async (table, isRejected) => {
      const changeSet = changeSets.get(table) as ChangeSet;
      const [{ count }] = await tx.unsafe<{ count: number }[]>(`
      with found as (
        select list.ctid as listed, keys.number from ${changeSet.list} list join ${table.name} live on ${isListed('live')} ${isRejected}
        where list.source_tid is null
      ), used as (insert into ${USED} select distinct number from found),
      spared as (delete from ${changeSet.list} where ctid in (select listed from found) returning 1)
      select count(*) from spared`);
      changeSet.counts.removed -= count;
      changeSet.spared = count;
      return count;
    },
    (table) => (changeSets.get(table)?.counts.removed ?? 0) > 0,
  );
}

/** For a swap: copies the rows of its rejects into staging, once, and says so. The load's counts then include them. */
export async function stageRejected(sql: Connection, plan: PublishPlan): Promise<boolean> {
  const { load } = plan;
  if (!load.counts?.rejected || tablesTo(plan, 'swap').length === 0) return false;
  return sql.begin(async (tx) => {
    if (!(await claimRejectedRows(tx, load.id))) return false;
    const rows = plan.tables.map(({ stagedRows }) => stagedRows);
    const warnings = await keepRows(
      tx,
      plan,
      async (table, isRejected) => {
        const names = table.columns.map(({ name }) => name);
        const [{ count }] = await tx.unsafe<{ count: number }[]>(`
        with found as (
          select live.ctid as tid, keys.number from ${table.name} live ${isRejected}
          where not ${isStagedSql(table)}
        ), used as (insert into ${USED} select distinct number from found),
        copied as (
          insert into ${table.staging.name} (${identifiers(names)})
          select ${identifiers(names)} from ${table.name} where ctid = any (array(select tid from found)) returning 1)
        select count(*) from copied`);
        rows[plan.tables.indexOf(table)] += count;
        return count;
      },
      () => true,
    );
    await recordStagedRows(tx, load, rows, warnings);
    return true;
  });
}

/** A live row's own key may have moved to another record. */
function isStagedSql({ key, staging }: TablePlan): string {
  const isSame = key.map((name) => `staged.${identifier(name)} = live.${identifier(name)}`).join(' and ') || 'false';
  return `exists (select from ${staging.name} staged where ${isSame})`;
}

/** Someone has edited the live rows of a swap's rejects since they were copied. */
export class StaleCopiesError extends Error {}

/** Call it before a swap. It keeps other writers out from then on. */
export async function checkStagedRejected(tx: Sql, plan: PublishPlan, locks: TableLocks): Promise<void> {
  if (!plan.load.counts?.rejected || tablesTo(plan, 'swap').length === 0) return;
  const keyed = await rejectKeysOf(tx, plan, plan.load.id);
  await locks.againstWriters(keyed.map(({ table }) => table.name));
  for (const { table, columns, keys } of keyed) {
    const typed = await temporaryTable(tx, keys);
    const rowsOf = (from: string): string =>
      `select ${imageSql(liveValues(table.columns))} from ${from} live where exists (select from ${typed} keys where ${hasKey(liveColumns(table, columns))})`;
    const differences = await tx.unsafe(`
      with copies as (${rowsOf(table.staging.name)})
      (table copies except all ${rowsOf(table.name)})
      union all (${rowsOf(table.name)} and not ${isStagedSql(table)} except all table copies) limit 1`);
    if (differences.length > 0) throw new StaleCopiesError();
  }
}

/** Takes the copies out again, when they are stale, or may become so while a load is held. */
export async function unstageRejected(tx: Sql, load: LoadRow): Promise<void> {
  if (!(await releaseRejectedRows(tx, load.id, [KEPT, AT_RISK]))) return;
  const plan = await planPublish(tx, load);
  const rows = plan.tables.map(({ stagedRows }) => stagedRows);
  for (const { table, columns, keys } of await rejectKeysOf(tx, plan, load.id)) {
    const isCopy = hasKey(liveColumns(table, columns), valuesOf(await stagedRows(tx, table), columns));
    const { count } = await tx.unsafe(`delete from ${table.staging.name} source using (${keys}) keys where ${isCopy}`);
    rows[plan.tables.indexOf(table)] -= count;
  }
  await recordStagedRows(tx, load, rows, []);
}

/** For an update: the rows that the last full file kept, and that this one has the keys for. They are no longer kept. */
export async function takeOverRejected(tx: Sql, plan: PublishPlan): Promise<Map<TablePlan, KeyScope>> {
  const scopes = new Map<TablePlan, KeyScope>();
  const [{ id } = plan.load] = await liveLoads(tx, plan.load.feed);
  const keyed = plan.scope === 'all' ? [] : await rejectKeysOf(tx, plan, id);
  if (keyed.length === 0) return scopes;
  await findBroughtKeys(tx, id, keyed);
  for (const { table, columns, keys } of keyed) {
    const distinct = `select distinct ${columns.map((_, at) => `k${at}`).join(', ')} from (${keys}) keys`;
    const brought = await temporaryTable(tx, `${distinct} where number in (table ${BROUGHT})`);
    if ((await countRows(tx, brought)) > 0) scopes.set(table, { columns, keys: `table ${brought}` });
  }
  await deleteRejectKeys(tx, id, `number in (table ${BROUGHT})`);
  return scopes;
}

/** `keep` gets a join from `live` rows to the `keys` of rejects, notes those that it uses, and counts the rows. Returns warnings. */
async function keepRows(
  tx: Sql,
  plan: PublishPlan,
  keep: (table: LiveTablePlan, isRejected: string) => Promise<number>,
  removesRows: (table: TablePlan) => boolean,
): Promise<string[]> {
  const { id, counts, hasStrayRows } = plan.load;
  const keyed = await rejectKeysOf(tx, plan, id);
  await findBroughtKeys(tx, id, keyed);
  const known = new Map<TablePlan, number>();
  // The rows of a key that an accepted record has too cannot be told apart.
  const isKnown = `bool_and(is_valid and number not in (table ${BROUGHT}))`;
  for (const { table, keys } of keyed)
    known.set(
      table,
      await countRows(tx, `(select record from (${keys}) keys group by record having ${isKnown}) records`),
    );
  await tx.unsafe(`create temporary table ${USED} (number bigint) on commit drop`);

  const kept: string[] = [];
  for (const { table, columns, keys } of keyed) {
    const left = await temporaryTable(tx, `select * from (${keys}) keys where number not in (table ${BROUGHT})`);
    const rows = await keep(table, `join ${left} keys on ${hasKey(liveColumns(table, columns))}`);
    if (rows > 0) kept.push(`${plural(rows, 'row')} of ${table.table.name}`);
  }
  // A swap may look for its rows again, and a history has versions of rows that were deleted by hand.
  const needsAll = plan.tables.some(({ action, table }) => action === 'swap' || table.history);
  await deleteRejectKeys(tx, id, needsAll ? `number in (table ${BROUGHT})` : `number not in (table ${USED})`);

  const atRisk = plan.tables
    .filter(
      (table) =>
        table.dropped || (table.live && removesRows(table) && (hasStrayRows || known.get(table) !== counts?.rejected)),
    )
    .map(({ table }) => table.name);
  return [
    ...(kept.length > 0 ? [`${KEPT}${kept.join(', ')}. Loading the fixed records replaces them.`] : []),
    ...(atRisk.length > 0
      ? [
          `${AT_RISK}${atRisk.join(', ')} may belong to rejected records, as no key tells them apart. Load the fixed records${plan.load.recreate ? '' : ', or roll back'}.`,
        ]
      : []),
  ];
}

export async function rejectKeysOf(tx: Sql, { tables }: PublishPlan, load: string): Promise<RejectKeys[]> {
  const keyed = await keyedTables(tx, load);
  return tables.filter(isLive).flatMap((table) => {
    const { columns } = keyed.find((each) => each.table === table.table.name) ?? {};
    if (!columns?.every((name) => named(table.columns, name))) return [];
    const values = liveColumns(table, columns).map(
      (column, at) => `xmlsluice.try_cast(key[${at + 1}], null::${unlimitedType(column)})${collateClause(column)}`,
    );
    const keys = `
      select number, record, is_record_key, ${values.map((value, at) => `${value} as k${at}`).join(', ')},
        num_nonnulls(${values.join(', ')}) = cardinality(key) as is_valid
      from (${rejectKeysSql(load, table.table.name)}) stored`;
    return { table, columns, keys };
  });
}

/** A record's key that is staged for one table counts for all of them. */
async function findBroughtKeys(tx: Sql, load: string, keyed: RejectKeys[]): Promise<void> {
  const found = ['select null::bigint as number, null::bigint as record, false as is_record_key where false'];
  for (const { table, columns, keys } of keyed) {
    const isStaged = hasKey(liveColumns(table, columns), valuesOf(await stagedRows(tx, table), columns));
    const typed = await temporaryTable(tx, keys);
    found.push(
      `select number, record, is_record_key from ${typed} keys where exists (select from ${table.staging.name} source where ${isStaged})`,
    );
  }
  await tx.unsafe(`
    create temporary table ${BROUGHT} on commit drop as with found as (${found.join(' union all ')})
    select number from found
    union select number from (${rejectKeysSql(load)}) stored where is_record_key and record in (select record from found where is_record_key);
    analyze ${BROUGHT}`);
}

function liveColumns({ columns }: TablePlan, names: string[]): LiveColumn[] {
  return names.map((name) => named(columns, name) as LiveColumn);
}
