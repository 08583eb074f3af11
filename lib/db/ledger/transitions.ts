// Writes xmlsluice.loads, in the order of a load's life.

import type { Totals } from '../../batch/batch.ts';
import type { Load } from '../../batch/load-description.ts';
import type { Counts, Report, WriteCounts } from '../../report.ts';
import { reportedTables } from '../../report.ts';
import type { Usage } from '../../rows/usage.ts';
import type { Declarations } from '../../xml/doctype.ts';
import type { Sql } from '../driver.ts';
import { countsOf, deleteBatches } from './batches.ts';
import { type Plan, storePlan } from './feed-plan.ts';
import type { LoadRow } from './loads.ts';
import { deleteRejectKeys } from './reject-keys.ts';
import type { CheckV7, CountsV1, DeclarationsV1, TotalsV1, UsageV1 } from './stored.ts';
import { deleteRejects } from './stored-rejects.ts';

/** Returns false if the ledger already has the load. The caller holds the load's lock. */
export async function insertLoad(
  tx: Sql,
  load: Load,
  plan: Plan | undefined,
  ownedByProcess: boolean,
): Promise<boolean> {
  // `on conflict` would use up a number each time.
  const { count } = await tx`
    insert into xmlsluice.loads (id, feed, fingerprint, file, source, digest, mode, serial, uploaded_at, force, recreate, dry_run, attended, plan, as_of, reissue)
    select ${load.id}, ${load.feed}, ${load.fingerprint}, ${load.file}, ${load.source}, ${load.digest}, ${load.mode},
      ${load.serial}::bigint, ${load.uploadedAt}::timestamptz, ${load.force}, ${load.recreate ?? false}, ${load.dryRun ?? false}, ${ownedByProcess},
      ${plan ? JSON.stringify(storePlan(plan)) : null}::text::jsonb, ${load.asOf ?? null}::text::timestamptz, ${load.reissue ?? false}
    where not exists (select from xmlsluice.loads where id = ${load.id})`;
  return count === 1;
}

export async function recordHashing(tx: Sql, { id, hashing }: LoadRow): Promise<void> {
  if (hashing !== null) await tx`update xmlsluice.loads set hashing = ${hashing} where id = ${id}`;
}

export async function recordDigest(sql: Sql, id: string, digest: string): Promise<void> {
  await sql`update xmlsluice.loads set digest = ${digest} where id = ${id}`;
}

export async function recordDeclarations(tx: Sql, id: string, declarations: Declarations): Promise<void> {
  const stored = JSON.stringify(declarations satisfies DeclarationsV1);
  await tx`update xmlsluice.loads set declarations = ${stored}::text::jsonb where id = ${id}`;
}

/** Once the totals are known, loaders can apply a `maxRejects` that is a percentage. */
export async function recordTotals(sql: Sql, id: string, totals: Totals): Promise<void> {
  const stored = sql.json({ ...totals } satisfies TotalsV1);
  await sql`update xmlsluice.loads set totals = ${stored} where id = ${id} and totals is null`;
}

export async function recordSeal(
  tx: Sql,
  id: string,
  counts: Counts,
  warnings: string[],
  usage: Usage | null,
): Promise<void> {
  await tx`
    update xmlsluice.loads
    set state = 'publishing', sealed_by = pg_current_xact_id(), counts = ${tx.json({ ...counts } satisfies CountsV1)},
      warnings = ${tx.json(warnings)}, usage = ${usage && JSON.stringify(usage satisfies UsageV1)}::text::jsonb,
      has_stray_rows = exists (select from xmlsluice.batches where load = ${id} and has_stray_rows),
      seconds = jsonb_build_object('copy', round(extract(epoch from clock_timestamp() - started_at), 3))
    where id = ${id}`;
}

/** A load that waits no longer depends on the process that brought it. A new reason to wait is reported again. */
export async function recordWaiting(sql: Sql, id: string, reason: string): Promise<void> {
  await sql`
    update xmlsluice.loads
    set state = 'waiting', reason = ${reason}, reported = case when reason = ${reason} then reported end, attended = false
    where id = ${id} and state in ('publishing', 'waiting')`;
}

export async function recordReady(sql: Sql, id: string): Promise<void> {
  await sql`update xmlsluice.loads set state = 'publishing', reason = null, reported = null where id = ${id} and state = 'waiting'`;
}

/** Like a waiting load, it no longer depends on its process. `written` is what it would write, if that is known. */
export async function recordHeld(
  tx: Sql,
  load: LoadRow,
  reason: string,
  checks = load.checks,
  written?: WriteCounts[],
): Promise<void> {
  const tables: CountsV1['tables'] | undefined = load.counts?.tables.map((table, at) => {
    const { added, changed, removed } = written?.[at] ?? table;
    return { ...table, added, changed, removed };
  });
  await tx`
    update xmlsluice.loads
    set state = 'held', reason = ${reason}, held_at = coalesce(held_at, clock_timestamp()), approved = false, attended = false,
      reported = null, checks = ${JSON.stringify(checks satisfies CheckV7[])}::text::jsonb, counts = counts || ${JSON.stringify({ tables })}::text::jsonb
    where id = ${load.id} and state = 'publishing'`;
}

