// Decides, once, what publishing a load involves. The steps that follow read the plan, and know nothing of modes.

import { swapBlockers } from '../db/catalog/dependents.ts';
import type { Destination } from '../db/catalog/destinations.ts';
import { destinationsOf } from '../db/catalog/destinations.ts';
import type { Index } from '../db/catalog/indexes.ts';
import { indexesOfFeed, indexesOn, isPrimaryKey, keyFor, without } from '../db/catalog/indexes.ts';
import { columnChanges } from '../db/catalog/live-columns.ts';
import type { LiveTable } from '../db/catalog/live-table.ts';
import type { Sql } from '../db/driver.ts';
import { stagingName } from '../db/identifiers.ts';
import type { LoadRow } from '../db/ledger/loads.ts';
import { keyedTables } from '../db/ledger/reject-keys.ts';
import type { StagingTable } from '../db/staging/staging-tables.ts';
import { stagingTables } from '../db/staging/staging-tables.ts';
import { isFullFile, usesRecordKeys } from '../feed/modes.ts';
import { totalRows } from '../report.ts';
import { listSome } from '../text.ts';
import { idOffsets } from './collect/record-ids.ts';

/** Past this many rows in its first file, a feed that does not say otherwise gets tables for swapping. */
const MAX_ORDINARY_ROWS = 5_000_000;

export interface PublishPlan {
  load: LoadRow;
  /** The live rows that the file takes the place of: all, those with its records' keys, or none. */
  scope: 'all' | 'keys' | 'none';
  /** The feed is meant to swap, even if this load cannot. */
  isForSwapping: boolean;
  tables: TablePlan[];
  /** Says why a load that would have swapped does not. */
  warnings: string[];
}

export interface TablePlan extends Destination {
  /** Its staging becomes a new table, or takes the place of its partition, or is compared and written row by row. */
  action: 'adopt' | 'swap' | 'write';
  /** Rows with the same values in these columns are one row. */
  key: string[];
  /** The name of the one partition that it is to have, if any. */
  partition: string | null;
  staging: StagingTable;
  stagedRows: number;
  /** What to add to some of its staged columns. */
  idOffsets: Map<string, number> | undefined;
  indexes: IndexPlan;
}

export interface LiveTablePlan extends TablePlan {
  live: LiveTable;
}

/** What a table whose rows stay, or come back, is to look like. */
export type TableShape = Pick<LiveTablePlan, 'live' | 'columns' | 'indexes'>;

export type UndoPlan = TableShape & Pick<TablePlan, 'key'>;

export interface IndexPlan {
  ofFeed: Index[];
  /** Made for the feed, which no longer asks for them. */
  stale: Index[];
  /** All that the table is to have: the feed's and the user's. */
  wanted: Index[];
  /** Those of them that it does not have yet. */
  missing: Index[];
}

export function isLive(table: TablePlan): table is LiveTablePlan {
  return table.live !== undefined;
}

export function tablesTo({ tables }: PublishPlan, ...actions: TablePlan['action'][]): TablePlan[] {
  return tables.filter(({ action }) => actions.includes(action));
}

/** Without `replaceBy`, a feed's tables stay the kind that they were made as. */
export function isForSwapping({ plan, counts }: LoadRow, destinations: Destination[]): boolean {
  if (plan.replaceBy !== undefined) return plan.replaceBy === 'swap';
  const present = destinations.filter(({ live }) => live);
  if (present.length > 0) return present.every(({ live, table }) => live?.partition && !table.existing);
  return counts !== null && totalRows(counts) > MAX_ORDINARY_ROWS;
}

/** `blocker` is a reason not to swap that the catalog does not show. */
export async function planPublish(sql: Sql, load: LoadRow, blocker?: string): Promise<PublishPlan> {
  const destinations = await destinationsOf(sql, load);
  const scope = isFullFile(load.mode) ? 'all' : usesRecordKeys(load.mode) ? 'keys' : 'none';
  const isPartitioned = isForSwapping(load, destinations);
  const wantsSwap = scope === 'all' && isPartitioned;
  const blockers = wantsSwap ? [...(await blockersOf(sql, load, destinations)), ...(blocker ? [blocker] : [])] : [];

  const offsets = scope !== 'all' && destinations.some(({ live }) => live) ? await idOffsets(sql, load) : [];

  const tables: TablePlan[] = [];
  for (const [at, staging] of stagingTables(load).slice(0, destinations.length).entries()) {
    const { table, live, columns } = destinations[at];
    const action = scope === 'all' && !live ? 'adopt' : wantsSwap && blockers.length === 0 ? 'swap' : 'write';
    const newPartition = action === 'write' ? stagingName(load.number, `live${at}`, table.name) : staging.plainName;
    const indexes = await planIndexes(sql, await indexesOfFeed(sql, table), live, table.existing);
    // A key that the feed has given up is about to be dropped, so it no longer identifies rows.
    const hasKeys = live && !indexes.stale.some(isPrimaryKey);
    tables.push({
      ...destinations[at],
      action,
      key: hasKeys ? await keyFor(sql, live.name, table.key, columns) : table.key,
      partition: live && action === 'write' ? live.stored.partition : isPartitioned ? newPartition : null,
      staging,
      stagedRows: load.counts?.tables[at].rows ?? 0,
      idOffsets: offsets[at],
      indexes,
    });
  }
  const warning = `This load synced instead of swapping, because ${listSome(blockers, 5)}. To sync without this warning, set \`replaceBy: sync\`.`;
  return { load, scope, isForSwapping: isPartitioned, tables, warnings: blockers.length > 0 ? [warning] : [] };
}

async function blockersOf(sql: Sql, load: LoadRow, destinations: Destination[]): Promise<string[]> {
  const blockers: string[] = [];
  const keepsRows = Boolean(load.counts?.rejected) && (await keyedTables(sql, load.id)).length > 0;
  for (const { live, columns } of destinations) {
    if (live?.partition === null) blockers.push(`${live.label} is an ordinary table, until a load with --recreate`);
    else if (live && keepsRows && columnChanges(live.columns, columns).length > 0)
      blockers.push(`the columns of ${live.label} change, and rejected records may keep rows in it`);
    else if (live) blockers.push(...(await swapBlockers(sql, live)));
  }
  return blockers;
}

export async function planIndexes(
  sql: Sql,
  ofFeed: Index[],
  live: LiveTable | undefined,
  isUsers: boolean,
): Promise<IndexPlan> {
  const present = live ? await indexesOn(sql, live.name) : [];
  const lastOfFeed = live && !isUsers ? live.stored.indexes.map((definition) => ({ definition })) : [];
  const kept = without(present, without(lastOfFeed, ofFeed));
  const missing = without(ofFeed, kept);
  return { ofFeed, stale: present.filter((index) => !kept.includes(index)), wanted: [...kept, ...missing], missing };
}
