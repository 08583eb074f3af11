// xmlsluice.batches: one row for each batch that has been copied, until its load ends.

import { type Batch, recordCount } from '../../batch/batch.ts';
import type { Counts, LoadCounts, Repaired } from '../../report.ts';
import { sumOfRepaired } from '../../report.ts';
import { mergeUsage, NO_USAGE, type Usage } from '../../rows/usage.ts';
import type { RepairCounts } from '../../xml/rewrite.ts';
import type { Sql } from '../driver.ts';
import type { LoadRow } from './loads.ts';
import type { UsageV1 } from './stored.ts';

export interface BatchCounts {
  loaded: number;
  rejected: number;
  filtered: number;
  repairs: RepairCounts;
  /** Those of the loaded records that were skipped, as their hashes were known. */
  unchanged: number;
  hasStrayRows: boolean;
  /** For each of the feed's tables. */
  rows: number[];
}

/** Returns false if the batch has been copied before. A second delivery waits here for the first to commit or roll back. */
export async function claimBatch(tx: Sql, id: string, batch: Batch): Promise<boolean> {
  const { count } = await tx`
    insert into xmlsluice.batches (load, number, bytes, records)
    values (${id}, ${batch.number}, ${batch.body.length}, ${recordCount(batch)}) on conflict do nothing`;
  return count === 1;
}

export async function recordBatch(
  tx: Sql,
  id: string,
  number: number,
  counts: BatchCounts,
  usage: Usage,
): Promise<void> {
  const { loaded, rejected, filtered, repairs, unchanged, hasStrayRows, rows } = counts;
  await tx`
    update xmlsluice.batches
    set records = ${loaded + rejected + filtered}, loaded = ${loaded}, rejected = ${rejected}, filtered = ${filtered},
      mended = ${repairs.characters}, repaired_ampersands = ${repairs.ampersands}, repaired_entities = ${repairs.entities},
      unchanged = ${unchanged}, has_stray_rows = ${hasStrayRows}, rows = ${rows}::bigint[],
      usage = ${tx.json({ ...usage } satisfies UsageV1)}
    where load = ${id} and number = ${number}`;
}

export async function deleteBatches(tx: Sql, id: string): Promise<void> {
  await tx`delete from xmlsluice.batches where load = ${id}`;
}

/** How many records have been rejected, and how much XML has been copied from the first of them on. */
export async function rejectsSoFar(sql: Sql, id: string): Promise<{ rejected: number; bytesSinceFirst: number }> {
  const [sums] = await sql<{ rejected: number; bytesSinceFirst: number }[]>`
    select coalesce(sum(rejected), 0) as rejected, coalesce(sum(bytes), 0) as bytes_since_first from xmlsluice.batches
    where load = ${id} and number >= (select min(number) from xmlsluice.batches where load = ${id} and rejected > 0)`;
  return sums;
}

export async function copiedBatches(sql: Sql, id: string): Promise<number[]> {
  const batches = await sql<{ number: number }[]>`select number from xmlsluice.batches where load = ${id}`;
  return batches.map(({ number }) => number);
}

export async function batchCount(sql: Sql, id: string): Promise<number> {
  const [{ count }] = await sql<{ count: number }[]>`select count(*) from xmlsluice.batches where load = ${id}`;
  return count;
}

/** Adds up the batches so far. */
export async function countsOf(
  sql: Sql,
  { id, plan, totals }: LoadRow,
): Promise<Counts & Pick<LoadCounts, 'unchanged'>> {
  const [{ ampersands, entities, ...sums }] = await sql<
    (Omit<LoadCounts, 'tables' | 'repaired'> & Omit<Repaired, 'bytes'>)[]
  >`
    select coalesce(sum(records), 0) as records, coalesce(sum(loaded), 0) as loaded, coalesce(sum(rejected), 0) as rejected,
      coalesce(sum(filtered), 0) as filtered, coalesce(sum(mended), 0) as mended, coalesce(sum(unchanged), 0) as unchanged,
      coalesce(sum(repaired_ampersands), 0) as ampersands, coalesce(sum(repaired_entities), 0) as entities
    from xmlsluice.batches where load = ${id}`;
  const rows = await sql<{ rows: number }[]>`
    select sum(count)::bigint as rows from xmlsluice.batches, unnest(rows) with ordinality as each (count, position)
    where load = ${id} group by position order by position`;
  const tables = plan?.tables.map(({ name }, index) => ({ name, rows: rows[index]?.rows ?? 0 })) ?? [];
  return {
    ...sums,
    mended: sums.mended + (totals?.mended ?? 0),
    repaired: sumOfRepaired({ ampersands, entities, bytes: 0 }, totals?.repaired),
    tables,
  };
}

export async function usageOfLoad(sql: Sql, id: string): Promise<Usage> {
  let union = NO_USAGE;
  const distinct = sql<{ usage: UsageV1 }[]>`select distinct usage from xmlsluice.batches where load = ${id}`;
  for await (const rows of distinct.cursor(100))
    union = rows.map(({ usage }): Usage => usage).reduce(mergeUsage, union);
  return union;
}
