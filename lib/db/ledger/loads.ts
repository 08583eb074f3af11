// Reads xmlsluice.loads.

import type { Totals } from '../../batch/batch.ts';
import type { Load } from '../../batch/load-description.ts';
import type { CheckResult, LoadState, Report } from '../../report.ts';
import { type LoadCounts, withWriteCounts } from '../../report.ts';
import type { Usage } from '../../rows/usage.ts';
import type { Declarations } from '../../xml/doctype.ts';
import type { Sql } from '../driver.ts';
import { type Plan, readPlan } from './feed-plan.ts';
import type { CheckV7, CountsV1, DeclarationsV1, StoredPlan, TotalsV1, UsageV1 } from './stored.ts';

/** A load as the ledger knows it. */
export interface LoadRow extends Omit<Load, 'uploadedAt' | 'canRestage' | 'dryRun' | 'asOf'> {
  dryRun: boolean;
  /** It was held, and someone has asked for it to be published. */
  approved: boolean;
  heldAt: Date | null;
  checks: CheckResult[];
  number: number;
  /** It belongs to a local command, and must end if that does. */
  ownedByProcess: boolean;
  /** How often its staging was emptied, to be filled again. */
  restarts: number;
  /** A full file may keep its records' hashes for the next one, and also skip the records whose hashes are known. */
  hashing: 'keep' | 'skip' | null;
  /** Some row does not hold its record's `merge.key`. */
  hasStrayRows: boolean;
  /** From its seal to its end, if it keeps hashes. */
  usage: Usage | null;
  uploadedAt: Date;
  state: LoadState;
  reason: string | null;
  startedAt: Date;
  endedAt: Date | null;
  /** Only a load that failed as it began has none. */
  plan: Plan;
  totals: Totals | null;
  counts: LoadCounts | null;
  seconds: Report['seconds'];
  warnings: string[];
  declarations: Declarations | null;
}

interface StoredRow
  extends Omit<LoadRow, 'ownedByProcess' | 'plan' | 'totals' | 'counts' | 'declarations' | 'usage' | 'checks'> {
  checks: CheckV7[];
  usage: UsageV1 | null;
  attended: boolean;
  plan: StoredPlan;
  totals: TotalsV1 | null;
  counts: CountsV1 | null;
  declarations: DeclarationsV1 | null;
}

/** What ordering needs to know of a load. */
export type LoadSummary = Pick<
  LoadRow,
  'id' | 'number' | 'fingerprint' | 'file' | 'digest' | 'mode' | 'serial' | 'uploadedAt' | 'hasStrayRows' | 'state'
>;

async function readRows(query: PromiseLike<StoredRow[]>): Promise<LoadRow[]> {
  return (await query).map(({ attended, plan, counts, ...row }) => ({
    ...row,
    ownedByProcess: attended,
    plan: plan && readPlan(plan),
    counts: counts && withWriteCounts(counts),
  }));
}

export async function findLoad(sql: Sql, id: string): Promise<LoadRow | undefined> {
  const [row] = await readRows(sql<StoredRow[]>`select * from xmlsluice.loads where id = ${id}`);
  return row;
}

export function unfinishedLoads(sql: Sql, feed: string): Promise<LoadRow[]> {
  return readRows(sql<StoredRow[]>`
    select * from xmlsluice.loads where feed = ${feed} and state in ('loading', 'publishing', 'waiting', 'held') and not dry_run
    order by serial, uploaded_at, number`);
}

/** Newest first: those that have been held for at least this many days. */
export function heldLoads(sql: Sql, days = 0): Promise<LoadRow[]> {
  return readRows(sql<StoredRow[]>`
    select * from xmlsluice.loads where state = 'held' and not dry_run and held_at <= clock_timestamp() - ${days}::int * interval '24 hours'
    order by number desc`);
}

