// Ends a load early once it is sure to have too many rejects.

import type { Sql } from '../db/driver.ts';
import { rejectsSoFar } from '../db/ledger/batches.ts';
import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import { MAX_PROBLEMS } from '../report.ts';
import { allowedBy, tooManyRejects } from '../rows/acceptance.ts';
import { MB } from '../size.ts';

/** A load that is past its limit reads this much further, to show more problems than the first. */
const LOOK_AHEAD_BYTES = 64 * MB;

/** Throws a LoadError once an unfinished load is sure to fail, and has found enough to show why. */
export async function checkRejectsSoFar(sql: Sql, id: string): Promise<void> {
  const { rejected, bytesSinceFirst } = await rejectsSoFar(sql, id);
  if (rejected < MAX_PROBLEMS && bytesSinceFirst < LOOK_AHEAD_BYTES) return;
  const { plan, totals } = (await findLoad(sql, id)) as LoadRow;
  if (rejected > allowedBy(plan.maxRejects, totals?.records)) throw tooManyRejects(rejected, plan.maxRejects, true);
}

/** `uncommitted` counts the rejects of the caller's own batch. */
export async function isPastRejectLimit(sql: Sql, id: string, uncommitted: number): Promise<boolean> {
  const { plan, totals } = (await findLoad(sql, id)) as LoadRow;
  return (await rejectsSoFar(sql, id)).rejected + uncommitted > allowedBy(plan.maxRejects, totals?.records);
}
