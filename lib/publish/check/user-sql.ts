// Runs the SQL that a feed has: the queries of `checks`, and the statements of `afterLoad`.

import { ownColumns } from '../../db/catalog/live-columns.ts';
import { scansOf } from '../../db/catalog/write-effects.ts';
import type { Sql, Transaction } from '../../db/driver.ts';
import { tryOut } from '../../db/driver.ts';
import { identifier, identifiers, literal } from '../../db/identifiers.ts';
import type { Plan } from '../../db/ledger/feed-plan.ts';
import { describeServerError, isServerError, isTransient } from '../../db/server-errors.ts';
import { LOCK_TIMEOUT } from '../../db/session-settings.ts';
import { LoadError } from '../../errors.ts';
import type { CheckResult } from '../../report.ts';
import { plural, printable, quote } from '../../text.ts';
import type { ChangeSet } from '../compare/change-set.ts';
import { meantRowsSql } from '../compare/change-set.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';

export const SHOWN_ROWS = 5;
export const ROW_AS_TEXT = 'left(to_json(xmlsluice_row.*)::text, 300)';

const READ_ONLY = '25006';

/** A string, a comment, or a name of one or two parts, which are the groups. */
const TOKEN =
  /'(?:[^']|'')*'|--.*|("(?:[^"]|"")+"|[\p{L}_][\p{L}\d_$]*)(?:\s*\.\s*("(?:[^"]|"")+"|[\p{L}_][\p{L}\d_$]*))?/gu;

/** Each row that a query returns is a failure. So is an error, for then the load is not known to be good. */
export async function runQueries(tx: Transaction, { schema, checks }: Plan): Promise<CheckResult[]> {
  const results: CheckResult[] = [];
  for (const { name, query } of checks) {
    const result = await tryOut(tx, async (step) => {
      await step.unsafe(
        `${searchPathSql(schema)}; set local lock_timeout = '${LOCK_TIMEOUT}'; set local transaction_read_only = on`,
      );
      // With a parameter it can be only one statement, and so cannot end the transaction.
      const rows = await step.unsafe<{ text: string; count: number }[]>(
        `select text, count(*) over () from (select ${ROW_AS_TEXT} as text from (\n${query.replace(/;\s*(?:--.*\s*)*$/, '')}\n) xmlsluice_row) failures limit $1`,
        [SHOWN_ROWS],
      );
      return {
        passed: rows.length === 0,
        found: plural(rows[0]?.count ?? 0, 'row'),
        rows: rows.map(({ text }) => printable(text)),
      };
    }).catch((error: unknown) => ({ passed: false, found: `the query failed: ${describeOwnFault(error)}`, rows: [] }));
    results.push({ name: printable(name), ...result });
  }
  return results;
}

/**
 * Runs the queries on temporary relations that have the tables' names, and the rows that those would have. Returns the
 * name of a query that reads a real table all the same, through a view or a function.
 */
export async function runQueriesOnStandIns(
  tx: Transaction,
  plan: PublishPlan,
  changeSets: Map<TablePlan, ChangeSet>,
): Promise<CheckResult[] | string> {
  const { schema, checks } = plan.load.plan;
  if (checks.length === 0) return [];
  for (const table of plan.tables) await createStandIn(tx, table, changeSets.get(table));
  const nameOf = (token = ''): string =>
    token.startsWith('"') ? token.slice(1, -1).replaceAll('""', '"') : token.toLowerCase();
  const redirect = (token: string, first?: string, second?: string): string =>
    nameOf(first) === schema && plan.tables.some(({ table }) => table.name === nameOf(second))
      ? `pg_temp.${second}`
      : token;

  const real = plan.tables.flatMap(({ live, dropped }) => (live ?? dropped)?.name ?? []);
  const results: CheckResult[] = [];
  for (const { name, query } of checks) {
    const before = await scansOf(tx, real);
    results.push(
      ...(await runQueries(tx, { ...plan.load.plan, checks: [{ name, query: query.replace(TOKEN, redirect) }] })),
    );
    if (before === null || before !== (await scansOf(tx, real))) return name;
  }
  return results;
}

async function createStandIn(
  tx: Sql,
  { table, action, staging, live, columns, key }: TablePlan,
  changeSet: ChangeSet | undefined,
): Promise<void> {
  const name = `pg_temp.${identifier(table.name)}`;
  if (action !== 'write' || !changeSet) {
    await tx.unsafe(
      `create view ${name} as select ${identifiers(columns.map((column) => column.name))} from ${staging.name}`,
    );
    return;
  }
  const all = live?.columns ?? [];
  const computed = all
    .filter(({ generated }) => generated === 'expression')
    .map((column) => `, ${column.defaultSql} as ${identifier(column.name)}`);
  await tx.unsafe(`
    create table ${name} as select *${computed.join('')} from (${meantRowsSql(changeSet, [...columns, ...ownColumns(all, columns)])}) meant;
    ${key.length > 0 ? `create index on ${name} (${identifiers(key)});` : ''} analyze ${name}`);
}

/** If one fails, so does the load or the rollback. */
export async function runAfterLoad(tx: Sql, { schema, afterLoad }: Plan): Promise<void> {
  if (afterLoad.length === 0) return;
  const [{ path }] = await tx<{ path: string }[]>`select current_setting('search_path') as path`;
  await tx.unsafe(searchPathSql(schema));
  for (const statement of afterLoad) {
    // In a DO block, a statement cannot end the transaction.
    await tx
      .unsafe(`do ${literal(`begin execute ${literal(statement)}; set constraints all immediate; end`)}`)
      .catch((error: unknown) => {
        throw new LoadError(
          `The \`afterLoad\` statement ${quote(statement)} failed: ${describeOwnFault(error)} Fix it, and try again.`,
        );
      });
  }
  await tx`select set_config('search_path', ${path}, true)`;
}

function searchPathSql(schema: string): string {
  return `select set_config('search_path', concat_ws(', ', ${literal(identifier(schema))}, nullif(current_setting('search_path'), '')), true)`;
}

/** Throws an error that is not the SQL's fault, so that it is retried. */
function describeOwnFault(error: unknown): string {
  if (!isServerError(error) || (isTransient(error) && error.code !== READ_ONLY)) throw error;
  return describeServerError(error);
}
