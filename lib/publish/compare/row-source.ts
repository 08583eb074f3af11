// The rows that a table is to be given: a load's staging, or old rows for a rollback.

import { castSql, fitsSql } from '../../db/catalog/conversions.ts';
import { columnsOf, type LiveColumn, named } from '../../db/catalog/live-columns.ts';
import type { LiveTable } from '../../db/catalog/live-table.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier } from '../../db/identifiers.ts';
import { LoadError } from '../../errors.ts';
import { MAX_PROBLEMS } from '../../report.ts';
import { printable, quote } from '../../text.ts';
import type { TablePlan } from '../plan.ts';

/** In the SQL of these fields, the source table is called `source`. */
export interface RowSource {
  /** The live table's name, for messages. */
  label: string;
  table: string;
  /** Which of its rows count. */
  condition: string;
  columns: SourceColumn[];
}

export interface SourceColumn extends LiveColumn {
  /** The value, in the live column's type and collation. */
  value: string;
  /** A condition for the value to survive its cast, if it may not. */
  fits: string | undefined;
}

/** Reads `columns` from a table that may have other types for them. One that the table lacks is NULL. */
export async function rowSource(sql: Sql, label: string, table: string, columns: LiveColumn[]): Promise<RowSource> {
  const stored = await columnsOf(sql, table);
  function sourceColumn(column: LiveColumn): SourceColumn {
    const { type, collationSql } = named(stored, column.name) ?? {};
    if (type === undefined) return { ...column, value: `null::${column.type}`, fits: undefined };
    const raw = `source.${identifier(column.name)}`;
    const collate = column.collationSql !== null && column.collationSql !== collationSql;
    const value = castSql(raw, type, column) + (collate ? ` collate ${column.collationSql}` : '');
    return { ...column, value, fits: fitsSql(raw, type, column) };
  }
  return { label, table, condition: 'true', columns: columns.map(sourceColumn) };
}

export async function stagedRows(sql: Sql, { table, staging, columns, idOffsets }: TablePlan): Promise<RowSource> {
  const source = await rowSource(sql, table.name, staging.name, columns);
  for (const column of source.columns) {
    const offset = idOffsets?.get(column.name);
    if (offset) column.value = `((${column.value})::bigint + ${offset})::${column.type}`;
  }
  return source;
}

export function valuesOf({ columns }: RowSource, names: string[]): string[] {
  return names.map((name) => (named(columns, name) as SourceColumn).value);
}

/** Staging has checked its values, but against the types that the table had when the load began. */
export async function checkValuesFit(sql: Sql, { label, table, condition, columns }: RowSource): Promise<void> {
  const checked = columns.filter(({ fits }) => fits !== undefined);
  if (checked.length === 0) return;
  const cases = checked.map(
    ({ name, fits }, at) => `when not (${fits}) then array['${at}', source.${identifier(name)}::text]`,
  );
  const [found] = await sql.unsafe<{ misfit: [string, string | null] }[]>(`
    select misfit from (select case ${cases.join(' ')} end as misfit from ${table} source where ${condition}) checked
    where misfit is not null limit 1`);
  if (!found) return;
  const [at, value] = found.misfit;
  const { name, type } = checked[Number(at)];
  throw new LoadError(
    `${label}.${name} has become ${type}, and ${quote(value ?? '')} does not fit that. Widen the column, or load a file again.`,
  );
}

/** Names the first hundred repeated keys. */
export async function checkKeysAreUnique(sql: Sql, source: RowSource, key: string[]): Promise<void> {
  if (key.length === 0) return;
  const values = valuesOf(source, key).join(', ');
  const repeats = await sql.unsafe<{ value: string; count: number }[]>(`
    select left(row(${values})::text, 200) as value, count(*) as count from ${source.table} source where ${source.condition}
    group by ${values} having count(*) > 1 order by 1 limit ${MAX_PROBLEMS}`);
  if (repeats.length === 0) return;
  const list = repeats.map(({ value, count }) => `${printable(value)} ${count} times`).join(', ');
  throw new LoadError(
    `The key (${key.join(', ')}) of ${source.label} is repeated: ${list}. Fix the file, add a column to \`key\`, or set \`onDuplicate\`.`,
  );
}

/** For a rollback. A kept column that is gone was dropped or renamed. If the table also has a name that is new, it may be a rename. */
export function checkNotRenamed({ label, columns, stored }: LiveTable, kept: string[]): void {
  const gone = kept.find((name) => !named(columns, name));
  const isNew = ({ name, generated }: LiveColumn): boolean => !kept.includes(name) && generated !== 'expression';
  const candidate = columns.find(isNew);
  if (gone === undefined || !candidate) return;
  throw new LoadError(
    `The old rows of ${label} have the column ${gone}, and the table now has ${candidate.name} instead. Nothing was ` +
      `rolled back. If it was renamed, give it its old name, and try again. Or load an earlier file of ${stored.feed} with --force.`,
  );
}
