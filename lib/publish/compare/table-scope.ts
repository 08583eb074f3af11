// For `merge.scope: table`: which of a merge's records speak for the live rows of one table.

import type { LiveColumn } from '../../db/catalog/live-columns.ts';
import { named } from '../../db/catalog/live-columns.ts';
import { countRows } from '../../db/catalog/live-table.ts';
import type { Sql } from '../../db/driver.ts';
import { TOUCHES_COLUMN } from '../../db/identifiers.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import { TOUCH } from '../../rows/touched-tables.ts';
import { plural } from '../../text.ts';
import type { PublishPlan, TablePlan } from '../plan.ts';
import { hasKey, type KeyScope } from './change-set.ts';

/** Records with the same value are of one kind, whichever of its tables they have rows in. */
export const KIND = `replace(${TOUCHES_COLUMN}, '${TOUCH.unsure}', '${TOUCH.yes}')`;

/** A condition on the records' keys. */
export function touches({ load, tables }: PublishPlan, table: TablePlan, how: string = TOUCH.yes): string {
  return load.plan.mergesByTable ? `substr(${TOUCHES_COLUMN}, ${tables.indexOf(table) + 1}, 1) = '${how}'` : 'true';
}

/**
 * Narrows `keys`, a query for the records' `k0`, `k1` and so on. If a record is unsure of the table, the rows with its
 * key are its own, unless a record of another kind has that key too.
 */
export async function keysForTable(
  sql: Sql,
  plan: PublishPlan,
  table: TablePlan,
  keys: string,
): Promise<{ scope: KeyScope; warnings: string[] }> {
  const isShared = [
    'false',
    ...plan.tables.filter(({ live }) => live).map((other) => `${touches(plan, other, TOUCH.no)} and ${hasRows(other)}`),
  ].join(' or ');
  const isUnsure = touches(plan, table, TOUCH.unsure);
  const columns = table.table.mergeKey;
  const names = columns.map((_, at) => `k${at}`).join(', ');
  // They are found now, before any table is written.
  const found = await temporaryTable(
    sql,
    `select distinct ${names} from (${keys}) keys where ${touches(plan, table)} or ${isUnsure} and not (${isShared}) order by ${names}`,
  );
  const left = table.live
    ? await countRows(sql, `(${keys}) keys where ${isUnsure} and (${isShared}) and ${hasRows(table)}`)
    : 0;
  const { name, rows } = table.table;
  const warning = `The rows of ${name} with the keys of ${plural(left, 'record')} were left alone, as two kinds of record have those keys, and \`rows: ${rows}\` does not say which they belong to. Write it from the root, through that record's name.`;
  return { scope: { columns, keys: `table ${found}` }, warnings: left > 0 ? [warning] : [] };
}

export async function warnOfUntouched(sql: Sql, keys: string): Promise<string[]> {
  const count = await countRows(sql, `${keys} where strpos(${TOUCHES_COLUMN}, '${TOUCH.yes}') = 0`);
  if (count === 0) return [];
  return [
    `${plural(count, 'record')} changed nothing: with \`merge.scope: table\`, no table's \`rows\` select them or anything in them.`,
  ];
}

function hasRows({ name, table, columns }: TablePlan): string {
  const key = table.mergeKey.map((column) => named(columns, column) as LiveColumn);
  return `exists (select from ${name} live where ${hasKey(key)})`;
}
