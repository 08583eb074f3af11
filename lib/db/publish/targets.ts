import { type Destination, destinationsOf } from '../catalog/destinations.ts';
import { type Index, indexesOfFeed, indexesOn, without } from '../catalog/indexes.ts';
import type { LiveTable } from '../catalog/inspect.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Sql } from '../sql.ts';
import { type StagingTable, stagingTables } from '../staging/tables.ts';

/** One of a load's tables, and what publishing it involves. */
export interface Target extends Destination {
  staging: StagingTable;
  stagedRows: number;
  indexes: {
    ofFeed: Index[];
    /** Made for the feed, which no longer asks for them. */
    stale: Index[];
    /** All that the table is to have: the feed's and the user's. */
    wanted: Index[];
    /** Those of them that it does not have yet. */
    missing: Index[];
  };
}

export interface LiveTarget extends Target {
  live: LiveTable;
}

export function isLive(target: Target): target is LiveTarget {
  return target.live !== undefined;
}

export async function targetsOf(sql: Sql, load: LoadRow): Promise<Target[]> {
  const staging = stagingTables(load);
  const targets: Target[] = [];
  for (const [index, destination] of (await destinationsOf(sql, load)).entries()) {
    const stagedRows = load.counts?.tables[index].rows ?? 0;
    targets.push({ ...destination, staging: staging[index], stagedRows, indexes: await indexesFor(sql, destination) });
  }
  return targets;
}

async function indexesFor(sql: Sql, { table, live }: Destination): Promise<Target['indexes']> {
  const ofFeed = await indexesOfFeed(sql, table);
  const present = live ? await indexesOn(sql, live.name) : [];
  const lastOfFeed = live && !table.existing ? live.entry.indexes.map((definition) => ({ definition })) : [];
  const kept = without(present, without(lastOfFeed, ofFeed));
  const missing = without(ofFeed, kept);
  return { ofFeed, stale: present.filter((index) => !kept.includes(index)), wanted: [...kept, ...missing], missing };
}
