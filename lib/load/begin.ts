import type { Load } from '../batch/load-description.ts';
import { lockLoad } from '../db/advisory-locks.ts';
import { checkCanDrop } from '../db/catalog/dependents.ts';
import { destinationsOf } from '../db/catalog/destinations.ts';
import type { Connection, Sql } from '../db/driver.ts';
import { planOf } from '../db/ledger/feed-plan.ts';
import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import { insertLoad, recordDigest, recordEnd } from '../db/ledger/transitions.ts';
import { reasonToFail } from '../db/server-errors.ts';
import { createStaging } from '../db/staging/create.ts';
import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { isFullFile } from '../feed/modes.ts';
import { checkHistories } from '../publish/keep/history/history.ts';
import { isForSwapping } from '../publish/plan.ts';
import { startHashing } from '../publish/skip/index.ts';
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
        .savepoint((step) => prepare(step, row, load.canRestage === true))
        .catch((error: unknown) => {
          const reason = reasonToFail(error);
          if (reason === undefined) throw error;
          return recordEnd(tx, row, 'failed', reason);
        });
    }
    return readRow();
  });
}

async function prepare(tx: Sql, load: LoadRow, canRestage: boolean): Promise<void> {
  if (!load.plan) throw new LoadError(FEED_CHANGED);
  const destinations = await destinationsOf(tx, load);
  if (load.recreate) {
    if (!isFullFile(load.mode) && load.plan.hasFullFiles)
      throw new LoadError(
        '--recreate would leave only the rows of this update in the tables. Use it with a full file.',
      );
    await checkCanDrop(
      tx,
      destinations.flatMap(({ dropped }) => dropped ?? []),
    );
  }
  const decision = await decidePublishOrder(tx, load);
  if (decision.state === 'skipped') return recordEnd(tx, load, 'skipped', decision.reason);
  await checkHistories(tx, load);
  // A load that waits may outlive the command that has its file.
  const isScratch = canRestage && decision.state === 'publishing' && !isForSwapping(load, destinations);
  const hashed = await startHashing(tx, load, destinations, isScratch);
  await createStaging(tx, hashed, destinations, ({ live }) => isScratch && live !== undefined);
}