export async function recordApproved(sql: Sql, id: string): Promise<void> {
  await sql`update xmlsluice.loads set state = 'publishing', approved = true, reason = null where id = ${id} and state = 'held'`;
}

/** Forgets all that was copied. The totals stay, as the same file gives the same batches. */
export async function recordRestart(tx: Sql, id: string): Promise<void> {
  await deleteBatches(tx, id);
  await deleteRejects(tx, id);
  await deleteRejectKeys(tx, id);
  await tx`
    update xmlsluice.loads set state = 'loading', restarts = restarts + 1, counts = null, sealed_by = null, warnings = '[]',
      has_rejected_rows = false
    where id = ${id}`;
}

/** Returns false if the live rows of the load's rejects are in its staging already. */
export async function claimRejectedRows(tx: Sql, id: string): Promise<boolean> {
  return (
    (await tx`update xmlsluice.loads set has_rejected_rows = true where id = ${id} and not has_rejected_rows`).count ===
    1
  );
}

/** The reverse. It also drops the warnings that begin with one of `prefixes`. Returns false if there were no such rows. */
export async function releaseRejectedRows(tx: Sql, id: string, prefixes: string[]): Promise<boolean> {
  const { count } = await tx`
    update xmlsluice.loads set has_rejected_rows = false,
      warnings = to_jsonb(array(select text from jsonb_array_elements_text(warnings) text where not text ^@ any (${prefixes}::text[])))
    where id = ${id} and has_rejected_rows`;
  return count === 1;
}

/** `rows` are what each staging table has now. A snapshot from before this transaction lacks some of them. */
export async function recordStagedRows(
  tx: Sql,
  { id, plan }: LoadRow,
  rows: number[],
  warnings: string[],
): Promise<void> {
  const tables: CountsV1['tables'] = plan.tables.map(({ name }, at) => ({ name, rows: rows[at] }));
  await tx`update xmlsluice.loads set counts = counts || ${tx.json({ tables })}, sealed_by = pg_current_xact_id() where id = ${id}`;
  await addWarnings(tx, id, warnings);
}

/** The first measurement of a stage is kept, because a repeat finds most of the work done. */
export async function recordSeconds(sql: Sql, id: string, seconds: Report['seconds']): Promise<void> {
  await sql`update xmlsluice.loads set seconds = ${sql.json(seconds)} || seconds where id = ${id}`;
}

export async function addWarnings(tx: Sql, id: string, warnings: string[]): Promise<void> {
  if (warnings.length > 0)
    await tx`update xmlsluice.loads set warnings = warnings || ${tx.json(warnings)} where id = ${id}`;
}

/** The caller holds the load's lock. */
export async function recordEnd(
  tx: Sql,
  load: LoadRow,
  state: 'published' | 'failed' | 'skipped',
  reason: string | null,
): Promise<void> {
  const { tables, ...ofRecords } = load.counts ?? (await countsOf(tx, load));
  // A held load's counts say what it would have written.
  const counts: CountsV1 = { ...ofRecords, tables: tables.map(({ name, rows }) => ({ name, rows })) };
  await tx`
    update xmlsluice.loads
    set state = ${state}, reason = ${reason}, counts = ${tx.json({ ...counts })}, ended_at = clock_timestamp(), usage = null,
      publication = case when ${state === 'published'} then nextval('xmlsluice.publications') end
    where id = ${load.id}`;
  await deleteBatches(tx, load.id);
  if (state !== 'published') await deleteRejectKeys(tx, load.id);
}

/** The last statement of the transaction that publishes a load. */
export async function recordPublished(
  tx: Sql,
  { id, mode, counts }: LoadRow,
  written: (WriteCounts & { rows: number })[],
  checks: CheckV7[],
): Promise<void> {
  const tables: CountsV1['tables'] = reportedTables({ mode, tables: counts?.tables ?? [] }, written);
  await tx`
    update xmlsluice.loads set ended_at = clock_timestamp(), counts = counts || ${tx.json({ tables })}, checks = ${JSON.stringify(checks)}::text::jsonb,
      seconds = seconds || jsonb_build_object('publish', round(extract(epoch from clock_timestamp() - now()), 3))
    where id = ${id}`;
}

/** For a feed whose tables are gone: none of its earlier loads is live any more. */
export async function forgetPublications(tx: Sql, feed: string): Promise<void> {
  await tx`update xmlsluice.loads set publication = null where feed = ${feed} and publication is not null`;
}

export async function recordRolledBack(tx: Sql, ids: string[]): Promise<void> {
  await tx`update xmlsluice.loads set state = 'rolled_back' where id = any (${ids}::text[])`;
}

export async function recordReported(sql: Sql, { id, state }: LoadRow): Promise<void> {
  await sql`update xmlsluice.loads set reported = ${state} where id = ${id}`;
}
