// Carries a plan out, in the transaction that marks its load as published: compare, check, write, verify, keep.

import type { Sql, Transaction } from '../db/driver.ts';
import type { TableLocks } from '../db/table-locks.ts';
import { LoadError } from '../errors.ts';
import type { CheckResult } from '../report.ts';
import { hasFailed, totalWrites } from '../report.ts';
import { plural } from '../text.ts';
import type { Findings } from './check/checks.ts';
import { checkChangeSets, hasChecks, NotPublished } from './check/checks.ts';
import { runQueries } from './check/user-sql.ts';
import { backfill, withBackfill } from './collect/backfill.ts';
import type { ChangeSet } from './compare/change-set.ts';
import { checkStagedRejected, takeOverRejected } from './compare/rejected.ts';
import { compareStaging } from './compare/staged-changes.ts';
import { keepHistories, shareHistories } from './keep/history/history.ts';
import { dropObsoleteChanges, keepChanges, pruneChanges } from './keep/kept-changes.ts';
import type { TableResult } from './keep/record-tables.ts';
import { recordTables, resultOf } from './keep/record-tables.ts';
import type { PublishPlan, TablePlan } from './plan.ts';
import { isLive, tablesTo } from './plan.ts';
import { holdHashes } from './skip/index.ts';
import { finishStaging } from './swap/build.ts';
import { swapIn } from './swap/partitions.ts';
import { runWatchedAfterLoad } from './verify/after-load.ts';
import { writeAndVerify } from './verify/verified-write.ts';
import { adopt, createEmptyTable, dropOldTables } from './write/new-table.ts';
import { LARGE_TABLE_ROWS, lockForWriting, reshapeAfter, reshapeBefore } from './write/reshape.ts';

/** Autovacuum's own default. */
const SHARE_THAT_MATTERS = 0.1;

/** Throws NotPublished if the load is to be held, or is a dry run. `checked` has the results of checks that ran ahead. */
export async function applyPlan(
  tx: Transaction,
  plan: PublishPlan,
  locks: TableLocks,
  checked: CheckResult[] | undefined,
): Promise<Findings> {
  const { load } = plan;
  const warnings = [...plan.warnings];
  // The slow work comes first, so that readers wait for little but the change itself.
  await dropObsoleteChanges(tx, plan);
  // An update of a table that it has to make first needs the name free. Otherwise that can wait for the end.
  const dropsFirst = tablesTo(plan, 'write').some(({ dropped }) => dropped);
  if (dropsFirst) warnings.push(...(await dropOldTables(tx, plan, locks)));
  const { changeSets, results, backfilled, hashes } = await compareTables(tx, plan, locks, warnings);

  const findings = checked
    ? { checks: checked, results, sample: [], warnings }
    : { ...(await checkChangeSets(tx, plan, changeSets, results)), warnings };
  const hasQueries = !checked && hasChecks(load) && load.plan.checks.length > 0;
  if (hasFailed(findings.checks) && !hasQueries) throw new NotPublished(findings);

  warnings.push(...(await writeTables(tx, plan, changeSets, findings, locks)));
  if (!hasFailed(findings.checks)) warnings.push(...(await keepHistories(tx, plan, changeSets, backfilled, locks)));
  for (const table of tablesTo(plan, 'swap').filter(isLive)) await finishStaging(tx, table);
  if (!dropsFirst) warnings.push(...(await dropOldTables(tx, plan, locks)));
  await replaceTables(tx, plan, locks);
  if (hasQueries) findings.checks.push(...(await runQueries(tx, load.plan)));
  if (hasFailed(findings.checks)) throw new NotPublished(findings);
  for (const table of tablesTo(plan, 'write').filter(isLive))
    await reshapeAfter(tx, table, results[plan.tables.indexOf(table)].isAllFromFile, locks);

  await hashes.update();
  warnings.push(
    ...swapAdvice(plan, results),
    ...(await recordTables(tx, plan, results)),
    ...(await pruneChanges(tx, plan)),
  );
  await shareHistories(tx, plan);
  warnings.push(...(await runWatchedAfterLoad(tx, plan)));
  if (load.dryRun) throw new NotPublished(findings);
  return findings;
}

