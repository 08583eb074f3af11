import { firstReport, type Report, withWriteCounts } from '../../report.ts';
import type { Sql } from '../driver.ts';
import { countsOf } from './batches.ts';
import type { LoadRow } from './loads.ts';
import { findLoad } from './loads.ts';
import { firstProblems } from './stored-rejects.ts';

export async function reportOf(sql: Sql, load: LoadRow): Promise<Report> {
  const { state, reason, seconds, warnings } = load;
  const counts = load.counts ?? withWriteCounts(await countsOf(sql, load));
  const problems = counts.rejected > 0 ? await firstProblems(sql, load.id) : [];
  const first = firstReport({ ...load, uploadedAt: load.uploadedAt.toISOString() }, load.startedAt);
  return {
    ...first,
    ...counts,
    state,
    reason,
    endedAt: load.endedAt?.toISOString() ?? null,
    seconds,
    warnings,
    problems,
    ...(state === 'held' && load.heldAt && { heldAt: load.heldAt.toISOString() }),
    ...(load.checks.length > 0 && { checks: load.checks }),
  };
}

/** Each load once, in the order given. */
export async function reportsOf(sql: Sql, ids: string[]): Promise<Report[]> {
  const reports: Report[] = [];
  for (const id of new Set(ids)) reports.push(await reportOf(sql, (await findLoad(sql, id)) as LoadRow));
  return reports;
}
