import { NotYetError } from '../../errors.ts';
import type { Table } from '../../feed/feed.ts';
import { recordEnd } from '../../load/end.ts';
import { decidePublishOrder } from '../../load/order.ts';
import type { RetryPolicy } from '../../retry.ts';
import { type Index, indexesOfFeed } from '../catalog/indexes.ts';
import { inspectLiveTables, type LiveTable } from '../catalog/inspect.ts';
import { type IndexChanges, indexChanges } from '../catalog/reshape.ts';
import type { Connection, Sql } from '../connect.ts';
import { findLoad, type LoadRow } from '../ledger/loads.ts';
import { lockFeed, lockLoad } from '../locks.ts';
import { qualified } from '../names.ts';
import { stagingTables } from '../staging/create.ts';
import { withExclusiveLock } from './readers.ts';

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

export type Change = (tx: Sql, publications: Target[], lock: (tables: string[]) => Promise<void>) => Promise<void>;

/** Changes the live tables and marks the load as published, in one transaction and at most once. */
export async function commitLoad(
  sql: Connection,
  { id, feed }: LoadRow,
  retryPolicy: RetryPolicy,
  change: Change,
): Promise<void> {
  await withExclusiveLock(sql, retryPolicy, async (tx, lock) => {
    await lockFeed(tx, feed);
    await lockLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load?.state !== 'publishing') return;
    if ((await decidePublishOrder(tx, load)).state !== 'publishing')
      throw new NotYetError('Another load of the feed has come first.');
    const publications = await targetsOf(tx, load);
    // With its tables dropped, none of the feed's earlier loads is live any more.
    if (!publications.some(({ live }) => live))
      await tx`update xmlsluice.loads set publication = null where feed = ${feed}`;
    // First, so that readers wait for nothing but the change itself.
    await recordEnd(tx, load, 'published', null);
    await change(tx, publications, lock);
    await tx`
      update xmlsluice.loads set ended_at = clock_timestamp(),
        seconds = seconds || jsonb_build_object('publish', round(extract(epoch from clock_timestamp() - now()), 3))
      where id = ${id}`;
  });
}

export async function addWarning(tx: Sql, id: string, warning: string): Promise<void> {
  await tx`update xmlsluice.loads set warnings = warnings || ${tx.json([warning])} where id = ${id}`;
}

/** Enters a table in the ledger with its present partition, rows and indexes. */
export async function recordTable(
  tx: Sql,
  load: LoadRow,
  { table, ofFeed }: Target,
  partition: string,
  rows: number,
): Promise<void> {
  await tx`
    insert into xmlsluice.tables (schema, name, feed, partition, rows, indexes)
    values (${load.plan.schema}, ${table.name}, ${load.feed}, ${partition}, ${rows}, ${ofFeed.map(({ definition }) => definition)}::text[])
    on conflict (schema, name) do update
    set feed = excluded.feed, partition = excluded.partition, rows = excluded.rows, indexes = excluded.indexes`;
}
