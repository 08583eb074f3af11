import { isFullFile } from '../../feed/modes.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Sql } from '../sql.ts';
import type { TableResult } from './method.ts';
import type { Target } from './targets.ts';

/** Autovacuum's own default. */
const SHARE_THAT_MATTERS = 0.1;

/** Refreshes the statistics of tables that have changed much. Autovacuum comes late, and never to a partitioned table. */
export async function analyzeChanged(
  sql: Sql,
  { mode }: LoadRow,
  targets: Target[],
  results: TableResult[],
): Promise<void> {
  for (const [index, { name, live }] of targets.entries()) {
    const { rows, added, changed, removed, partition } = results[index];
    const wasAnalyzedAsStaging = !live && partition === null && isFullFile(mode);
    if (!wasAnalyzedAsStaging && added + changed + removed > rows * SHARE_THAT_MATTERS)
      await sql.unsafe(`analyze (skip_locked) ${name}`);
  }
}
