// Finds which rows of a table must be removed, changed or added. It writes only to a temporary table, which lists the
// rows by their physical addresses. Those stay true because other writers are locked out.

import { plainIndexesOn, startsWithColumns } from '../../db/catalog/indexes.ts';
import type { LiveColumn } from '../../db/catalog/live-columns.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier } from '../../db/identifiers.ts';
import type { WriteCounts } from '../../report.ts';
import { SCALAR_TYPES } from '../../values/types.ts';
import { type RowSource, valuesOf } from './row-source.ts';

/** The live rows that have one of some keys. */
export interface KeyScope {
  columns: string[];
  /** A query for the distinct keys. Its columns are `k0`, `k1` and so on. */
  keys: string;
  /** There are too many keys to look each one up. */
  isLarge?: boolean;
  /** The other live rows are known to be in the file too. */
  isFullFile?: boolean;
}

export interface Comparison {
  /** The live table's quoted name. */
  table: string;
  source: RowSource;
  /** The source's first columns, which are the feed's. Any others are written only to new rows. */
  compared: LiveColumn[];
  /** Rows with the same values in these columns are one row. If there are none, rows are compared as multisets. */
  key: string[];
  /** The live rows that the source takes the place of. */
  scope: 'all' | 'none' | KeyScope;
}

export interface ChangeSet extends Comparison {
  /** Has `live_oid` and `live_tid` for a row to remove, `source_tid` for one to add, and all three for one to change. */
  list: string;
  counts: WriteCounts;
}

/** Types with a hash function. Any other is hashed as text. */
const HASHABLE: string[] = [...SCALAR_TYPES.filter((type) => type !== 'xml'), 'character varying', 'bpchar'];

export function liveValues(columns: LiveColumn[]): string[] {
  return columns.map(({ name }) => `live.${identifier(name)}`);
}

/** Equal rows have equal hashes. Nothing depends on different rows having different ones. */
export function hashSql(values: string[], columns: LiveColumn[]): string {
  const hashed = values.map((value, at) => (HASHABLE.includes(columns[at].baseType) ? value : `(${value})::text`));
  return `hash_record_extended(row(${hashed.join(', ')}), 0)`;
}

export async function compare(tx: Sql, comparison: Comparison): Promise<ChangeSet> {
  const { source, scope } = comparison;
  const everyRowIsNew = `
    select null::oid as live_oid, null::tid as live_tid, ctid as source_tid from ${source.table} source where ${source.condition}`;
  return listChanges(tx, comparison, scope === 'none' ? everyRowIsNew : await comparisonSql(tx, comparison));
}

let lists = 0;

/** `query` gives the columns of `ChangeSet.list`. */
export async function listChanges(tx: Sql, comparison: Comparison, query: string): Promise<ChangeSet> {
  const list = `pg_temp.xmlsluice_differences_${lists++}`;
  // In this order each page of the table is visited once, and new rows are written in the file's order.
  await tx.unsafe(`
    create temporary table ${list} on commit drop as select * from (${query}) found order by live_oid, live_tid, source_tid;
    analyze ${list}`);
  const [counts] = await tx.unsafe<WriteCounts[]>(`
    select count(*) filter (where live_tid is null) as added, count(*) filter (where source_tid is null) as removed,
      count(*) filter (where live_tid is not null and source_tid is not null) as changed
    from ${list}`);
  return { ...comparison, list, counts: { ...counts } };
}

async function comparisonSql(tx: Sql, { table, source, compared, key, scope }: Comparison): Promise<string> {
  const indexes = await plainIndexesOn(tx, table);
  const isKeyUnique = indexes.some(({ isUnique, columns }) => isUnique && columns.every((name) => key.includes(name)));
  const aliases = compared.map((_, at) => `c${at}`);

  /** Rows are paired by their key or their hash. Where that can repeat, the nth of one side meets the nth of the other. */
  function side(address: string, values: string[], from: string): string {
    const matched =
      key.length > 0
        ? key.map((name) => values[compared.findIndex((column) => column.name === name)])
        : [hashSql(values, compared)];
    const copy = isKeyUnique ? [] : [`row_number() over (partition by ${matched.join(', ')})`];
    const columns = [
      ...values.map((value, at) => `${value} as ${aliases[at]}`),
      ...[...matched, ...copy].map((value, at) => `${value} as m${at}`),
    ];
    return `(select ${address}, ${columns.join(', ')} from ${from})`;
  }

  const isIndexed =
    typeof scope === 'object' &&
    !scope.isLarge &&
    indexes.some(({ columns }) => startsWithColumns(columns, scope.columns));
  const inScope = typeof scope === 'object' ? scopedRowsSql(table, scope, isIndexed) : `${table} live`;
  const sourceValues = valuesOf(
    source,
    compared.map(({ name }) => name),
  );
  const matches = Array.from(
    { length: Math.max(1, key.length) + (isKeyUnique ? 0 : 1) },
    (_, at) => `old.m${at} = new.m${at}`,
  );
  const row = (name: string): string => `row(${aliases.map((alias) => `${name}.${alias}`).join(', ')})`;
  // Comparing bytes works for types with no equality, such as xml, and tells 1.0 from 1.00.
  return `
    select old.oid as live_oid, old.tid as live_tid, new.tid as source_tid
    from ${side('live.tableoid as oid, live.ctid as tid', liveValues(compared), inScope)} old
      full join ${side('source.ctid as tid', sourceValues, `${source.table} source where ${source.condition}`)} new
      on ${matches.join(' and ')}
    where old.tid is null or new.tid is null or not record_image_eq(${row('old')}, ${row('new')})`;
}

function scopedRowsSql(table: string, { columns, keys }: KeyScope, isIndexed: boolean): string {
  const matches = columns.map((name, at) => `live.${identifier(name)} = keys.k${at}`).join(' and ');
  if (!isIndexed) return `(${keys}) keys join ${table} live on ${matches}`;
  // `offset 0` forces a look-up for each key. Left alone, the planner reads the whole table for a few per cent of it.
  return `(${keys}) keys cross join lateral (select tableoid, ctid, * from ${table} live where ${matches} offset 0) live`;
}
