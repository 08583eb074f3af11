import { withFeedLock } from '../db/advisory-locks.ts';
import type { Connection } from '../db/driver.ts';
import { findLoad, type LoadRow, unfinishedLoads } from '../db/ledger/loads.ts';
import { recordReady, recordWaiting } from '../db/ledger/transitions.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';
import { isStagingWhole } from '../db/staging/verify.ts';
import { StaleHashesError } from '../publish/skip/index.ts';
import { isUnfinished } from '../report.ts';
import type { RetryPolicy } from '../retry.ts';
import { commitLoad } from './commit.ts';
import { endLoad, failAbandonedLoads, failLoadOnError } from './end.ts';
import { decidePublishOrder } from './order.ts';
import { finishRestart, type Restage, restartLoad } from './restart.ts';

export interface PublishOptions {
  retryPolicy: RetryPolicy;
  restage: Restage;
}

/**
 * Publishes each of a feed's sealed loads that is next in order, and then the updates that were waiting for it.
 * Every step can be repeated after a crash. Returns the ids of the loads that it ended.
 */
export async function publishDueLoads(sql: Connection, feed: string, options: PublishOptions): Promise<string[]> {
  return withFeedLock(sql, feed, async () => {
    await failAbandonedLoads(sql);
    const ended: string[] = [];
    for (let before = -1; before < ended.length; ) {
      before = ended.length;
      for (const { id } of await unfinishedLoads(sql, feed)) {
        await failLoadOnError(sql, id, () => advance(sql, id, options));
        if (!isUnfinished((await findLoad(sql, id)) as LoadRow)) ended.push(id);
      }
    }
    await dropUnusedTables(sql);
    return ended;
  });
}

/** Takes a load as far as the order of the feed's files allows. */
async function advance(sql: Connection, id: string, options: PublishOptions): Promise<void> {
  const load = await findLoad(sql, id);
  if (!load || !isUnfinished(load)) return;
  const decision = await decidePublishOrder(sql, load);
  // A load that a newer file has made obsolete need not even finish loading.
  if (decision.state === 'skipped' || (decision.state === 'failed' && load.state !== 'loading'))
    return endLoad(sql, id, decision.state, decision.reason);
  if (load.state === 'loading') {
    if (load.restarts > 0 && (await finishRestart(sql, load, options.restage))) await advance(sql, id, options);
    return;
  }
  if (decision.state === 'waiting') return recordWaiting(sql, id, decision.reason);

  await recordReady(sql, id);
  try {
    if (await isStagingWhole(sql, load)) return await commitLoad(sql, load, options.retryPolicy);
  } catch (error) {
    if (!(error instanceof StaleHashesError)) throw error;
  }
  await restartLoad(sql, id);
  return advance(sql, id, options);
}
