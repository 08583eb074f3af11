import { lockReports } from '../db/advisory-locks.ts';
import type { Connection, Sql } from '../db/driver.ts';
import type { LoadRow } from '../db/ledger/loads.ts';
import { unreportedLoads } from '../db/ledger/loads.ts';
import { reportOf } from '../db/ledger/reports.ts';
import { rejectPages } from '../db/ledger/stored-rejects.ts';
import { recordReported } from '../db/ledger/transitions.ts';
import type { LoadState } from '../report.ts';
import { compactRejects } from '../rows/reject.ts';
import type { MetricName } from './contract.ts';
import type { Services } from './services.ts';

const OUTCOME_METRICS: Partial<Record<LoadState, MetricName>> = {
  published: 'LoadsPublished',
  skipped: 'LoadsSkipped',
  failed: 'LoadsFailed',
};

const WRITE_METRICS = [
  ['RowsAdded', 'added'],
  ['RowsChanged', 'changed'],
  ['RowsRemoved', 'removed'],
] as const;

/** Writes each change of state to the work bucket, the log and the metrics. The ledger is marked last, so none is missed. */
export async function sendReports(services: Services, sql: Connection, feed: string): Promise<void> {
  await sql.begin(async (tx) => {
    await lockReports(tx, feed);
    for (const load of await unreportedLoads(tx, feed)) {
      await sendReport(services, tx, load);
      await recordReported(tx, load);
    }
  });
}

async function sendReport({ work, log, emit }: Services, sql: Sql, load: LoadRow): Promise<void> {
  const report = await reportOf(sql, load);
  const { id, state, rejected, problems, ...summary } = report;
  let page = 0;
  for await (const { declarations, rejects } of rejectPages(sql, load)) {
    await work.put('rejects', `${id}/${String(page++).padStart(6, '0')}`, {
      declarations,
      rejects: compactRejects(rejects),
    });
  }
  const level =
    state === 'failed' || state === 'held' ? 'error' : rejected > 0 || summary.warnings.length > 0 ? 'warn' : 'info';
  log(level, `Load ${state}`, { ...summary, loadId: id, state, rejected, problems: problems.slice(0, 10) });
  const metric = OUTCOME_METRICS[state];
  if (metric) emit(metric, 1);
  // The watchdog keeps the alarm on. This raises it without waiting for its next run.
  if (state === 'held') emit('HeldLoads', 1);
  if (metric && rejected > 0) emit('RecordsRejected', rejected);
  if (state === 'published') {
    for (const [name, count] of WRITE_METRICS)
      emit(
        name,
        summary.tables.reduce((sum, table) => sum + table[count], 0),
      );
  }
  await work.put('reports', id, report);
}
