import { findLoad, type LoadRow, unfinishedLoads } from '../db/ledger/loads.ts';
import {
  addWarnings,
  forgetPublications,
  recordEnd,
  recordPublishTime,
  recordReady,
  recordWaiting,
} from '../db/ledger/transitions.ts';
import { lockLoad, withFeedLock } from '../db/locks.ts';
import { choosePublishMethod } from '../db/publish/choose.ts';
import { withExclusiveLock } from '../db/publish/readers.ts';
import { targetsOf } from '../db/publish/targets.ts';
import type { Connection } from '../db/sql.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';
import { NotYetError } from '../errors.ts';
import { isUnfinished } from '../report.ts';
import type { RetryPolicy } from '../retry.ts';
import { endLoad, failAbandonedLoads, failLoadOnError } from './end.ts';
import { decidePublishOrder } from './order.ts';

/**
 * Publishes each of a feed's sealed loads that is next in order, and then the updates that were waiting for it.
 * Every step can be repeated after a crash. Returns the ids of the loads that it ended.
 */
export async function publishDueLoads(sql: Connection, feed: string, retryPolicy: RetryPolicy): Promise<string[]> {
  return withFeedLock(sql, feed, async () => {
    await failAbandonedLoads(sql);
    const ended: string[] = [];
    for (let before = -1; before < ended.length; ) {
      before = ended.length;
      for (const { id } of await unfinishedLoads(sql, feed)) if (await advance(sql, id, retryPolicy)) ended.push(id);
    }
    await dropUnusedTables(sql);
    return ended;
  });
}

/** Takes a load as far as the order of the feed's files allows. Returns whether it has ended. */
async function advance(sql: Connection, id: string, retryPolicy: RetryPolicy): Promise<boolean> {
  const load = await findLoad(sql, id);
  if (!load || !isUnfinished(load)) return false;
  const decision = await decidePublishOrder(sql, load);
  // A load that a newer file has made obsolete need not even finish loading.
  if (decision.state === 'skipped' || (decision.state === 'failed' && load.state !== 'loading')) {
    await endLoad(sql, id, decision.state, decision.reason);
    return true;
  }
  if (load.state === 'loading') return false;
  if (decision.state === 'waiting') {
    await recordWaiting(sql, id, decision.reason);
    return false;
  }
  await recordReady(sql, id);
  await failLoadOnError(sql, id, () => publish(sql, load, retryPolicy));
  return true;
}

/** Changes the live tables and marks the load as published, in one transaction and at most once. */
async function publish(sql: Connection, planned: LoadRow, retryPolicy: RetryPolicy): Promise<void> {
  const { id, feed } = planned;
  const method = choosePublishMethod(planned);
  const plannedTargets = await targetsOf(sql, planned);
  await method.prepare(sql, planned, plannedTargets, retryPolicy);

  await withExclusiveLock(sql, retryPolicy, async (tx, lock) => {
    await lockLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load?.state !== 'publishing') return;
    if ((await decidePublishOrder(tx, load)).state !== 'publishing')
      throw new NotYetError('Another load of the feed has come first.');
    const targets = await targetsOf(tx, load);
    if (!targets.some(({ live }) => live)) await forgetPublications(tx, feed);
    // First, so that readers wait for nothing but the change itself.
    await recordEnd(tx, load, 'published', null);
    await addWarnings(tx, id, await method.apply(tx, load, targets, lock));
    await recordPublishTime(tx, id);
  });
  await method.finish?.(sql, plannedTargets);
}
