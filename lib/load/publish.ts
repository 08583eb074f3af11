import type { RetryPolicy } from '../backoff.ts';
import type { Load } from '../batch/load-description.ts';
import { withFeedLock } from '../db/advisory-locks.ts';
import type { Connection } from '../db/driver.ts';
import { findLoad, forgetDryRun, type LoadRow, unfinishedLoads } from '../db/ledger/loads.ts';
import { reportsOf } from '../db/ledger/reports.ts';
import { recordReady, recordWaiting } from '../db/ledger/transitions.ts';
import { reasonToFail } from '../db/server-errors.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';
import { isStagingWhole } from '../db/staging/verify.ts';
import type { Findings } from '../publish/check/checks.ts';
import { NotPublished } from '../publish/check/checks.ts';
import { StaleHashesError } from '../publish/skip/index.ts';
import type { Report } from '../report.ts';
import { hasFailed, isUnfinished, reportedTables } from '../report.ts';
import { commitLoad } from './commit.ts';
import { endLoad, failAbandonedLoads, failLoadOnError } from './end.ts';
import { endExpiredHolds, holdAgain, holdLoad } from './held.ts';
import { decidePublishOrder } from './order.ts';
import { finishRestart, type Restage, restartLoad } from './restart.ts';

export interface PublishOptions {
  retryPolicy: RetryPolicy;
  restage: Restage;
  /** Called as the work on a load begins, and with no load as it ends. */
  onTurn?: (id?: string) => void;
}

/**
 * Publishes each of a feed's sealed loads that is next in order, and then the updates that were waiting for it.
 * Every step can be repeated after a crash. Returns the ids of the loads that it ended or held.
 */
export async function publishDueLoads(sql: Connection, feed: string, options: PublishOptions): Promise<string[]> {
  return withFeedLock(sql, feed, async () => {
    await failAbandonedLoads(sql);
    await endExpiredHolds(sql);
    const settled = new Set<string>();
    for (let before = -1; before < settled.size; ) {
      before = settled.size;
      for (const { id } of await unfinishedLoads(sql, feed)) {
        const isHeld = await failLoadOnError(sql, id, () => advance(sql, id, options));
        options.onTurn?.();
        if (isHeld || !isUnfinished((await findLoad(sql, id)) as LoadRow)) settled.add(id);
      }
    }
    await dropUnusedTables(sql);
    return [...settled];
  });
}

/** Takes a dry run as far as the load would go, removes it from the ledger, and returns the report that the load would have. */
export async function finishDryRun(sql: Connection, { id, feed }: Load, options: PublishOptions): Promise<Report> {
  const findings = await withFeedLock(sql, feed, () => failLoadOnError(sql, id, () => advance(sql, id, options)));
  const [report] = await reportsOf(sql, [id]);
  await forgetDryRun(sql, id);
  await dropUnusedTables(sql);
  const { checks = [], warnings = [], sample = [], results } = findings ?? {};
  return {
    ...report,
    state: report.state === 'publishing' ? 'published' : report.state,
    tables: results ? reportedTables(report, results) : report.tables,
    warnings: [...report.warnings, ...warnings],
    ...(checks.length > 0 && { checks }),
    dryRun: { sample },
  };
}

/** Takes a load as far as the order of the feed's files allows. Returns its findings if it has just been held, or tried. */
async function advance(sql: Connection, id: string, options: PublishOptions): Promise<Findings | undefined> {
  const load = await findLoad(sql, id);
  if (!load || !isUnfinished(load)) return undefined;
  options.onTurn?.(id);
  const decision = await decidePublishOrder(sql, load);
  // A load that a newer file has made obsolete need not even finish loading.
  if (decision.state === 'skipped' || (decision.state === 'failed' && load.state !== 'loading'))
    await endLoad(sql, id, decision.state, decision.reason);
  else if (load.state === 'loading') {
    if (load.restarts > 0 && (await finishRestart(sql, load, options.restage))) return advance(sql, id, options);
  } else if (decision.state === 'waiting') await recordWaiting(sql, id, decision.reason);
  else if (load.state !== 'held') return publishOrHold(sql, load, options);
  return undefined;
}

/** Fails a load. One that was approved is held again, so that it can be approved once the cause is fixed. */
export async function giveUpPublishing(sql: Connection, id: string, reason: string): Promise<void> {
  const load = await findLoad(sql, id);
  if (load?.approved && load.state === 'publishing') await holdAgain(sql, id, reason);
  else if (load?.state === 'publishing' || load?.state === 'loading')
    await endLoad(sql, id, 'failed', reason, load.state);
}

async function publishOrHold(sql: Connection, load: LoadRow, options: PublishOptions): Promise<Findings | undefined> {
  await recordReady(sql, load.id);
  try {
    if (await isStagingWhole(sql, load)) return void (await commitLoad(sql, load, options.retryPolicy));
  } catch (error) {
    // What a load has skipped may change while it is held, so it needs all of its records.
    if (error instanceof NotPublished && (load.dryRun || !load.counts?.unchanged)) {
      if (hasFailed(error.findings.checks)) await holdLoad(sql, load.id, error.findings);
      return error.findings;
    }
    const reason = load.approved ? reasonToFail(error) : undefined;
    if (reason !== undefined) return void (await holdAgain(sql, load.id, reason));
    if (!(error instanceof StaleHashesError || error instanceof NotPublished)) throw error;
  }
  await restartLoad(sql, load.id);
  return advance(sql, load.id, options);
}
