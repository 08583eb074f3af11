import { rejectsSoFar } from '../db/ledger/batches.ts';
import type { LoadRow } from '../db/ledger/loads.ts';
import type { Sql } from '../db/sql.ts';
import { MAX_PROBLEMS } from '../report.ts';
import { allowedRejects, tooManyRejects } from '../rows/acceptance.ts';
import { MB } from '../size.ts';

/** A load that is past its limit reads this much further, to show more problems than the first. */
const LOOK_AHEAD_BYTES = 64 * MB;

/** Throws a LoadError once an unfinished load is sure to fail, and has found enough to show why. */
export async function checkRejectsSoFar(sql: Sql, { id, plan, totals }: LoadRow): Promise<void> {
  const { rejected, bytesSinceFirst } = await rejectsSoFar(sql, id);
  if (rejected <= allowedRejects(plan.maxRejects, totals?.records)) return;
  if (rejected >= MAX_PROBLEMS || bytesSinceFirst >= LOOK_AHEAD_BYTES)
    throw tooManyRejects(rejected, plan.maxRejects, true);
}
