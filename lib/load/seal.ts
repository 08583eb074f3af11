import type { Totals } from '../batch/batch.ts';
import type { Connection, Sql } from '../db/connect.ts';
import { batchCount, countsOf, usageOfLoad } from '../db/ledger/batches.ts';
import { findLoad } from '../db/ledger/loads.ts';
import { checkRejectsSoFar } from '../db/ledger/rejects.ts';
import { lockLoad } from '../db/locks.ts';
import { NotYetError } from '../errors.ts';
import { checkCounts } from '../rows/acceptance.ts';
import { usageWarnings } from '../rows/usage.ts';
import { formatCount } from '../text.ts';

/** Known totals let loaders judge a `maxRejects` that is a share. */
export async function recordTotals(sql: Sql, id: string, totals: Totals): Promise<void> {
  await sql`update xmlsluice.loads set totals = ${sql.json({ ...totals })} where id = ${id} and totals is null`;
}

/** Closes a load to further batches, if it has them all and may be published. Until it has, throws a NotYetError. */
export async function sealLoad(sql: Connection, id: string, totals: Totals): Promise<void> {
  await recordTotals(sql, id, totals);
  const arrived = await batchCount(sql, id);
  const pending = await findLoad(sql, id);
  if (pending?.state !== 'loading') return;
  if (arrived < totals.batches) {
    await checkRejectsSoFar(sql, pending);
    throw new NotYetError(`${formatCount(arrived)} of ${formatCount(totals.batches)} batches have been loaded.`);
  }

  await sql.begin(async (tx) => {
    await lockLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load?.state !== 'loading') return;
    const counts = await countsOf(tx, load);
    checkCounts(load.plan, counts, totals);
    const ofUsage = usageWarnings(load.plan, await usageOfLoad(tx, id), totals.skeleton, counts);
    await tx`
      update xmlsluice.loads
      set state = 'publishing', sealed_by = pg_current_xact_id(), counts = ${tx.json({ ...counts })},
        warnings = ${tx.json([...totals.warnings, ...ofUsage])},
        seconds = jsonb_build_object('copy', round(extract(epoch from clock_timestamp() - started_at), 3))
      where id = ${id}`;
  });
}