/** Newest first. */
export function recentLoads(sql: Sql, feed: string | undefined, limit: number): Promise<LoadRow[]> {
  return readRows(sql<StoredRow[]>`
    select * from xmlsluice.loads where feed = coalesce(${feed ?? null}, feed) and not dry_run order by number desc limit ${limit}`);
}

/** The loads of a deployed stack whose state has changed since it was last written to the work bucket. */
export function unreportedLoads(sql: Sql, feed: string): Promise<LoadRow[]> {
  return readRows(sql<StoredRow[]>`
    select * from xmlsluice.loads
    where reported is distinct from state and feed = ${feed} and state not in ('loading', 'publishing') and not dry_run order by number`);
}

/** Every load, newest first. */
export async function* listLoads(sql: Sql): AsyncIterable<Pick<LoadRow, 'id' | 'feed' | 'file' | 'state' | 'reason'>> {
  const all = sql<
    LoadRow[]
  >`select id, feed, file, state, reason from xmlsluice.loads where not dry_run order by number desc`;
  for await (const page of all.cursor(500)) yield* page;
}

/** The loads that the live tables are made of, in the order of their publishing: the last full file and those since. */
export async function liveLoads(sql: Sql, feed: string): Promise<LoadSummary[]> {
  return sql<LoadSummary[]>`
    select id, number, fingerprint, file, digest, mode, serial, uploaded_at, has_stray_rows, state from xmlsluice.loads
    where feed = ${feed} and state = 'published' and publication >= (
      select coalesce(max(publication), 0) from xmlsluice.loads where feed = ${feed} and state = 'published' and mode = 'replace')
    order by publication`;
}

/** The records of the live loads, but for one. */
export async function liveRecordCount(sql: Sql, feed: string, except: string): Promise<number> {
  const ids = (await liveLoads(sql, feed)).map(({ id }) => id).filter((id) => id !== except);
  const [{ count }] = await sql<{ count: number }[]>`
    select coalesce(sum((counts ->> 'records')::bigint), 0)::bigint as count from xmlsluice.loads where id = any (${ids}::text[])`;
  return count;
}

/** The latest upload of the same bytes that came after a full file, and was skipped. */
export async function lastSkippedRepeat(
  sql: Sql,
  feed: string,
  { digest, uploadedAt }: LoadSummary,
): Promise<Pick<LoadSummary, 'file' | 'uploadedAt'> | undefined> {
  const [repeat] = await sql<LoadSummary[]>`
    select file, uploaded_at from xmlsluice.loads
    where feed = ${feed} and state = 'skipped' and not dry_run and mode = 'replace' and digest = ${digest} and uploaded_at > ${uploadedAt}
    order by uploaded_at desc limit 1`;
  return repeat;
}

/** The ids of the running loads that belong to a local process, and must end if it does. */
export async function loadsOwnedByProcesses(sql: Sql): Promise<string[]> {
  const loads = await sql<{ id: string }[]>`
    select id from xmlsluice.loads where attended and state in ('loading', 'publishing') or dry_run and state in ('waiting', 'held')`;
  return loads.map(({ id }) => id);
}

/** The id of a transaction that began after the load's last batch was committed. */
export async function sealingTransaction(sql: Sql, id: string): Promise<string> {
  const [{ xid }] = await sql<
    { xid: string }[]
  >`select sealed_by::xid::text as xid from xmlsluice.loads where id = ${id}`;
  return xid;
}

export async function forgetDryRun(sql: Sql, id: string): Promise<void> {
  await sql`delete from xmlsluice.loads where id = ${id} and dry_run`;
}

/** Removes a feed's loads and tables from the ledger. */
export async function forgetFeed(tx: Sql, feed: string): Promise<void> {
  await tx`delete from xmlsluice.changed_rows where change_set in (select id from xmlsluice.change_sets where feed = ${feed})`;
  await tx`delete from xmlsluice.tables where feed = ${feed}`;
  await tx`delete from xmlsluice.loads where feed = ${feed}`;
}
