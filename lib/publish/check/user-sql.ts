// Runs the SQL that a feed has: the queries of `checks`, and the statements of `afterLoad`.

import type { Sql, Transaction } from '../../db/driver.ts';
import { tryOut } from '../../db/driver.ts';
import { identifier, literal } from '../../db/identifiers.ts';
import type { Plan } from '../../db/ledger/feed-plan.ts';
import { describeServerError, isServerError, isTransient } from '../../db/server-errors.ts';
import { LOCK_TIMEOUT } from '../../db/session-settings.ts';
import { LoadError } from '../../errors.ts';
import type { CheckResult } from '../../report.ts';
import { plural, printable, quote } from '../../text.ts';

export const SHOWN_ROWS = 5;
export const ROW_AS_TEXT = 'left(to_json(xmlsluice_row.*)::text, 300)';

const READ_ONLY = '25006';

/** A string, a comment, or a name of one or two parts, which are the groups. */
export const TOKEN =
  /'(?:[^']|'')*'|--.*|\/\*[\s\S]*?\*\/|("(?:[^"]|"")+"|[\p{L}_][\p{L}\d_$]*)(?:\s*\.\s*("(?:[^"]|"")+"|[\p{L}_][\p{L}\d_$]*))?/gu;

/** Each row that a query returns is a failure. So is an error, for then the load is not known to be good. */
export async function runQueries(
  tx: Transaction,
  { schema, checks }: Pick<Plan, 'schema' | 'checks'>,
): Promise<CheckResult[]> {
  const results: CheckResult[] = [];
  for (const { name, query } of checks) {
    const result = await tryOut(tx, async (step) => {
      await step.unsafe(
        `${searchPathSql(schema)}; set local lock_timeout = '${LOCK_TIMEOUT}'; set local transaction_read_only = on`,
      );
      // With a parameter it can be only one statement, and so cannot end the transaction.
      const rows = await step.unsafe<{ text: string; count: number }[]>(
        `select text, count(*) over () from (select ${ROW_AS_TEXT} as text from (\n${withoutSemicolon(query)}\n) xmlsluice_row) failures limit $1`,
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

/** Whether PostgreSQL can plan it, with the tables as they are. */
export async function isValidQuery(tx: Transaction, schema: string, query: string): Promise<boolean> {
  const checks = [{ name: '', query: `select from (\n${withoutSemicolon(query)}\n) unread limit 0` }];
  return (await runQueries(tx, { schema, checks }))[0].passed;
}

function withoutSemicolon(query: string): string {
  const withoutComments = query.replace(TOKEN, (token) => (/^[-/]/.test(token) ? ' '.repeat(token.length) : token));
  return query.slice(0, /;\s*$/.exec(withoutComments)?.index);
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
          `The \`afterLoad\` statement ${quote(statement)} failed: ${describeOwnFault(error)} Remove the cause, or correct the feed and load the file again.`,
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
