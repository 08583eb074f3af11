// Compares a load's staging with the live rows that it takes the place of.

import { castSql } from '../../db/catalog/conversions.ts';
import { columnsOf, type LiveColumn, named } from '../../db/catalog/live-columns.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier, identifiers, RECORD_COLUMN } from '../../db/identifiers.ts';
import type { StagingTable } from '../../db/staging/staging-tables.ts';
import { recordKeysTable } from '../../db/staging/staging-tables.ts';
import { plural } from '../../text.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import { tablesTo } from '../plan.ts';
import type { ChangeSet, Comparison, KeyScope } from './change-set.ts';
import { compare } from './change-set.ts';
import { stagedRows } from './row-source.ts';

/** A table that starts with the keys of some records. */
export interface RecordKeys {
  table: string;
  /** There are too many to look each one up. */
  isLarge: boolean;
}

/** Gives a change set for each table that is written. `changedKeys` narrows a full file to some of its records. */
export async function compareStaging(
  tx: Sql,
  plan: PublishPlan,
  changedKeys: RecordKeys | undefined,
): Promise<{ changeSets: ChangeSet[]; warnings: string[] }> {
  const { condition, warnings } = await latestRecords(tx, plan);
  async function scopeOf(table: TablePlan): Promise<Comparison['scope']> {
    if (!table.live) return 'none';
    if (plan.scope === 'keys') return scopeOfKeys(tx, (recordKeysTable(plan.load) as StagingTable).name, table);
    if (!changedKeys) return plan.scope;
    return { ...(await scopeOfKeys(tx, changedKeys.table, table)), isLarge: changedKeys.isLarge, isFullFile: true };
  }
  const changeSets: ChangeSet[] = [];
  for (const table of tablesTo(plan, 'write')) {
    const { name, columns: compared, key } = table;
    const source = { ...(await stagedRows(tx, table)), condition };
    changeSets.push(await compare(tx, { table: name, source, compared, key, scope: await scopeOf(table) }));
  }
  return { changeSets, warnings };
}

/** The live rows of one table that belong to some records. `keys` is a table that starts with their keys. */
async function scopeOfKeys(sql: Sql, keys: string, { table, columns }: TablePlan): Promise<KeyScope> {
  const staged = await columnsOf(sql, keys);
  const values = table.mergeKey.map((name, at) => {
    const live = named(columns, name) as LiveColumn;
    // With no length or precision, so that a key which is too long cannot match a shorter one.
    const unlimited = { ...live, type: live.baseType + (live.isArray ? '[]' : '') };
    const collate = live.collationSql === null ? '' : ` collate ${live.collationSql}`;
    return `${castSql(identifier(staged[at].name), staged[at].type, unlimited)}${collate} as k${at}`;
  });
  const positions = values.map((_, at) => at + 1).join(', ');
  // Sorted, the look-ups walk through the index once.
  return {
    columns: table.mergeKey,
    keys: `select distinct ${values.join(', ')} from ${keys} order by ${positions}`,
  };
}

/** In a merge, of two records with one key, the later wins. `condition` picks the staged rows of the winners. */
export async function latestRecords(
  sql: Sql,
  { load, scope }: PublishPlan,
): Promise<{ condition: string; warnings: string[] }> {
  if (scope !== 'keys') return { condition: 'true', warnings: [] };
  const keys = recordKeysTable(load) as StagingTable;
  const key = identifiers(load.plan.mergeKey.map(({ name }) => name));
  const superseded = `
    select ${RECORD_COLUMN} from (
      select ${RECORD_COLUMN}, max(${RECORD_COLUMN}) over (partition by ${key}) as last from ${keys.name} where ${RECORD_COLUMN} > 0
    ) additions where ${RECORD_COLUMN} < last`;
  const [{ count }] = await sql.unsafe<{ count: number }[]>(`select count(*) from (${superseded}) superseded`);
  if (count === 0) return { condition: 'true', warnings: [] };
  return {
    condition: `not exists (select from (${superseded}) old where old.${RECORD_COLUMN} = source.${RECORD_COLUMN})`,
    warnings: [
      `${plural(count, 'record was', 'records were')} replaced by a later one with the same key in this file.`,
    ],
  };
}
