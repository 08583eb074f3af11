// Compares a load's staging with the live rows that it takes the place of.

import { castSql } from '../../db/catalog/conversions.ts';
import { collateClause, columnsOf, type LiveColumn, named, unlimitedType } from '../../db/catalog/live-columns.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier, RECORD_COLUMN, TOUCHES_COLUMN } from '../../db/identifiers.ts';
import { liveLoads } from '../../db/ledger/loads.ts';
import type { StagingTable } from '../../db/staging/staging-tables.ts';
import { recordKeysTable } from '../../db/staging/staging-tables.ts';
import { LoadError } from '../../errors.ts';
import { isShared } from '../../feed/duplicate-rules.ts';
import { plural, printable } from '../../text.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import { tablesTo } from '../plan.ts';
import type { ChangeSet, Comparison, KeyScope } from './change-set.ts';
import { compare } from './change-set.ts';
import { spareRejected } from './rejected.ts';
import { stagedRows } from './row-source.ts';
import { KIND, keysForTable, touches, warnOfUntouched } from './table-scope.ts';

/** A table that starts with the keys of some records. */
export interface RecordKeys {
  table: string;
  /** There are too many to look each one up. */
  isLarge: boolean;
}

/** What narrows or widens the plan's scope. */
export interface Adjustments {
  /** For a full file that skipped records. */
  changedKeys: RecordKeys | undefined;
  /** For an append: rows that were kept for rejects, which it has fixed. */
  takenOver: Map<TablePlan, KeyScope>;
}

/** Gives a change set for each table that is written. */
export async function compareStaging(
  tx: Sql,
  plan: PublishPlan,
  { changedKeys, takenOver }: Adjustments,
): Promise<{ changeSets: Map<TablePlan, ChangeSet>; warnings: string[] }> {
  const { conditionFor, warnings } = await latestRecords(tx, plan);
  async function scopeOfMerge(table: TablePlan): Promise<KeyScope> {
    const { name } = recordKeysTable(plan.load) as StagingTable;
    if (!plan.load.plan.mergesByTable) return scopeOfKeys(tx, name, table);
    const values = (await keyValues(tx, name, table)).map((value, at) => `${value} as k${at}`);
    const touching = await keysForTable(tx, plan, table, `select ${values.join(', ')}, ${TOUCHES_COLUMN} from ${name}`);
    warnings.push(...touching.warnings);
    return touching.scope;
  }
  async function scopeOf(table: TablePlan): Promise<Comparison['scope']> {
    // Even a new table may have been given rows for earlier files.
    if (plan.scope === 'keys') return scopeOfMerge(table);
    if (!table.live || plan.scope === 'none') return takenOver.get(table) ?? 'none';
    return changedKeys ? { ...(await scopeOfKeys(tx, changedKeys.table, table)), isLarge: changedKeys.isLarge } : 'all';
  }
  const changeSets = new Map<TablePlan, ChangeSet>();
  for (const table of tablesTo(plan, 'write')) {
    const source = { ...(await stagedRows(tx, table)), condition: conditionFor(table) };
    changeSets.set(
      table,
      await compare(tx, { table: table.name, source, key: table.key, scope: await scopeOf(table) }),
    );
  }
  for (const [{ table }, { counts }] of changeSets) {
    if (plan.scope === 'keys' && isShared(table) && counts.removed > 0)
      warnings.push(
        `${plural(counts.removed, 'row')} of ${table.name} went with its record, though \`onDuplicate\` may have kept it for others too. The next full file puts that right.`,
      );
  }
  return { changeSets, warnings: [...warnings, ...(await spareRejected(tx, plan, changeSets))] };
}

/** A merge finds a record's rows by its key. If an earlier file's rows do not hold theirs, it would find the wrong ones. */
export async function checkRowsHoldKeys(sql: Sql, { load, scope }: PublishPlan): Promise<void> {
  if (scope !== 'keys') return;
  const loads = [...(await liveLoads(sql, load.feed)), load];
  const stray = loads.find(({ hasStrayRows, fingerprint }) => hasStrayRows && fingerprint === load.fingerprint);
  if (!stray) return;
  throw new LoadError(
    `Some rows of ${printable(stray.file)} do not hold their record's \`merge.key\`, so a merge could remove the rows of other ` +
      "records. Set each table's `mergeKey` to the columns that do hold it, or load a full file in which they all do.",
  );
}

