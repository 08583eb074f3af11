// A table made for swapping is a partitioned table with one partition. Swapping that partition changes every row at
// once, and leaves the user's views, grants and indexes in place.

import { alterTable, columnChanges } from '../catalog/columns.ts';
import { dropForeignKeys } from '../catalog/foreign-keys.ts';
import { addIndexes, dropIndexes } from '../catalog/indexes.ts';
import type { LiveTable } from '../catalog/inspect.ts';
import { copyOwnerAndGrants } from '../catalog/settings.ts';
import { forgetHashSet } from '../ledger/hash-sets.ts';
import type { Sql } from '../sql.ts';
import { buildStaging, matchLiveTable } from './build.ts';
import type { Published, PublishMethod } from './method.ts';
import { adoptAsPartition, dropOldTables } from './new-table.ts';
import { checkShrink } from './shrink.ts';
import { isLive, type LiveTarget } from './targets.ts';

export const swap: PublishMethod = {
  async prepare(sql, load, targets, retryPolicy): Promise<void> {
    await checkShrink(load, targets, async () => targets.reduce((sum, { live }) => sum + (live?.entry.rows ?? 0), 0));
    await buildStaging(sql, load, targets, retryPolicy);
  },

  async apply(tx, load, targets, locks): Promise<Published> {
    await forgetHashSet(tx, load.feed);
    const present = targets.filter(isLive);
    for (const target of present) {
      // Only what someone has added in the meantime is still missing.
      await matchLiveTable(tx, target);
      await copyOwnerAndGrants(tx, target.live.partition as string, target.staging.name);
    }
    const warnings = await dropOldTables(tx, targets, locks);
    await locks.exclusive([...present.map(({ name }) => name), ...targets.map(({ staging }) => staging.name)]);
    for (const target of targets) await (isLive(target) ? swapIn(tx, target) : adoptAsPartition(tx, load, target));

    const tables = targets.map(({ live, staging, stagedRows }) => ({
      rows: stagedRows,
      added: stagedRows,
      changed: 0,
      removed: live?.entry.rows ?? 0,
      partition: staging.plainName,
      previousPartition: live?.entry.partition ?? null,
    }));
    return { tables, warnings };
  },
};

async function swapIn(tx: Sql, { live, columns, staging, indexes }: LiveTarget): Promise<void> {
  await replacePartition(tx, live, staging.name, async () => {
    await dropIndexes(tx, live.entry.schema, live.name, indexes.stale);
    await alterTable(tx, live.name, columnChanges(live.columns, columns));
    await addIndexes(tx, live.name, indexes.wanted);
  });
}

/** `reshape` runs while the table has no partition, so that its changes cost nothing. */
export async function replacePartition(
  tx: Sql,
  { name, partition }: LiveTable,
  replacement: string,
  reshape: () => Promise<void>,
): Promise<void> {
  await tx.unsafe(`alter table ${name} detach partition ${partition}`);
  // A detached partition keeps them, and its old rows would go on restricting deletes in the user's other tables.
  await dropForeignKeys(tx, partition as string);
  await reshape();
  await tx.unsafe(`alter table ${name} attach partition ${replacement} default`);
}
