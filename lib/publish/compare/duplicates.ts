// Applies `onDuplicate` by deleting the losers from staging, so that every later step sees a file that has none.

import type { RetryPolicy } from '../../backoff.ts';
import { lockLoad } from '../../db/advisory-locks.ts';
import { columnsOf, named } from '../../db/catalog/live-columns.ts';
import { countRows } from '../../db/catalog/live-table.ts';
import { raiseMemory } from '../../db/catalog/table-settings.ts';
import type { Connection, Sql } from '../../db/driver.ts';
import { identifier, identifiers, RECORD_COLUMN } from '../../db/identifiers.ts';
import type { LoadRow } from '../../db/ledger/loads.ts';
import { findLoad } from '../../db/ledger/loads.ts';
import { recordStagedRows } from '../../db/ledger/transitions.ts';
import { PLACE, ROW_BITS } from '../../db/staging/places.ts';
import type { StagingTable } from '../../db/staging/staging-tables.ts';
import { recordKeysTable } from '../../db/staging/staging-tables.ts';
import { withTableLocks } from '../../db/table-locks.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import { childrenOf, depthOf, hasRecordKey, needsPlaces, tablesInside } from '../../feed/duplicate-rules.ts';
import { type Column, sqlType } from '../../feed/feed.ts';
import { plural, printable } from '../../text.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import { planPublish } from '../plan.ts';
import { MAX_WORK_MEMORY } from '../prepare.ts';
import { stagedRows, valuesOf } from './row-source.ts';
import { latestRecords } from './staged-changes.ts';
import { touches } from './table-scope.ts';

/** How many rows each table has lost. */
type Losses = Map<TablePlan, number>;

/** Returns the load with its new counts. It acts once: the rows' places go in the same transaction. */
export async function settleDuplicates(sql: Connection, sealed: LoadRow, retryPolicy: RetryPolicy): Promise<LoadRow> {
  if (!sealed.plan.tables.some(({ onDuplicate }) => onDuplicate)) return sealed;
  return withTableLocks(sql, retryPolicy, async (tx, locks) => {
    await lockLoad(tx, sealed.id);
    const load = await findLoad(tx, sealed.id);
    if (load?.state !== 'publishing') return sealed;
    const plan = await planPublish(tx, load);
    const placed = plan.tables.filter(({ table }) => needsPlaces(load.plan, table)).map(({ staging }) => staging.name);
    if (!named(await columnsOf(tx, placed[0]), PLACE.name)) return load;
    await locks.exclusive(placed);
    await raiseMemory(tx, 'work_mem', MAX_WORK_MEMORY);
    await tx.unsafe(`set local default_statistics_target = 10; analyze ${placed.join(', ')}`);

    const losses: Losses = new Map();
    const warnings: string[] = [];
    for (const decider of decidersOf(plan)) warnings.push(...(await settleRecords(tx, plan, decider, losses)));
    const { conditionFor } = await latestRecords(tx, plan);
    // Those that take other rows with them come first, so that the others are settled among the rows that stay.
    const reach = ({ table }: TablePlan): number => childrenOf(load.plan, table).length;
    const tables = plan.tables
      .filter(({ table }) => table.onDuplicate)
      .sort((a, b) => depthOf(load.plan, a.table) - depthOf(load.plan, b.table) || reach(b) - reach(a));
    for (const table of tables) warnings.push(...(await settleRows(tx, plan, table, conditionFor(table), losses)));

    for (const name of placed) await tx.unsafe(`alter table ${name} drop column ${PLACE.name}`);
    const rows = plan.tables.map((table) => table.stagedRows - (losses.get(table) ?? 0));
    await recordStagedRows(tx, load, rows, warnings);
    return (await findLoad(tx, load.id)) as LoadRow;
  });
}

/** In a merge, a table whose key is the record's decides between whole records. With `merge.order: file` they are no duplicates. */
function decidersOf({ load: { plan }, scope, tables }: PublishPlan): TablePlan[] {
  if (scope !== 'keys' || plan.mergesInFileOrder) return [];
  const keyed = tables.filter(({ table }) => table.onDuplicate && hasRecordKey(table));
  // Each kind of record has its own.
  return plan.mergesByTable ? keyed : keyed.filter(({ table }) => depthOf(plan, table) === 0).slice(0, 1);
}

