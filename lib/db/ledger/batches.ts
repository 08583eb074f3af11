import type { Counts } from '../../report.ts';
import { mergeUsage, NO_USAGE, type Usage } from '../../rows/usage.ts';
import type { Sql } from '../connect.ts';
import type { LoadRow } from './loads.ts';

export async function batchCount(sql: Sql, id: string): Promise<number> {
  const [{ count }] = await sql<{ count: number }[]>`select count(*) from xmlsluice.batches where load = ${id}`;
  return count;
}

/** Adds up the batches so far. */
export async function countsOf(sql: Sql, { id, plan, totals }: LoadRow): Promise<Counts> {
  const [sums] = await sql<Omit<Counts, 'tables'>[]>`
    select coalesce(sum(records), 0) as records, coalesce(sum(loaded), 0) as loaded, coalesce(sum(rejected), 0) as rejected,
      coalesce(sum(filtered), 0) as filtered, coalesce(sum(mended), 0) as mended
    from xmlsluice.batches where load = ${id}`;
  const rows = await sql<{ rows: number }[]>`
    select sum(count)::bigint as rows from xmlsluice.batches, unnest(rows) with ordinality as each (count, position)
    where load = ${id} group by position order by position`;
  const tables = plan?.tables.map(({ name }, index) => ({ name, rows: rows[index]?.rows ?? 0 })) ?? [];
  return { ...sums, mended: sums.mended + (totals?.mended ?? 0), tables };
}

export async function usageOfLoad(sql: Sql, id: string): Promise<Usage> {
  let union = NO_USAGE;
  const distinct = sql<{ usage: Usage }[]>`select distinct usage from xmlsluice.batches where load = ${id}`;
  for await (const rows of distinct.cursor(100)) union = rows.map(({ usage }) => usage).reduce(mergeUsage, union);
  return union;
}
