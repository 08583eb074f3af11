// Copies a load's file into staging a second time, when what was staged cannot be published. The load keeps its id and
// its place among the feed's files.

import type { Totals } from '../batch/batch.ts';
import { lockLoad } from '../db/advisory-locks.ts';
import { destinationsOf } from '../db/catalog/destinations.ts';
import type { Connection } from '../db/driver.ts';
import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import { recordHashing, recordRestart } from '../db/ledger/transitions.ts';
import { createStaging } from '../db/staging/create.ts';
import { dropStaging } from '../db/staging/verify.ts';
import { LoadError } from '../errors.ts';
import { sealLoad } from './seal.ts';

/** Copies the batches that a load lacks. Returns false if they are not available here. */
export type Restage = (sql: Connection, load: LoadRow) => Promise<boolean>;

const MAX_RESTARTS = 3;
const STAGING_LOST =
  'Its staged rows were lost, as can happen when the database crashes or fails over. Load the file again.';

/** Empties a load's staging, and opens it to batches again. This time it skips no record. */
export async function restartLoad(sql: Connection, id: string): Promise<void> {
  await sql.begin(async (tx) => {
    await lockLoad(tx, id);
    const load = await findLoad(tx, id);
    if (load?.state !== 'publishing') return;
    if (load.restarts >= MAX_RESTARTS) throw new LoadError(STAGING_LOST);
    await dropStaging(tx, load);
    const readingAll: LoadRow = { ...load, hashing: load.hashing && 'keep' };
    await recordHashing(tx, readingAll);
    await createStaging(tx, readingAll, await destinationsOf(tx, load), () => false);
    await recordRestart(tx, id);
  });
}

/** Returns false if the load is left for the process that owns it, which has its file. */
export async function finishRestart(sql: Connection, load: LoadRow, restage: Restage): Promise<boolean> {
  if (!(await restage(sql, load))) {
    if (load.ownedByProcess) return false;
    throw new LoadError(load.approved ? `${STAGING_LOST} It was held, so use --force.` : STAGING_LOST);
  }
  await sealLoad(sql, load.id, load.totals as Totals);
  return true;
}
