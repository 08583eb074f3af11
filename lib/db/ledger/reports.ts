import { firstReport, type Report } from '../../report.ts';
import type { Sql } from '../connect.ts';
import { countsOf } from './batches.ts';
import type { LoadRow } from './loads.ts';
import { firstProblems } from './rejects.ts';

export async function reportOf(sql: Sql, load: LoadRow): Promise<Report> {
  const { state, reason, seconds, warnings } = load;
  const counts = load.counts ?? (await countsOf(sql, load));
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

/** Newest first. */
export async function recentLoads(sql: Sql, feed: string | undefined, limit: number): Promise<LoadRow[]> {
  return sql<LoadRow[]>`
    select * from xmlsluice.loads where feed = coalesce(${feed ?? null}, feed) order by number desc limit ${limit}`;
}

/** The newest load that has this id, an id that starts so, this feed or this file; or else the newest of all. */
export async function latestLoad(sql: Sql, reference = ''): Promise<LoadRow | undefined> {
  const [load] = await sql<LoadRow[]>`
    select * from xmlsluice.loads where starts_with(id, ${reference}) or ${reference} in (feed, file)
    order by ${reference} in (feed, file) desc, state = 'skipped', number desc limit 1`;
  return load;
}

/** The loads of a deployed stack whose state has changed since the work bucket last heard of them. */
export async function unreportedLoads(sql: Sql, feed: string): Promise<LoadRow[]> {
  return sql<LoadRow[]>`
    select * from xmlsluice.loads
    where reported is distinct from state and feed = ${feed} and state not in ('loading', 'publishing') order by number`;
}

export async function markReported(sql: Sql, { id, state }: LoadRow): Promise<void> {
  await sql`update xmlsluice.loads set reported = ${state} where id = ${id}`;
}
