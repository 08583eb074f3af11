import { anyTableExists, isAnyEmptied } from '../db/catalog/live-table.ts';
import type { Sql } from '../db/driver.ts';
import { type LoadRow, lastSkippedRepeat, liveLoads, unfinishedLoads } from '../db/ledger/loads.ts';
import { isFullFile } from '../feed/modes.ts';
import { applyOrderRules, type OrderDecision } from './order-rules.ts';

/** Decides whether a load is published now, waits for another, or is skipped or failed as too old. */
export async function decidePublishOrder(sql: Sql, load: LoadRow): Promise<OrderDecision> {
  // Once its tables have been dropped, a feed starts afresh.
  const live = (await anyTableExists(sql, load.plan)) ? await liveLoads(sql, load.feed) : [];
  const [first] = live;
  // A full file that was sent again, and skipped as already live, counts as being as new as that later upload.
  if (isFullFile(load.mode) && !load.heldAt && first && isFullFile(first.mode) && first.digest !== load.digest)
    live[0] = { ...first, ...(await lastSkippedRepeat(sql, load.feed, first)) };
  const isRepeat = isFullFile(load.mode) && first?.digest === load.digest;
  if (isRepeat && (await isAnyEmptied(sql, load.feed, load.plan))) return { state: 'publishing' };
  return applyOrderRules(load, live, await unfinishedLoads(sql, load.feed));
}
