// The CHECK constraints of a staging table. With them in place from the start, a record that the live table would
// refuse is a reject, and not a failed load.

import type { Sql } from '../driver.ts';
import { identifier } from '../identifiers.ts';
import { castSql, fitsSql, typeInStaging } from './conversions.ts';
import { type LiveColumn, named } from './live-columns.ts';
import type { LiveTable } from './live-table.ts';

export const FIT_CHECK_PREFIX = 'xmlsluice_fits_';
export const PARTITION_CHECK = 'xmlsluice_partition';

/** A string, a type after `::`, a function's name, or else a name that may be a column's, which is the group. */
const TOKEN =
  /'(?:[^']|'')*'|(?:::|COLLATE )(?:"(?:[^"]|"")*"|[\w.]| (?=varying|precision|with|time\b|zone))+|[\w.]+\(|[A-Z]\w*|("(?:[^"]|"")*"|[a-z_][\w$]*)/g;

/** Checks that each value fits its column's type. */
export function fitChecks(columns: LiveColumn[]): string[] {
  return columns.flatMap((column, index) => {
    const condition = fitsSql(identifier(column.name), typeInStaging(column), column);
    return condition === undefined ? [] : [`constraint ${FIT_CHECK_PREFIX}${index} check (${condition})`];
  });
}

/** The table's own checks and partition bounds that read only the feed's columns, rewritten for their staged types. */
export async function usersChecks(sql: Sql, live: LiveTable, columns: LiveColumn[]): Promise<string[]> {
  const checks = await sql<{ name: string; definition: string }[]>`
    select conname as name, pg_get_constraintdef(oid) as definition from pg_constraint
    where conrelid = ${live.name}::text::regclass and contype = 'c' and conkey <@ array(
      select attnum from pg_attribute where attrelid = conrelid and attname = any (${columns.map(({ name }) => name)}::name[]))`;
  const bounds = await partitionBounds(sql, live.name);
  const isUsers = ([, name]: RegExpMatchArray): boolean =>
    Boolean(columnIn(live.columns, name) && !columnIn(columns, name));
  const isChecked = bounds !== undefined && ![...bounds.matchAll(TOKEN)].some(isUsers);
  function withCast(token: string, name: string | undefined): string {
    const column = columnIn(columns, name);
    return column && typeInStaging(column) !== column.type
      ? `(${castSql(token, typeInStaging(column), column)})`
      : token;
  }
  return [...checks, ...(isChecked ? [{ name: PARTITION_CHECK, definition: `check (${bounds})` }] : [])].map(
    ({ name, definition }) => `constraint ${identifier(name)} ${definition.replace(TOKEN, withCast)}`,
  );
}

function columnIn(columns: LiveColumn[], token: string | undefined): LiveColumn | undefined {
  return token === undefined ? undefined : named(columns, token.replace(/^"|"$/g, '').replaceAll('""', '"'));
}

/** A condition for a row to fit one of the table's partitions. Undefined if any row does. */
async function partitionBounds(sql: Sql, table: string): Promise<string | undefined> {
  const parts = await sql<{ isLeaf: boolean; bound: string | null }[]>`
    select isleaf as is_leaf, pg_get_partition_constraintdef(relid) as bound from pg_partition_tree(${table}::text::regclass)`;
  const bounds = parts.filter(({ isLeaf }) => isLeaf).map(({ bound }) => bound);
  if (parts.length === 0 || bounds.includes(null)) return undefined;
  return bounds.map((bound) => `(${bound})`).join(' OR ') || 'FALSE';
}
