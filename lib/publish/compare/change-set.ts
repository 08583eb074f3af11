// Finds which rows of a table must be removed, changed or added. It writes only to a temporary table, which lists the
// rows by their physical addresses. Those stay true because other writers are locked out.

import { plainIndexesOn, startsWithColumns } from '../../db/catalog/indexes.ts';
import type { LiveColumn } from '../../db/catalog/live-columns.ts';
import { named } from '../../db/catalog/live-columns.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier } from '../../db/identifiers.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import type { WriteCounts } from '../../report.ts';
import { SCALAR_TYPES } from '../../values/types.ts';
import type { RowSource } from './row-source.ts';

/** The live rows that have one of some keys. */
export interface KeyScope {
  columns: string[];
  /** A query for the distinct keys. Its columns are `k0`, `k1` and so on. */
  keys: string;
  /** There are too many keys to look each one up. */
  isLarge?: boolean;
}

/** Some live rows, as a query for their `live_oid` and `live_tid`. */
export interface RowScope {
  rows: string;
}

export interface Comparison {
  /** The live table's quoted name. */
  table: string;
  source: RowSource;
  /** Rows with the same values in these columns are one row. If there are none, rows are compared as multisets. */
  key: string[];
  /** The live rows that the source takes the place of. */
  scope: 'all' | 'none' | KeyScope | RowScope;
  /** Pairs rows by the text of their key, even if it is NULL or has no equality. Two equal tables then never differ. */
  isExact?: boolean;
}

export interface ChangeSet extends Comparison {
  /** Has `live_oid` and `live_tid` for a row to remove, `source_tid` for one to add, and all three for one to change. */
  list: string;
  counts: WriteCounts;
  /** A unique index holds the key. */
  isKeyUnique: boolean;
  /** How many live rows stay that the source lacks, because their records were rejected. */
  spared: number;
}

/** Types with a hash function. Any other is hashed as text. */
const HASHABLE: string[] = [...SCALAR_TYPES.filter((type) => type !== 'xml'), 'character varying', 'bpchar'];

export function liveValues(columns: LiveColumn[], alias = 'live'): string[] {
  return columns.map(({ name }) => `${alias}.${identifier(name)}`);
}

/** Equal rows have equal hashes. Nothing depends on different rows having different ones. */
export function hashSql(values: string[], columns: LiveColumn[]): string {
  const hashed = values.map((value, at) => (HASHABLE.includes(columns[at].baseType) ? value : `(${value})::text`));
  return `hash_record_extended(row(${hashed.join(', ')}), 0)`;
}

/** The values as one text, which differs if any of them is spelt differently. */
export function imageSql(values: string[]): string {
  return `row(${values.join(', ')})::text collate "C"`;
}

/** Comparing bytes works for types with no equality, such as xml, and tells 1.0 from 1.00. */
export function differSql(a: string[], b: string[]): string {
  return `not record_image_eq(row(${a.join(', ')}), row(${b.join(', ')}))`;
}

/** A condition that joins `list` to the table with this alias. */
export function isListed(alias: string): string {
  return `${alias}.tableoid = list.live_oid and ${alias}.ctid = list.live_tid`;
}

/** A condition that joins a row's key to `keys`. */
export function hasKey(columns: LiveColumn[], values = liveValues(columns)): string {
  return columns.map(({ equals }, at) => `${values[at]} ${equals} keys.k${at}`).join(' and ');
}

export async function compare(tx: Sql, comparison: Comparison): Promise<ChangeSet> {
  const { table, source, key, scope } = comparison;
  const indexes = await plainIndexesOn(tx, table);
  const isKeyUnique = indexes.some(({ isUnique, columns }) => isUnique && columns.every((name) => key.includes(name)));
  const found =
    scope === 'none'
      ? `select null::oid as live_oid, null::tid as live_tid, ctid as source_tid from ${source.table} source where ${source.condition}`
      : (key.length === 0 && !comparison.isExact ? multisetDifferenceSql : comparisonSql)(
          comparison,
          liveRowsSql(comparison, indexes),
          isKeyUnique,
        );
  // In this order each page of the table is visited once, and new rows are written in the file's order.
  const list = await temporaryTable(tx, `select * from (${found}) found order by live_oid, live_tid, source_tid`);
  return { ...comparison, list, counts: await countChanges(tx, list), isKeyUnique, spared: 0 };
}

/** A query for the whole table as it would be after a change set. A new row has the defaults of the user's columns. */
export function meantRowsSql({ table, list, source }: ChangeSet, columns: LiveColumn[]): string {
  const values = columns.map(({ name, defaultSql }) => {
    const fallback = defaultSql === null || defaultSql.includes('nextval(') ? 'null' : defaultSql;
    return (
      named(source.columns, name)?.value ??
      `case when list.live_tid is null then ${fallback} else live.${identifier(name)} end`
    );
  });
  const old = columns.every(({ name }) => named(source.columns, name))
    ? ''
    : `left join ${table} live on ${isListed('live')}`;
  return `
    select ${liveValues(columns).join(', ')} from ${table} live where not exists (select from ${list} list where ${isListed('live')})
    union all select ${values.join(', ')} from ${list} list join ${source.table} source on source.ctid = list.source_tid ${old}`;
}

