// Runs a feed's checks. A load that fails one is held, and a dry run ends here.

import { named } from '../../db/catalog/live-columns.ts';
import type { Connection, Sql } from '../../db/driver.ts';
import { tryOut } from '../../db/driver.ts';
import { identifier } from '../../db/identifiers.ts';
import type { LoadRow } from '../../db/ledger/loads.ts';
import type { ChangePage, CheckResult, WriteCounts } from '../../report.ts';
import { hasFailed } from '../../report.ts';
import { hasBounds, judgeTable } from '../../rows/expectations.ts';
import { printable } from '../../text.ts';
import type { ChangeSet } from '../compare/change-set.ts';
import { isListed, liveValues, meantRowsSql } from '../compare/change-set.ts';
import type { TableResult } from '../keep/record-tables.ts';
import { resultOf } from '../keep/record-tables.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import { isLive } from '../plan.ts';
import { needsReshaping } from '../write/reshape.ts';
import { allAdded, pagesOf, previewChanges } from './preview.ts';
import { checkResults } from './shrink.ts';
import { runQueriesOnStandIns } from './stand-ins.ts';
import { ROW_AS_TEXT, SHOWN_ROWS } from './user-sql.ts';

/** What a load would do, as far as it got. */
export interface Findings {
  checks: CheckResult[];
  results: TableResult[];
  warnings: string[];
  /** For a dry run. */
  sample: ChangePage[];
}

/** Ends the transaction of a load that is held or only tried, so that all of it is taken back. */
export class NotPublished extends Error {
  constructor(readonly findings: Findings) {
    super();
  }
}

const SAMPLE_ROWS = 5;

export function hasChecks({ plan, totals, force, approved }: LoadRow): boolean {
  if (force || approved) return false;
  return plan.checks.length > 0 || plan.tables.some(({ expect }) => expect) || totals?.recordCount !== undefined;
}

/** The checks that need no row to be written. A table with no change set is its staging. */
export async function checkChangeSets(
  tx: Sql,
  plan: PublishPlan,
  changeSets: Map<TablePlan, ChangeSet>,
  results: TableResult[],
): Promise<Omit<Findings, 'warnings'>> {
  checkResults(plan, results);
  const recordCount = hasChecks(plan.load) && plan.load.totals?.recordCount;
  const checks: CheckResult[] = recordCount ? [recordCount] : [];
  const sample: ChangePage[] = [];
  for (const [at, table] of plan.tables.entries()) {
    const changeSet = changeSets.get(table);
    if (hasChecks(plan.load)) checks.push(...(await checkTable(tx, plan, table, changeSet, results[at])));
    if (!plan.load.dryRun) continue;
    const shown = changeSet ?? (await allAdded(tx, table));
    for await (const page of pagesOf(tx, plan.load, table, shown, SAMPLE_ROWS)) sample.push(page);
  }
  return { checks, results, sample };
}

/**
 * A swap, or a change of columns, keeps readers out from the moment that it begins. So such a load is checked before, on
 * stand-ins for its tables. Returns undefined for any other load, and the name of a query that needs the real tables.
 */
export async function checkAhead(sql: Connection, plan: PublishPlan): Promise<CheckResult[] | string | undefined> {
  const { load } = plan;
  if (!(hasChecks(load) || load.dryRun) || !plan.tables.some(blocksReaders)) return undefined;
  return tryOut(sql, async (tx) => {
    const { changeSets, warnings } = await previewChanges(tx, plan, ({ table }) => load.dryRun || hasBounds(table));
    const results = plan.tables.map((table) => resultOf(plan, table, changeSets.get(table)));
    const findings = {
      ...(await checkChangeSets(tx, plan, changeSets, results)),
      warnings: [...plan.warnings, ...warnings],
    };
    const queried = hasChecks(load) ? await runQueriesOnStandIns(tx, plan, changeSets) : [];
    if (typeof queried === 'string') return queried;
    findings.checks.push(...queried);
    if (load.dryRun || hasFailed(findings.checks)) throw new NotPublished(findings);
    return findings.checks;
  });
}

function blocksReaders(table: TablePlan): boolean {
  return table.action === 'swap' || table.dropped !== undefined || (isLive(table) && needsReshaping(table));
}

async function checkTable(
  tx: Sql,
  { scope }: PublishPlan,
  plan: TablePlan,
  changeSet: ChangeSet | undefined,
  result: TableResult,
): Promise<CheckResult[]> {
  const { table, live, key, staging } = plan;
  if (!table.expect) return [];
  const isFilled = table.expect.filled.map(({ column }) => {
    const value = `${identifier(column)}::text collate "C"`;
    return `${value} <> '${named(plan.columns, column)?.isArray ? '{}' : ''}'`;
  });
  const rows = changeSet ? `(${meantRowsSql(changeSet, plan.columns)}) meant` : staging.name;
  // After an update, the ledger's count lacks the rows that others have written.
  const [{ counts }] =
    scope === 'all' && isFilled.length === 0
      ? [{ counts: [result.rows] }]
      : await tx.unsafe<{ counts: number[] }[]>(
          `select to_json(array[${['true', ...isFilled].map((filter) => `count(*) filter (where ${filter})`).join(', ')}]) as counts from ${rows}`,
        );
  const wasLoaded = live !== undefined && live.stored.columns.length > 0;
  // With no key, a row that changes is removed and added.
  const changed = result.changed + (key.length === 0 ? Math.min(result.added, result.removed) : 0);
  const judged = judgeTable(table, {
    rows: counts[0],
    filled: counts.slice(1),
    changes: wasLoaded ? { ...result, changed } : undefined,
  });
  for (const check of judged.filter(({ passed }) => !passed)) {
    const { about } = check;
    if (typeof about === 'number')
      check.rows = await someRows(tx, `select * from ${rows} where (${isFilled[about]}) is not true`);
    else if (about && changeSet)
      check.rows = await someRows(
        tx,
        rowsOfKindSql(changeSet, about === 'changed' && key.length === 0 ? 'added' : about),
      );
  }
  return judged.map(({ about, ...check }) => check);
}

function rowsOfKindSql({ table, list, source }: ChangeSet, kind: keyof WriteCounts): string {
  if (kind === 'removed')
    return `select ${liveValues(source.columns).join(', ')} from ${list} list join ${table} live on ${isListed('live')} where list.source_tid is null`;
  return `
    select ${source.columns.map(({ name, value }) => `${value} as ${identifier(name)}`).join(', ')}
    from ${list} list join ${source.table} source on source.ctid = list.source_tid where list.live_tid is ${kind === 'added' ? '' : 'not'} null`;
}

async function someRows(tx: Sql, query: string): Promise<string[]> {
  const rows = await tx.unsafe<{ text: string }[]>(
    `select ${ROW_AS_TEXT} as text from (${query}) xmlsluice_row limit ${SHOWN_ROWS}`,
  );
  return rows.map(({ text }) => printable(text));
}
