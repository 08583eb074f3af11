// Prepares staging tables that will themselves go live, as a partition or as a new table.

import type { RetryPolicy } from '../../backoff.ts';
import { markedConnections } from '../../db/advisory-locks.ts';
import { copyForeignKeys } from '../../db/catalog/foreign-keys.ts';
import { addIndexes, copyIndexMarks, indexesOn, without } from '../../db/catalog/indexes.ts';
import { copyOwnerAndGrants, copySettings, raiseMemory } from '../../db/catalog/table-settings.ts';
import type { Sql } from '../../db/driver.ts';
import type { LoadRow } from '../../db/ledger/loads.ts';
import { sealingTransaction } from '../../db/ledger/loads.ts';
import { recordSeconds } from '../../db/ledger/transitions.ts';
import { UNIQUE_VIOLATION } from '../../db/server-errors.ts';
import type { RunningTransaction } from '../../db/table-locks.ts';
import { waitForStaging, waitForTransactions } from '../../db/table-locks.ts';
import { lastingWork } from '../../db/time-limit.ts';
import { codeOf } from '../../errors.ts';
import { GB } from '../../size.ts';
import { checkKeysAreUnique, stagedRows } from '../compare/row-source.ts';
import type { LiveTablePlan, TablePlan } from '../plan.ts';

/** Each statement commits by itself, so a publisher that runs out of time leaves its finished indexes to the next. */
export async function buildStaging(
  sql: Sql,
  load: LoadRow,
  targets: TablePlan[],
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
    await lastingWork(sql, () => sql.unsafe(`alter table ${staging.name} set logged, reset (autovacuum_enabled)`));
    try {
      await lastingWork(sql, () => matchLiveTable(sql, target));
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

/** Under the lock: only what someone has added in the meantime is still missing. */
export async function finishStaging(tx: Sql, table: LiveTablePlan): Promise<void> {
  await matchLiveTable(tx, table);
  await copyOwnerAndGrants(tx, table.live.partition as string, table.staging.name);
}

/** Gives staging whatever it lacks of the table's indexes, and of its present partition's settings and foreign keys. */
async function matchLiveTable(sql: Sql, { staging, live, columns, indexes }: TablePlan): Promise<void> {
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

/**
 * A snapshot from before the last batch sees only some of the staged rows. A REPEATABLE READ transaction that held
 * one, and first touched the table after staging had taken its place, would read half a load.
 */
async function waitForOldSnapshots(sql: Sql, loadId: string, retryPolicy: RetryPolicy): Promise<void> {
  const sealedBy = await sealingTransaction(sql, loadId);
  const old = await sql<RunningTransaction[]>`
    select pid, virtualxid as id from pg_stat_activity join pg_locks using (pid)
    where datname = current_database() and usesysid is not null and pid not in (${markedConnections(sql)})
      and locktype = 'virtualxid' and virtualxid = virtualtransaction
      and pid not in (select pid from pg_stat_progress_vacuum)
      and age(backend_xmin) >= age(${sealedBy}::text::xid)`;
  await waitForTransactions(sql, old, 'began before the load was complete, and could see only part of it', retryPolicy);
}
