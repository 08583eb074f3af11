import { LoadError } from '../../errors.ts';
import type { RetryPolicy } from '../../retry.ts';
import { formatCount } from '../../text.ts';
import { addIndexes } from '../catalog/indexes.ts';
import { liveColumnOf } from '../catalog/inspect.ts';
import { alterColumns, columnChanges, createLiveTable, dropStaleIndexes } from '../catalog/reshape.ts';
import type { Connection, Sql } from '../connect.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { internal } from '../names.ts';
import { buildIndexes } from './build.ts';
import { outlastOldSnapshots } from './readers.ts';
import { addWarning, commitLoad, recordTable, type Target, targetsOf } from './targets.ts';

/** Indexes the staging tables, then swaps them in for the live tables' partitions. */
export async function replaceTables(sql: Connection, load: LoadRow, retryPolicy: RetryPolicy): Promise<void> {
  const planned = await targetsOf(sql, load);
  checkShrink(load, planned);
  const started = performance.now();
  for (const { staging, table, wanted } of planned) await buildIndexes(sql, internal(staging), table, wanted);
  const index = Math.round(performance.now() - started) / 1000;
  await sql`update xmlsluice.loads set seconds = ${sql.json({ index })} || seconds where id = ${load.id}`;
  if (load.plan.waitForOldSnapshots) await outlastOldSnapshots(sql, load.id, retryPolicy);

  await commitLoad(sql, load, retryPolicy, async (tx, publications, lock) => {
    // Only an index that someone has made in the meantime is still missing.
    for (const { staging, wanted } of publications) await addIndexes(tx, internal(staging), wanted);
    for (const publication of publications) await recordSwap(tx, load, publication);
    await warnOfDroppedTables(tx, load);
    await lock(publications.flatMap(({ live, target }) => (live ? [target] : [])));
    for (const publication of publications) await swap(tx, load, publication);
  });
  // Autovacuum never analyzes a partitioned table, and plans for joins use its statistics.
  for (const { target } of planned) await sql.unsafe(`analyze (skip_locked) ${target}`);
}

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

async function recordSwap(tx: Sql, load: LoadRow, publication: Target): Promise<void> {
  const { table, live, staging, rows } = publication;
  await recordTable(tx, load, publication, staging, rows);
  await tx`
    update xmlsluice.tables set replaced_by = ${load.id}, previous_partition = ${live?.partition ?? null}, previous_rows = ${live?.rows ?? null}
    where schema = ${load.plan.schema} and name = ${table.name}`;
}

async function warnOfDroppedTables(tx: Sql, { id, feed }: LoadRow): Promise<void> {
  const left = await tx<{ label: string; exists: boolean }[]>`
    update xmlsluice.tables set replaced_by = null, previous_partition = null, previous_rows = null
    where feed = ${feed} and replaced_by is distinct from ${id}
    returning schema || '.' || name as label, to_regclass(format('%I.%I', schema, name)) is not null as exists`;
  for (const { label, exists } of left) {
    if (exists)
      await addWarning(
        tx,
        id,
        `The feed no longer has the table ${label}, which keeps its old rows. Drop it when it is not needed.`,
      );
  }
}

async function swap(tx: Sql, load: LoadRow, { table, target, live, staging, stale, wanted }: Target): Promise<void> {
  if (live) {
    await tx.unsafe(`alter table ${target} detach partition ${internal(live.partition)}`);
    await dropStaleIndexes(tx, live, stale);
    await alterColumns(tx, target, columnChanges(live.columns, table.columns.map(liveColumnOf)));
  } else await createLiveTable(tx, load.plan.schema, table);
  await addIndexes(tx, target, wanted);
  await tx.unsafe(`alter table ${target} attach partition ${internal(staging)} default`);
}
