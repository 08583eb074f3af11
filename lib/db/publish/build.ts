// Prepares staging tables that will themselves go live, as a partition or as a new table.
import { codeOf } from '../../errors.ts';
import type { RetryPolicy } from '../../retry.ts';
import { GB } from '../../size.ts';
import { copyForeignKeys } from '../catalog/foreign-keys.ts';
import { addIndexes, copyIndexMarks, indexesOn, without } from '../catalog/indexes.ts';
import { copySettings, raiseMemory } from '../catalog/settings.ts';
import { UNIQUE_VIOLATION } from '../errors.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { recordSeconds } from '../ledger/transitions.ts';
import type { Sql } from '../sql.ts';
import { checkKeysAreUnique, stagedRows } from './row-source.ts';
import { waitForStaging } from './table-locks.ts';
import type { Target } from './targets.ts';
import { waitForOldSnapshots } from './waiting.ts';

/** Each statement commits by itself, so a publisher that runs out of time leaves its finished indexes to the next. */
export async function buildStaging(
  sql: Sql,
  load: LoadRow,
  targets: Target[],
  retryPolicy: RetryPolicy,
): Promise<void> {
  if (targets.length === 0) return;
  await waitForStaging(
    sql,
    targets.map(({ staging }) => staging.name),
    retryPolicy,
  );
  const started = performance.now();
  // The default of 64 MB sends a large sort to disk, and leaves no room for parallel workers.
  await raiseMemory(sql, 'maintenance_work_mem', GB);
  for (const target of targets) {
    const { staging, table } = target;
    await sql.unsafe(`alter table ${staging.name} set logged, reset (autovacuum_enabled)`);
    try {
      await matchLiveTable(sql, target);
    } catch (error) {
      // PostgreSQL names only one repeated key.
      if (codeOf(error) === UNIQUE_VIOLATION) await checkKeysAreUnique(sql, await stagedRows(sql, target), table.key);
      throw error;
    }
    await sql.unsafe(`analyze ${staging.name}`);
  }
  await recordSeconds(sql, load.id, { index: Math.round(performance.now() - started) / 1000 });
  if (load.plan.waitForOldSnapshots) await waitForOldSnapshots(sql, load.id, retryPolicy);
}

/** Gives staging whatever it lacks of the table's indexes, and of its present partition's settings and foreign keys. */
export async function matchLiveTable(sql: Sql, { staging, live, columns, indexes }: Target): Promise<void> {
  if (!live?.partition) return addIndexes(sql, staging.name, indexes.wanted);
  const ofPartition = without(await indexesOn(sql, live.partition), await indexesOn(sql, live.name));
  await copySettings(
    sql,
    live.partition,
    staging.name,
    columns.map(({ name }) => name),
  );
  await addIndexes(sql, staging.name, [...indexes.wanted, ...ofPartition]);
  await copyIndexMarks(sql, live.partition, staging.name);
  await copyForeignKeys(sql, live.partition, staging.name);
}
