// Runs a feed's queries on temporary relations that have the tables' names, and the rows that those would have.

import { ownColumns } from '../../db/catalog/live-columns.ts';
import { actingKeys, partsOf, scansOf, triggersOn } from '../../db/catalog/write-effects.ts';
import type { Sql, Transaction } from '../../db/driver.ts';
import { identifier, identifiers, qualified } from '../../db/identifiers.ts';
import { runningHistories } from '../../db/ledger/histories.ts';
import { HISTORY_SUFFIX } from '../../feed/history-names.ts';
import type { CheckResult } from '../../report.ts';
import type { ChangeSet } from '../compare/change-set.ts';
import { meantRowsSql } from '../compare/change-set.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import { isLive, tablesTo } from '../plan.ts';
import { isValidQuery, runQueries, TOKEN } from './user-sql.ts';

/** Returns the name of a query that only the real tables can answer, if there is one. */
export async function runQueriesOnStandIns(
  tx: Transaction,
  plan: PublishPlan,
  changeSets: Map<TablePlan, ChangeSet>,
): Promise<CheckResult[] | string> {
  const { schema, checks } = plan.load.plan;
  if (checks.length === 0) return [];
  if (await hasUnforeseenWrites(tx, plan)) return checks[0].name;
  const fitsRealTables: boolean[] = [];
  for (const { query } of checks) fitsRealTables.push(await isValidQuery(tx, schema, query));

  for (const table of plan.tables) await createStandIn(tx, table, changeSets.get(table));
  const nameOf = (token = ''): string =>
    token.startsWith('"') ? token.slice(1, -1).replaceAll('""', '"') : token.toLowerCase();
  const redirect = (token: string, first?: string, second?: string): string =>
    nameOf(first) === schema && plan.tables.some(({ table }) => table.name === nameOf(second))
      ? `pg_temp.${second}`
      : token;

  const histories = await runningHistories(tx, plan.load.feed);
  const real = [
    ...plan.tables.flatMap(({ live, dropped }) => (live ?? dropped)?.name ?? []),
    ...histories.map((history) => qualified(history.schema, history.name + HISTORY_SUFFIX)),
  ];
  const results: CheckResult[] = [];
  for (const [at, { name, query: original }] of checks.entries()) {
    const query = original.replace(TOKEN, redirect);
    if (fitsRealTables[at] && !(await isValidQuery(tx, schema, query))) return name;
    const before = await scansOf(tx, real);
    results.push(...(await runQueries(tx, { ...plan.load.plan, checks: [{ name, query }] })));
    if (before === null || before !== (await scansOf(tx, real))) return name;
  }
  return results;
}

/** What a trigger, a key's action or a sequence will write is known only once the rows have been written. */
async function hasUnforeseenWrites(tx: Sql, plan: PublishPlan): Promise<boolean> {
  const parents = (await actingKeys(tx)).map(({ parent }) => parent);
  for (const { live, columns } of tablesTo(plan, 'write').filter(isLive)) {
    const isNumbered = ownColumns(live.columns, columns).some(
      ({ required, defaultSql }) => defaultSql?.includes('nextval(') ?? required,
    );
    const isParent = (await partsOf(tx, live.name)).some((oid) => parents.includes(oid));
    if (isNumbered || isParent || (await triggersOn(tx, live.name)).names.length > 0) return true;
  }
  return false;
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
