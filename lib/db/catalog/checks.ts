// The CHECK constraints of a staging table. With them in place from the start, a record that the live table would
// refuse is a reject, and not a failed load.

import type { Sql } from '../driver.ts';
import { identifier } from '../identifiers.ts';
import { castSql, fitsSql, typeInStaging } from './conversions.ts';
import { type LiveColumn, named } from './live-columns.ts';

export const FIT_CHECK_PREFIX = 'xmlsluice_fits_';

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

/** The table's own checks that read only the feed's columns, rewritten for the staged types of those. */
export async function usersChecks(sql: Sql, table: string, columns: LiveColumn[]): Promise<string[]> {
  const checks = await sql<{ name: string; definition: string }[]>`
    select conname as name, pg_get_constraintdef(oid) as definition from pg_constraint
    where conrelid = ${table}::text::regclass and contype = 'c' and conkey <@ array(
      select attnum from pg_attribute where attrelid = conrelid and attname = any (${columns.map(({ name }) => name)}::name[]))`;
  function withCast(token: string, name: string | undefined): string {
    const column = name === undefined ? undefined : named(columns, name.replace(/^"|"$/g, '').replaceAll('""', '"'));
    return column && typeInStaging(column) !== column.type
      ? `(${castSql(token, typeInStaging(column), column)})`
      : token;
  }
  return checks.map(({ name, definition }) => `constraint ${identifier(name)} ${definition.replace(TOKEN, withCast)}`);
}
