// Decides which changes are kept, for `changes` and for a rollback, so that the store stays bounded.

import { stagedType } from '../../db/catalog/conversions.ts';
import type { LiveColumn } from '../../db/catalog/live-columns.ts';
import { ownColumns } from '../../db/catalog/live-columns.ts';
import type { Sql } from '../../db/driver.ts';
import { changeSetsOf, createChangeSet, deleteChangeSets, type KeptChangeSet } from '../../db/ledger/change-sets.ts';
import { forgetRollback, type TableRow, tablesOfFeed } from '../../db/ledger/feed-tables.ts';
import { liveLoads } from '../../db/ledger/loads.ts';
import { isFullFile } from '../../feed/modes.ts';
import { totalWrites } from '../../report.ts';
import type { ChangeSet } from '../compare/change-set.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import type { Write } from '../write/write-rows.ts';

/** The rows that a feed's updates may keep. A feed that can roll a sync back may keep as many as its tables have. */
const MAX_KEPT_ROWS = 1_000_000;

const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0);

/** Makes a change set for each table that differs, unless the store has no room for an update's. */
export async function keepChanges(
  tx: Sql,
  { load, scope }: PublishPlan,
  changeSets: Map<TablePlan, ChangeSet>,
): Promise<Write[]> {
  const differences = [...changeSets.values()];
  const rows = sum(differences.map(({ counts }) => totalWrites(counts)));
  // The tables will have this many more rows by the time that `pruneChanges` looks.
  const growth = sum(differences.map(({ counts }) => counts.added - counts.removed));
  const isKept = scope === 'all' || rows <= (await limitFor(tx, load.feed, growth));
  return [...changeSets].map(([{ live, columns: ofFeed, table }, changeSet]): Write => {
    if (!live) return { ...changeSet, ofFeed };
    // The user's own columns too, so that a rollback brings a removed row back whole.
    const columns = [...ofFeed, ...ownColumns(live.columns, ofFeed)];
    async function open(rows: number): Promise<number | undefined> {
      const id = await createChangeSet(tx, {
        load: load.id,
        feed: load.feed,
        schema: load.plan.schema,
        name: table.name,
        columns: columns.map(({ name }) => name),
        types: ofFeed.map(displayType),
        key: changeSet.key,
        isKeyUnique: changeSet.isKeyUnique,
        rows,
      });
      return isKept ? id : undefined;
    }
    return { ...changeSet, ofFeed, keep: { columns, open } };
  });
}

/** An amount of money is stored with its currency sign, so it cannot be shown as a number. */
export function displayType(column: LiveColumn): string {
  return column.baseType === 'money' ? 'text' : stagedType(column);
}

async function limitFor(tx: Sql, feed: string, growth = 0): Promise<number> {
  const tables = await tablesOfFeed(tx, feed);
  return tables.some(needsChanges)
    ? Math.max(MAX_KEPT_ROWS, sum(tables.map(({ rows }) => rows)) + growth)
    : MAX_KEPT_ROWS;
}

function needsChanges({ previousRows, previousPartition }: TableRow): boolean {
  return previousRows !== null && previousPartition === null;
}

/** A full file, or new tables, make all earlier changes obsolete. */
export async function dropObsoleteChanges(tx: Sql, { load, scope }: PublishPlan): Promise<void> {
  if (scope === 'all' || load.recreate) await deleteChangeSets(tx, await changeSetsOf(tx, load.feed));
}

/** Drops the oldest changes once the updates have passed their limit. Returns a warning if that ends the rollback. */
export async function pruneChanges(tx: Sql, { load, scope }: PublishPlan): Promise<string[]> {
  if (scope === 'all') return [];
  const sets = await changeSetsOf(tx, load.feed);
  const [first] = await liveLoads(tx, load.feed);
  const ofUpdates = sets.filter((set) => set.load !== first.id || !isFullFile(first.mode));
  let excess = sum(ofUpdates.map(({ rows }) => rows)) - (await limitFor(tx, load.feed));
  if (excess <= 0) return [];

  // Whole loads go, oldest first. The sync is the oldest.
  const dropped: KeptChangeSet[] = [];
  for (const set of sets) {
    if (excess <= 0 && set.load !== dropped.at(-1)?.load) break;
    dropped.push(set);
    if (ofUpdates.includes(set)) excess -= set.rows;
  }
  await deleteChangeSets(tx, dropped);
  const tables = await tablesOfFeed(tx, load.feed);
  if (!tables.some(needsChanges)) return [];
  for (const table of tables) await forgetRollback(tx, table);
  return [
    'The updates since the last full file have changed more rows than are kept, so that file can no longer be rolled back.',
  ];
}
