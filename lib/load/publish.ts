import type { Connection } from '../db/connect.ts';
import { findLoad, isUnfinished, unfinishedLoads } from '../db/ledger/loads.ts';
import { withFeedLock } from '../db/locks.ts';
import { replaceTables } from '../db/publish/swap.ts';
import { updateTables } from '../db/publish/update.ts';
import { dropUnusedTables } from '../db/staging/sweep.ts';
import type { RetryPolicy } from '../retry.ts';
import { endLoad, failAbandonedLoads, failLoadOnError } from './end.ts';
import { decidePublishOrder } from './order.ts';

/**
 * Publishes each of a feed's sealed loads whose turn has come, and so also the updates that were waiting for it.
 * Every step can be repeated after a crash. Returns the ids of the loads that it ended.
 */
export async function publishDueLoads(sql: Connection, feed: string, retryPolicy: RetryPolicy): Promise<string[]> {
  return withFeedLock(sql, feed, async () => {
    await failAbandonedLoads(sql);
    const ended: string[] = [];
    for (let before = -1; before < ended.length; ) {
      before = ended.length;
      for (const { id } of await unfinishedLoads(sql, feed)) {
        // Again, in case the connection was lost and made anew while the last load waited for readers.
        if (await withFeedLock(sql, feed, () => takeTurn(sql, id, retryPolicy))) ended.push(id);
      }
    }
    await dropUnusedTables(sql);
    return ended;
  });
}

/** Returns whether the load has ended. */
async function takeTurn(sql: Connection, id: string, retryPolicy: RetryPolicy): Promise<boolean> {
  const load = await findLoad(sql, id);
  if (!load || !isUnfinished(load)) return false;
  const { state } = load;
  const decision = await decidePublishOrder(sql, load);
  // A load that a newer file has made void need not even finish loading.
  if (decision.state === 'skipped' || (decision.state === 'failed' && state !== 'loading')) {
    await endLoad(sql, id, decision.state, decision.reason);
    return true;
  }
  if (state === 'loading') return false;

  // Once it waits, a load no longer depends on the command that brought it. A new reason to wait is reported too.
  const reason = decision.state === 'waiting' ? decision.reason : null;
  await sql`
    update xmlsluice.loads
    set state = ${decision.state}, reason = ${reason}, reported = case when reason = ${reason} then reported end,
      attended = attended and ${decision.state !== 'waiting'}
    where id = ${id} and state in ('publishing', 'waiting')`;
  if (decision.state === 'waiting') return false;
  await failLoadOnError(sql, id, () =>
    (load.mode === 'replace' ? replaceTables : updateTables)(sql, load, retryPolicy),
  );
  return true;
}
