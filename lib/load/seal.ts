import type { Totals } from '../batch/batch.ts';
import { lockLoad } from '../db/advisory-locks.ts';
import type { Connection } from '../db/driver.ts';
import { batchCount, countsOf, usageOfLoad } from '../db/ledger/batches.ts';
import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import { recordSeal, recordTotals } from '../db/ledger/transitions.ts';
import { stagingTables } from '../db/staging/staging-tables.ts';
import { stopSessions } from '../db/time-limit.ts';
import { NotYetError } from '../errors.ts';
import { usageOfSkipped } from '../publish/skip/index.ts';
import { checkCounts } from '../rows/acceptance.ts';
import { mergeUsage, usageWarnings } from '../rows/usage.ts';
import { formatCount } from '../text.ts';
import { endLoad, failLoadOnError } from './end.ts';
import { endExpiredHolds } from './held.ts';
import type { Closing } from './read-file.ts';
import { checkRejectsSoFar } from './reject-limit.ts';

/** Seals a load or ends it, depending on how the reading of its file ended. Throws a NotYetError if batches are missing. */
export async function closeLoad(
  sql: Connection,
  { id, state, totals, restarts }: LoadRow,
  closing: Closing,
): Promise<void> {
  if (state === 'held' && closing.type === 'abandon') return endExpiredHolds(sql);
  if (state === 'publishing' && closing.type === 'abandon') return abandonSealedLoad(sql, id, closing);
  // After a restart, it is the publisher that fills and seals the load.
  if (state !== 'loading' || (restarts > 0 && closing.type !== 'abandon')) return;
  if (closing.type === 'totals') await failLoadOnError(sql, id, () => sealLoad(sql, id, closing.totals));
  else if (closing.type === 'abandon') await endLoad(sql, id, closing.state, closing.reason);
  // If another run of the splitter has read the whole file, the load is still good.
  else if (!totals) await endLoad(sql, id, 'failed', closing.reason);
}

/** An index that is still being built for it would keep the feed's lock. */
async function abandonSealedLoad(
  sql: Connection,
  id: string,
  { state, reason }: Closing & { type: 'abandon' },
): Promise<void> {
  await endLoad(sql, id, state, reason, 'publishing');
  const load = await findLoad(sql, id);
  if (load?.state === state) await stopSessions(sql, { tables: stagingTables(load).map(({ name }) => name) });
}

/** Closes a load to further batches, if it has them all and the feed accepts its counts. */
export async function sealLoad(sql: Connection, id: string, totals: Totals): Promise<void> {
  await recordTotals(sql, id, totals);
  const arrived = await batchCount(sql, id);
  const pending = await findLoad(sql, id);
  if (pending?.state !== 'loading') return;
  if (arrived < totals.batches) {
    await checkRejectsSoFar(sql, id);
    throw new NotYetError(`${formatCount(arrived)} of ${formatCount(totals.batches)} batches have been loaded.`);
  }

  await sql.begin(async (tx) => {
    await lockLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load?.state !== 'loading') return;
    const counts = await countsOf(tx, load);
    checkCounts(load.plan, load.mode, counts, totals);
    const usage = mergeUsage(await usageOfLoad(tx, id), await usageOfSkipped(tx, load, counts.unchanged));
    const warnings = [...totals.warnings, ...usageWarnings(load.plan, usage, totals, counts)];
    await recordSeal(tx, id, counts, warnings, load.hashing && usage);
  });
}