export async function countChanges(tx: Sql, list: string): Promise<WriteCounts> {
  const [counts] = await tx.unsafe<WriteCounts[]>(`
    select count(*) filter (where live_tid is null) as added, count(*) filter (where source_tid is null) as removed,
      count(*) filter (where live_tid is not null and source_tid is not null) as changed
    from ${list}`);
  return { ...counts };
}

/** A row is known by a 128-bit hash of its text, so only that and its address are sorted. To group them unsorted is slower. */
function multisetDifferenceSql({ source }: Comparison, liveRows: string): string {
  // `offset 0` makes the text once for both halves of the hash.
  const side = (addresses: string, values: string[], from: string): string => `
    select hashtextextended(image, 1) as high, hashtextextended(image, 2) as low, oid, tid
    from (select ${imageSql(values)} as image, ${addresses} from ${from} offset 0) side`;
  const values = source.columns.map(({ value }) => value);
  return `
    select unnest(oids[:excess]) as live_oid, unnest(tids[:excess]) as live_tid, unnest(source_tids[:-excess]) as source_tid
    from (
      select (2 * count(oid) - count(*))::int as excess, array_agg(oid) filter (where oid is not null) as oids,
        array_agg(tid) filter (where oid is not null) as tids, array_agg(tid) filter (where oid is null) as source_tids
      from (
        ${side('live.tableoid as oid, live.ctid as tid', liveValues(source.columns), liveRows)}
        union all ${side('null::oid as oid, source.ctid as tid', values, `${source.table} source where ${source.condition}`)}
        order by high, low
      ) sides group by high, low
    ) copies where excess <> 0`;
}

function comparisonSql({ source, key, scope, isExact }: Comparison, liveRows: string, isKeyUnique: boolean): string {
  const { columns } = source;
  const positions = key.map((name) => columns.findIndex((column) => column.name === name));
  // Old rows may repeat a key that an index now holds.
  const mayRepeat = !isKeyUnique || isExact || (typeof scope === 'object' && 'rows' in scope);

  /** Rows are paired by their key. Where that can repeat, the nth of one side meets the nth of the other. */
  function side(address: string, values: string[], from: string): string {
    const ofKey = positions.map((at) => values[at]);
    const matched = isExact ? [imageSql(ofKey)] : ofKey;
    const copy = `row_number() over (partition by ${matched.join(', ')}${isExact ? ` order by ${imageSql(values)}` : ''})`;
    const selected = [
      ...values.map((value, at) => `${value} as c${at}`),
      ...[...matched, ...(mayRepeat ? [copy] : [])].map((value, at) => `${value} as m${at}`),
    ];
    return `(select ${address}, ${selected.join(', ')} from ${from})`;
  }

  const operators = isExact ? ['='] : positions.map((at) => columns[at].equals);
  const matches = [...operators, ...(mayRepeat ? ['='] : [])].map((equals, at) => `old.m${at} ${equals} new.m${at}`);
  const row = (name: string): string[] => columns.map((_, at) => `${name}.c${at}`);
  return `
    select old.oid as live_oid, old.tid as live_tid, new.tid as source_tid
    from ${side('live.tableoid as oid, live.ctid as tid', liveValues(columns), liveRows)} old
      full join ${side(
        'source.ctid as tid',
        columns.map(({ value }) => value),
        `${source.table} source where ${source.condition}`,
      )} new
      on ${matches.join(' and ')}
    where old.tid is null or new.tid is null or ${differSql(row('old'), row('new'))}`;
}

/** A FROM clause in which the rows in scope are called `live`. */
export function liveRowsSql(
  { table, source, scope }: Omit<Comparison, 'key'>,
  indexes: { columns: string[] }[],
): string {
  if (typeof scope === 'string') return `${table} live`;
  if ('rows' in scope) return `(${scope.rows}) list join ${table} live on ${isListed('live')}`;
  const { columns, keys, isLarge } = scope;
  const matches = hasKey(columns.map((name) => named(source.columns, name) as LiveColumn));
  if (isLarge || !indexes.some((index) => startsWithColumns(index.columns, columns)))
    return `(${keys}) keys join ${table} live on ${matches}`;
  // `offset 0` forces a look-up for each key. Left alone, the planner reads the whole table for a few per cent of it.
  return `(${keys}) keys cross join lateral (select tableoid, ctid, * from ${table} live where ${matches} offset 0) live`;
}
