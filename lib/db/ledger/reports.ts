import { firstReport, type Report, withWriteCounts } from '../../report.ts';
import type { Sql } from '../driver.ts';
import { countsOf } from './batches.ts';
import type { LoadRow } from './loads.ts';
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
  };
}
