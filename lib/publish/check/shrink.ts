// Refuses a full file that is suspiciously small.

import { countRows } from '../../db/catalog/live-table.ts';
import type { Sql } from '../../db/driver.ts';
import type { LoadRow } from '../../db/ledger/loads.ts';
import { LoadError } from '../../errors.ts';
import { formatCount } from '../../text.ts';
import type { TableResult } from '../keep/record-tables.ts';
import type { PublishPlan } from '../plan.ts';
import { isLive } from '../plan.ts';

const sum = (numbers: number[]): number => numbers.reduce((a, b) => a + b, 0);

/** Before the slow steps, if staging has all of the file's rows. */
export async function checkStagedRows(sql: Sql, plan: PublishPlan): Promise<void> {
  if (!isChecked(plan) || !isAllStaged(plan.load)) return;
  let before = 0;
  for (const { action, live } of plan.tables.filter(isLive))
    before += action === 'swap' ? live.stored.rows : await countRows(sql, live.name);
  checkShrink(plan, before, sum(plan.tables.map(({ stagedRows }) => stagedRows)));
}

/** For a file that skipped or rejected records, whose rows are known only once it has been compared. */
export function checkResults(plan: PublishPlan, results: TableResult[]): void {
  const after = sum(results.map(({ rows }) => rows));
  if (isChecked(plan) && !isAllStaged(plan.load))
    checkShrink(plan, after + sum(results.map(({ added, removed }) => removed - added)), after);
}

function isAllStaged(load: LoadRow): boolean {
  return isAllRejected(load) || !(load.counts?.unchanged || load.counts?.rejected);
}

function isAllRejected({ counts }: LoadRow): boolean {
  return counts?.loaded === 0 && counts.rejected > 0;
}

function isChecked({ scope, load }: PublishPlan): boolean {
  return scope === 'all' && !load.force && (isAllRejected(load) || load.plan.maxShrinkPercent !== undefined);
}

function checkShrink({ load, tables }: PublishPlan, before: number, after: number): void {
  const { maxShrinkPercent } = load.plan;
  if (isAllRejected(load) && (before > 0 || tables.some(({ dropped }) => dropped)))
    throw new LoadError(
      'Every record was rejected, which would leave the live tables empty. Fix the file or the feed.',
    );
  if (maxShrinkPercent === undefined || (before - after) * 100 <= before * maxShrinkPercent) return;
  throw new LoadError(
    `The file has ${formatCount(after)} rows and the live tables have ${formatCount(before)}: a drop of more than ` +
      `\`maxShrink\`, ${maxShrinkPercent}%. If the file is complete, load it with --force.`,
  );
}
