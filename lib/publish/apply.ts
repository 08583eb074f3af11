// Carries a plan out, in the transaction that marks its load as published: compare, check, write, verify, keep.

import type { Sql, Transaction } from '../db/driver.ts';
import type { TableLocks } from '../db/table-locks.ts';
import { totalWrites } from '../report.ts';
import { plural } from '../text.ts';
import { checkResults } from './check/shrink.ts';
import type { ChangeSet } from './compare/change-set.ts';
import { takeOverRejected } from './compare/rejected.ts';
import { compareStaging } from './compare/staged-changes.ts';
import { dropObsoleteChanges, keepChanges, pruneChanges } from './keep/kept-changes.ts';
import type { TableResult } from './keep/record-tables.ts';
import { recordTables } from './keep/record-tables.ts';
import type { PublishPlan, TablePlan } from './plan.ts';
import { isLive, tablesTo } from './plan.ts';
import { holdHashes } from './skip/index.ts';
import { finishStaging } from './swap/build.ts';
import { swapIn } from './swap/partitions.ts';
import { writeAndVerify } from './verify/verified-write.ts';
import { adopt, createEmptyTable, dropOldTables } from './write/new-table.ts';
import { LARGE_TABLE_ROWS, lockForWriting, reshapeAfter, reshapeBefore } from './write/reshape.ts';

/** Autovacuum's own default. */
const SHARE_THAT_MATTERS = 0.1;

export interface Applied {
  /** In the order of the plan's tables. */
  results: TableResult[];
  warnings: string[];
}

export async function applyPlan(tx: Transaction, plan: PublishPlan, locks: TableLocks): Promise<Applied> {
  const written = tablesTo(plan, 'write');
  const present = written.filter(isLive);
  const warnings = [...plan.warnings];
  // The slow work comes first, so that readers wait for little but the change itself.
  await dropObsoleteChanges(tx, plan);
  // An update of a table that it has to make first needs the name free. Otherwise that can wait for the end.
  const dropsFirst = written.some(({ dropped }) => dropped);
  if (dropsFirst) warnings.push(...(await dropOldTables(tx, plan, locks)));
  for (const table of written)
    await (isLive(table) ? reshapeBefore(tx, table, locks) : createEmptyTable(tx, plan.load, table));
  const takenOver = plan.scope === 'all' ? new Map() : await takeOverRejected(tx, plan);
  const compared = present.filter((table) => plan.scope !== 'none' || takenOver.has(table));
  warnings.push(
    ...(await lockForWriting(
      tx,
      compared.map(({ live }) => live),
      locks,
    )),
  );

  const hashes = await holdHashes(tx, plan);
  const { changeSets, warnings: ofComparing } = await compareStaging(tx, plan, {
    changedKeys: hashes.changedKeys,
    takenOver,
  });
  const results = plan.tables.map((table) => resultOf(plan, table, changeSets.get(table)));
  checkResults(plan, results);
  warnings.push(...ofComparing, ...(await writeAndVerify(tx, await keepChanges(tx, plan, changeSets), locks)));
  for (const table of present) await reshapeAfter(tx, table, results[plan.tables.indexOf(table)].isAllFromFile, locks);

  const replaced = tablesTo(plan, 'adopt', 'swap');
  const swapped = replaced.filter(isLive);
  for (const table of swapped) await finishStaging(tx, table);
  if (!dropsFirst) warnings.push(...(await dropOldTables(tx, plan, locks)));
  await locks.exclusive([...swapped.map(({ name }) => name), ...replaced.map(({ staging }) => staging.name)]);
  for (const table of replaced) await (isLive(table) ? swapIn(tx, table) : adopt(tx, plan.load, table));

  await hashes.update();
  warnings.push(...swapAdvice(plan, results), ...(await recordTables(tx, plan, results)));
  return { results, warnings: [...warnings, ...(await pruneChanges(tx, plan))] };
}

function resultOf(
  { scope }: PublishPlan,
  { live, stagedRows }: TablePlan,
  changeSet: ChangeSet | undefined,
): TableResult {
  const before = live?.stored.rows ?? 0;
  if (!changeSet) return { rows: stagedRows, added: stagedRows, changed: 0, removed: before, isAllFromFile: true };
  const { counts, spared } = changeSet;
  const rows = changeSet.scope === 'all' ? stagedRows + spared : Math.max(0, before + counts.added - counts.removed);
  return { ...counts, rows, isAllFromFile: scope === 'all' && spared === 0 };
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
