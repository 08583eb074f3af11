import type { Load } from '../batch/load.ts';
import { inspectLiveTables } from '../db/catalog/inspect.ts';
import { reasonToFail } from '../db/errors.ts';
import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import { planOf } from '../db/ledger/plan.ts';
import { insertLoad, recordDigest, recordEnd } from '../db/ledger/transitions.ts';
import { lockLoad } from '../db/locks.ts';
import type { Connection, Sql } from '../db/sql.ts';
import { createStaging } from '../db/staging/create.ts';
import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { decidePublishOrder } from './order.ts';

export const FEED_CHANGED =
  'The feed was changed or removed during the load, and two versions are never mixed. Load the file again.';

/**
 * Enters a load in the ledger and makes its staging tables, unless that has been done. A load that is sure to be
 * skipped or refused ends here. `feed` is undefined if a deploy has replaced the version that cut the file.
 */
export async function beginLoad(
  sql: Connection,
  load: Load,
  feed: Feed | undefined,
  ownedByProcess = false,
): Promise<LoadRow> {
  const row = (await findLoad(sql, load.id)) ?? (await enterLoad(sql, load, feed, ownedByProcess));
  if (row.digest !== null || load.digest === null) return row;
  // A message from before the file was read came first. Without the digest, a repeat of the file would be appended.
  await recordDigest(sql, load.id, load.digest);
  return { ...row, digest: load.digest };
}

function enterLoad(sql: Connection, load: Load, feed: Feed | undefined, ownedByProcess: boolean): Promise<LoadRow> {
  return sql.begin(async (tx) => {
    const readRow = (): Promise<LoadRow> => findLoad(tx, load.id) as Promise<LoadRow>;
    await lockLoad(tx, load.id);
    if (await insertLoad(tx, load, feed && planOf(feed), ownedByProcess)) {
      const row = await readRow();
      await tx
        .savepoint((step) => prepare(step, row))
        .catch((error: unknown) => {
          const reason = reasonToFail(error);
          if (reason === undefined) throw error;
          return recordEnd(tx, row, 'failed', reason);
        });
    }
    return readRow();
  });
}

async function prepare(tx: Sql, load: LoadRow): Promise<void> {
  if (!load.plan) throw new LoadError(FEED_CHANGED);
  const live = await inspectLiveTables(tx, load);
  const decision = await decidePublishOrder(tx, load);
  if (decision.state === 'skipped') await recordEnd(tx, load, 'skipped', decision.reason);
  else await createStaging(tx, load, live);
}