async function settleRecords(tx: Sql, plan: PublishPlan, decider: TablePlan, losses: Losses): Promise<string[]> {
  const { load, tables } = plan;
  const keys = (recordKeysTable(load) as StagingTable).name;
  const key = identifiers(load.plan.mergeKey.map(({ name }) => name));
  const lost = await temporaryTable(
    tx,
    `select * from (
      select ${RECORD_COLUMN} as record, ${choice(decider)}(${RECORD_COLUMN}) over (partition by ${key}) as winner, left(row(${key})::text, 200) as key
      from ${keys} where ${RECORD_COLUMN} > 0 and ${touches(plan, decider)}) records where record <> winner`,
  );
  // The keys are counted to prove that staging is whole, so the loser's stays, as the winner's.
  await tx.unsafe(
    `update ${keys} source set ${RECORD_COLUMN} = lost.winner from ${lost} lost where source.${RECORD_COLUMN} = lost.record`,
  );
  const removed: Losses = new Map();
  for (const table of tables)
    removed.set(table, await deleteRows(tx, table, lost, `source.${RECORD_COLUMN} = lost.record`));
  return report(tx, decider, lost, removed, losses);
}

async function settleRows(
  tx: Sql,
  { load, tables }: PublishPlan,
  table: TablePlan,
  condition: string,
  losses: Losses,
): Promise<string[]> {
  const source = await stagedRows(tx, table);
  const key = valuesOf(source, table.key);
  const isRepeated = table.key.map((name, at) => `${key[at]} ${named(source.columns, name)?.equals} repeated.k${at}`);
  const staged = table.key.map((name, at) => `source.${identifier(name)}::text as k${at}`);
  const lost = await temporaryTable(
    tx,
    `with repeated as materialized (
      select ${key.map((value, at) => `${value} as k${at}`).join(', ')}, ${choice(table)}(${PLACE.name}) as winner
      from ${source.table} source where ${condition} group by ${key.join(', ')} having count(*) > 1
    ), lost as (
      delete from ${source.table} source using repeated
      where ${isRepeated.join(' and ')} and source.${PLACE.name} <> repeated.winner and ${condition}
      returning source.${PLACE.name} >> ${ROW_BITS} as record, repeated.winner >> ${ROW_BITS} as winner,
        left(row(${key.join(', ')})::text, 200) as key, ${staged.join(', ')})
    table lost`,
  );
  const removed: Losses = new Map([[table, await countRows(tx, lost)]]);
  if (removed.get(table) === 0) return [];

  const children = childrenOf(load.plan, table.table);
  for (const { table: child, holders } of children) {
    const conditions = [
      `source.${PLACE.name} >> ${ROW_BITS} = lost.record and lost.record <> lost.winner`,
      ...holders.map((names, at) => {
        // The child may have as text what its parent has as a number.
        const type = sqlType(named(table.table.columns, table.key[at]) as Column);
        const texts = names.map((name) => `source.${identifier(name)}::text`);
        const typed = texts.map((text) => `xmlsluice.try_cast(${text}, null::${type})::text`);
        return `lost.k${at} collate "C" in (${[...texts, ...typed].join(', ')})`;
      }),
    ];
    const target = tables.find((each) => each.table === child) as TablePlan;
    removed.set(target, await deleteRows(tx, target, lost, conditions.join(' and ')));
  }
  const sentences = await report(tx, table, lost, removed, losses);
  const mixed = children.length > 0 ? await countRows(tx, `${lost} where record = winner`) : 0;
  const names = children.map((child) => child.table.name);
  if (mixed > 0)
    sentences.push(
      `For ${plural(mixed, 'duplicate')} in the winner's own record, the rows of ${names.join(', ')} stay.`,
    );
  const staying = tablesInside(load.plan, table.table).flatMap(({ name }) => (names.includes(name) ? [] : name));
  if (staying.length > 0)
    sentences.push(`All rows of ${staying.join(', ')} stay, as they are not tied to that key alone.`);
  return [sentences.join(' ')];
}

function choice({ table }: TablePlan): string {
  return table.onDuplicate === 'first' ? 'min' : 'max';
}

async function deleteRows(tx: Sql, { staging }: TablePlan, lost: string, condition: string): Promise<number> {
  const { count } = await tx.unsafe(
    `delete from ${staging.name} source where exists (select from ${lost} lost where ${condition})`,
  );
  return count;
}

/** Adds what one table's rule has `removed` to the `losses`, and gives its warning. */
async function report(tx: Sql, table: TablePlan, lost: string, removed: Losses, losses: Losses): Promise<string[]> {
  for (const [each, rows] of removed) losses.set(each, (losses.get(each) ?? 0) + rows);
  const [example] = await tx.unsafe<{ key: string }[]>(`select key from ${lost} order by record, key limit 1`);
  if (!example) return [];
  const { name, key, onDuplicate } = table.table;
  const others = [...removed]
    .filter(([each, rows]) => each !== table && rows > 0)
    .map(([each, rows]) => `${plural(rows, 'row')} of ${each.table.name}`);
  return [
    `${plural(removed.get(table) ?? 0, 'duplicate row')} of ${name} left out${others.length > 0 ? `, with ${others.join(' and ')}` : ''}: ` +
      `the ${onDuplicate} row with each key (${key.join(', ')}) was kept. One such key is ${printable(example.key)}.`,
  ];
}