/** The live rows of one table that belong to some records. `keys` is a table that starts with their keys. */
async function scopeOfKeys(sql: Sql, keys: string, table: TablePlan): Promise<KeyScope> {
  const values = (await keyValues(sql, keys, table)).map((value, at) => `${value} as k${at}`);
  const positions = values.map((_, at) => at + 1).join(', ');
  // Sorted, the look-ups walk through the index once.
  return {
    columns: table.table.mergeKey,
    keys: `select distinct ${values.join(', ')} from ${keys} order by ${positions}`,
  };
}

/** The columns of `keys`, in the types that the table compares them by. */
async function keyValues(sql: Sql, keys: string, { table, columns }: TablePlan): Promise<string[]> {
  const staged = await columnsOf(sql, keys);
  return table.mergeKey.map((name, at) => {
    const live = named(columns, name) as LiveColumn;
    // With no length or precision, so that a key which is too long cannot match a shorter one.
    const unlimited = { ...live, type: unlimitedType(live) };
    return castSql(identifier(staged[at].name), staged[at].type, unlimited) + collateClause(live);
  });
}

/** In a merge, of two records with one key, the later wins. `conditionFor` picks the staged rows of the winners. */
export async function latestRecords(
  sql: Sql,
  plan: PublishPlan,
): Promise<{ conditionFor: (table: TablePlan) => string; warnings: string[] }> {
  const { load, scope, tables } = plan;
  if (scope !== 'keys') return { conditionFor: () => 'true', warnings: [] };
  const { mergesInFileOrder, mergesByTable } = load.plan;
  const keys = recordKeysTable(load) as StagingTable;
  const key = (await keyValues(sql, keys.name, tables[0])).join(', ');
  // A delete's number is negative. With `merge.scope: table`, a record's rivals are those of its kind or its table.
  function recordsOf(table: TablePlan): string {
    const highest = (value: string): string =>
      mergesByTable
        ? `greatest(max(${value}) filter (where ${touches(plan, table)}) over same, max(${value}) over (partition by ${key}, ${KIND}))`
        : `max(${value}) over same`;
    return `
      select * from (
        select ${RECORD_COLUMN} as number, ${highest(RECORD_COLUMN)} as last_addition, ${highest(`abs(${RECORD_COLUMN})`)} as last,
          ${touches(plan, table)} as is_in_table
        from ${keys.name} window same as (partition by ${key})) records where is_in_table`;
  }
  const records = mergesByTable ? tables.map(recordsOf).join(' union all ') : recordsOf(tables[0]);
  const [{ replaced, undeleted }] = await sql.unsafe<{ replaced: number; undeleted: number }[]>(`
    select count(distinct number) filter (where number < last_addition) as replaced,
      count(distinct number) filter (where number = last_addition and number < last) as undeleted
    from (${records}) records where number > 0`);
  const loses = `number > 0 and number < ${mergesInFileOrder ? 'last' : 'last_addition'}`;
  const warnings = [
    ...(replaced > 0
      ? [`${plural(replaced, 'record was', 'records were')} replaced by a later one with the same key in this file.`]
      : []),
    ...(undeleted > 0
      ? [
          `${plural(undeleted, 'record stays', 'records stay')} although a delete follows in this file, because deletes are applied first. To apply them in the file's order, set \`merge.order: file\`.`,
        ]
      : []),
  ];
  return {
    conditionFor: (table) =>
      replaced + undeleted === 0
        ? 'true'
        : `not exists (select from (${recordsOf(table)}) old where ${loses} and number = source.${RECORD_COLUMN})`,
    warnings: [...(mergesInFileOrder ? [] : warnings), ...(mergesByTable ? await warnOfUntouched(sql, keys.name) : [])],
  };
}
