import { LoadError } from '../../errors.ts';
import { formatCount } from '../../text.ts';
import { addIndexes } from '../catalog/indexes.ts';
import { liveColumnOf } from '../catalog/inspect.ts';
import { alterColumns, columnChanges, createLiveTable, dropStaleIndexes } from '../catalog/reshape.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { NO_ROLLBACK, saveTable, tablesOfFeed } from '../ledger/tables.ts';
import { recordSeconds } from '../ledger/transitions.ts';
import { internal, qualified } from '../names.ts';
import type { Sql } from '../sql.ts';
import { buildIndexes } from './build.ts';
import type { PublishMethod } from './method.ts';
import { waitForOldSnapshots } from './readers.ts';
import { type Target, tableRowOf } from './targets.ts';

/** Indexes the staging tables, then swaps them in for the live tables' partitions. */
export const swap: PublishMethod = {
  async prepare(sql, load, targets, retryPolicy): Promise<void> {
    checkShrink(load, targets);
    const started = performance.now();
    for (const { staging, table, wanted } of targets) await buildIndexes(sql, internal(staging), table, wanted);
    await recordSeconds(sql, load.id, { index: Math.round(performance.now() - started) / 1000 });
    if (load.plan.waitForOldSnapshots) await waitForOldSnapshots(sql, load.id, retryPolicy);
  },

  async apply(tx, load, targets, lock): Promise<string[]> {
    // Only an index that someone has made in the meantime is still missing.
    for (const { staging, wanted } of targets) await addIndexes(tx, internal(staging), wanted);
    for (const target of targets) {
      const { live, staging, rows } = target;
      const rollback = {
        replacedBy: load.id,
        previousPartition: live?.partition ?? null,
        previousRows: live?.rows ?? null,
      };
      await saveTable(tx, { ...tableRowOf(load, target, staging, rows), ...rollback });
    }
    const warnings = await releaseFormerTables(tx, load);
    await lock(targets.flatMap(({ live, target }) => (live ? [target] : [])));
    for (const target of targets) await swapIn(tx, load, target);
    return warnings;
  },

  async finish(sql, targets): Promise<void> {
    // Autovacuum never analyzes a partitioned table, and plans for joins use its statistics.
    for (const { target } of targets) await sql.unsafe(`analyze (skip_locked) ${target}`);
  },
};

function checkShrink({ plan, force, counts }: LoadRow, publications: Target[]): void {
  const before = publications.reduce((sum, { live }) => sum + (live?.rows ?? 0), 0);
  const after = publications.reduce((sum, { rows }) => sum + rows, 0);
  if (force) return;
  if (before > 0 && counts?.loaded === 0 && counts.rejected > 0) {
    throw new LoadError(
      'Every record was rejected, which would leave the live tables empty. Fix the file or the feed.',
    );
  }
  if (plan.maxShrinkPercent === undefined || (before - after) * 100 <= before * plan.maxShrinkPercent) return;
  throw new LoadError(
    `The file has ${formatCount(after)} rows and the live tables have ${formatCount(before)}: a drop of more than ` +
      `\`maxShrink\`, ${plan.maxShrinkPercent}%. If the file is complete, load it with --force.`,
  );
}

/** Tables that the feed no longer has take no part in a rollback. Returns a warning for each that still exists. */
async function releaseFormerTables(tx: Sql, { id, feed }: LoadRow): Promise<string[]> {
  const warnings: string[] = [];
  for (const table of await tablesOfFeed(tx, feed)) {
    if (table.replacedBy === id) continue;
    await saveTable(tx, { ...table, ...NO_ROLLBACK });
    const [{ exists }] = await tx`select to_regclass(${qualified(table.schema, table.name)}) is not null as exists`;
    const label = `${table.schema}.${table.name}`;
    if (exists)
      warnings.push(
        `The feed no longer has the table ${label}, which keeps its old rows. Drop it when it is not needed.`,
      );
  }
  return warnings;
}

async function swapIn(tx: Sql, load: LoadRow, { table, target, live, staging, stale, wanted }: Target): Promise<void> {
  if (live) {
    await tx.unsafe(`alter table ${target} detach partition ${internal(live.partition)}`);
    await dropStaleIndexes(tx, live, stale);
    await alterColumns(tx, target, columnChanges(live.columns, table.columns.map(liveColumnOf)));
  } else await createLiveTable(tx, load.plan.schema, table);
  await addIndexes(tx, target, wanted);
  await tx.unsafe(`alter table ${target} attach partition ${internal(staging)} default`);
}
