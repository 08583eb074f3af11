import type { Load } from '../batch/load.ts';
import { inspectLiveTables } from '../db/catalog/inspect.ts';
import type { Connection, Sql } from '../db/connect.ts';
import { reasonToFail } from '../db/errors.ts';
import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import { planOf } from '../db/ledger/plan.ts';
import { lockLoad } from '../db/locks.ts';
import { createStaging } from '../db/staging/create.ts';
import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { recordEnd } from './end.ts';
import { decidePublishOrder } from './order.ts';

export const FEED_CHANGED =
  'The feed was changed or removed during the load, and two versions are never mixed. Load the file again.';

/**
 * Enters a load in the ledger and makes its staging tables, unless that has been done. A load that is sure to be
 * skipped or refused ends here. `feed` is undefined if the version that cut the file is no longer at hand.
 */
export async function beginLoad(
  sql: Connection,
  load: Load,
  feed: Feed | undefined,
  attended = false,
): Promise<LoadRow> {
  const row = (await findLoad(sql, load.id)) ?? (await enterLoad(sql, load, feed, attended));
  if (row.digest !== null || load.digest === null) return row;
  // A message from before the file was read came first. Without the digest, a repeat of the file would be appended.
  await sql`update xmlsluice.loads set digest = ${load.digest} where id = ${load.id}`;
  return { ...row, digest: load.digest };
}

function enterLoad(sql: Connection, load: Load, feed: Feed | undefined, attended: boolean): Promise<LoadRow> {
  return sql.begin(async (tx) => {
    await lockLoad(tx, load.id);
    const [row] = await tx<LoadRow[]>`
      insert into xmlsluice.loads (id, feed, fingerprint, file, source, digest, mode, serial, uploaded_at, force, attended, plan)
      select ${load.id}, ${load.feed}, ${load.fingerprint}, ${load.file}, ${load.source}, ${load.digest}, ${load.mode},
        ${load.serial}::bigint, ${load.uploadedAt}::timestamptz, ${load.force}, ${attended},
        ${feed ? JSON.stringify(planOf(feed)) : null}::text::jsonb
      where not exists (select from xmlsluice.loads where id = ${load.id})
      returning *`;
    if (row) {
      await tx
        .savepoint((step) => prepare(step, row))
        .catch((error: unknown) => {
          const reason = reasonToFail(error);
          if (reason === undefined) throw error;
          return recordEnd(tx, row, 'failed', reason);
        });
    }
    return (await findLoad(tx, load.id)) as LoadRow;
  });
}

async function prepare(tx: Sql, load: LoadRow): Promise<void> {
  if (!load.plan) throw new LoadError(FEED_CHANGED);
  const live = await inspectLiveTables(tx, load);
  const decision = await decidePublishOrder(tx, load);
  if (decision.state === 'skipped') await recordEnd(tx, load, 'skipped', decision.reason);
  else await createStaging(tx, load, live);
}
