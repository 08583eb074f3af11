import type { Table } from '../../feed/feed.ts';
import { type Index, indexesOfFeed } from '../catalog/indexes.ts';
import { inspectLiveTables, type LiveTable } from '../catalog/inspect.ts';
import { type IndexChanges, indexChanges } from '../catalog/reshape.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { NO_ROLLBACK, type TableRow } from '../ledger/tables.ts';
import { qualified } from '../names.ts';
import type { Sql } from '../sql.ts';
import { stagingTables } from '../staging/create.ts';

/** One of a load's tables, and what publishing it involves. */
export interface Target extends IndexChanges {
  table: Table;
  /** The live table's quoted name. */
  target: string;
  live: LiveTable | undefined;
  staging: string;
  rows: number;
  ofFeed: Index[];
}

export async function targetsOf(sql: Sql, load: LoadRow): Promise<Target[]> {
  const lives = await inspectLiveTables(sql, load);
  const staging = stagingTables(load);
  const publications: Target[] = [];
  for (const [index, table] of load.plan.tables.entries()) {
    const live = lives[index];
    const ofFeed = await indexesOfFeed(sql, table);
    const target = qualified(load.plan.schema, table.name);
    const rows = load.counts?.tables[index].rows ?? 0;
    publications.push({
      table,
      target,
      live,
      staging: staging[index].name,
      rows,
      ofFeed,
      ...(await indexChanges(sql, live, ofFeed)),
    });
  }
  return publications;
}

/** A target's entry in the ledger, with the rollback that it had before. */
export function tableRowOf(
  { plan, feed }: LoadRow,
  { table, live, ofFeed }: Target,
  partition: string,
  rows: number,
): TableRow {
  const indexes = ofFeed.map(({ definition }) => definition);
  return { ...NO_ROLLBACK, ...live, schema: plan.schema, name: table.name, feed, partition, rows, indexes };
}