interface Compared {
  changeSets: Map<TablePlan, ChangeSet>;
  results: TableResult[];
  backfilled: Awaited<ReturnType<typeof backfill>>;
  hashes: Awaited<ReturnType<typeof holdHashes>>;
}

/** Gives the tables that are written the feed's columns, keeps other writers out of them, and finds their changes. */
async function compareTables(
  tx: Transaction,
  plan: PublishPlan,
  locks: TableLocks,
  warnings: string[],
): Promise<Compared> {
  const written = tablesTo(plan, 'write');
  for (const table of written)
    await (isLive(table) ? reshapeBefore(tx, table, locks) : createEmptyTable(tx, plan.load, table));
  const backfilled = await backfill(tx, plan, locks);
  const takenOver = await takeOverRejected(tx, plan);
  const live = written
    .filter(isLive)
    .flatMap((table) => (plan.scope !== 'none' || takenOver.has(table) ? table.live : []));
  warnings.push(...backfilled.warnings, ...(await lockForWriting(tx, live, locks)));

  const hashes = await holdHashes(tx, plan);
  const { changeSets, warnings: ofComparing } = await compareStaging(tx, plan, {
    changedKeys: hashes.changedKeys,
    takenOver,
  });
  warnings.push(...ofComparing);
  const results = plan.tables.map((table) =>
    withBackfill(backfilled, table, resultOf(plan, table, changeSets.get(table))),
  );
  return { changeSets, results, backfilled, hashes };
}

/** A load that has failed a check is written only for its queries, so it is held even if it cannot be. Returns warnings. */
async function writeTables(
  tx: Transaction,
  plan: PublishPlan,
  changeSets: Map<TablePlan, ChangeSet>,
  findings: Findings,
  locks: TableLocks,
): Promise<string[]> {
  try {
    return await writeAndVerify(tx, await keepChanges(tx, plan, changeSets), locks);
  } catch (error) {
    if (!(error instanceof LoadError) || !hasFailed(findings.checks)) throw error;
    const found = `the rows could not be written: ${error.message}`;
    throw new NotPublished({
      ...findings,
      checks: [...findings.checks, { name: 'the queries', passed: false, found, rows: [] }],
    });
  }
}

async function replaceTables(tx: Transaction, plan: PublishPlan, locks: TableLocks): Promise<void> {
  const replaced = tablesTo(plan, 'adopt', 'swap');
  await checkStagedRejected(tx, plan, locks);
  await locks.exclusive([
    ...replaced.filter(isLive).map(({ name }) => name),
    ...replaced.map(({ staging }) => staging.name),
  ]);
  for (const table of replaced) await (isLive(table) ? swapIn(tx, table) : adopt(tx, plan.load, table));
}

function swapAdvice({ scope, isForSwapping, tables }: PublishPlan, results: TableResult[]): string[] {
  if (scope !== 'all' || isForSwapping || tables.some(({ table }) => table.existing)) return [];
  return tables.flatMap(({ live }, at) => {
    const { rows, added, changed, removed } = results[at];
    const rewritten = changed + Math.max(added, removed);
    if (!live || rows < LARGE_TABLE_ROWS || rewritten <= rows / 2) return [];
    const steps = `set \`replaceBy: swap\`${live.partition === null ? ', and load once with --recreate' : ''}`;
    return [
      `This sync rewrote ${plural(rewritten, 'row')}, which is most of ${live.label}. A swap would be faster. ` +
        `If most files are like this one, ${steps}.`,
    ];
  });
}

/** After the commit. Autovacuum comes late, and never to a partitioned table. */
export async function analyzeChanged(sql: Sql, { tables }: PublishPlan, results: TableResult[]): Promise<void> {
  for (const [at, { name, action, partition }] of tables.entries()) {
    const wasAnalyzedAsStaging = action === 'adopt' && partition === null;
    if (!wasAnalyzedAsStaging && totalWrites(results[at]) > results[at].rows * SHARE_THAT_MATTERS)
      await sql.unsafe(`analyze (skip_locked) ${name}`);
  }
}
