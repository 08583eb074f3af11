// xmlsluice.histories: the tables whose versions are kept.

import type { Sql } from '../driver.ts';
import type { TableColumnV2 } from './stored.ts';

export const ROLLED_BACK_LOADS_SQL = "select id from xmlsluice.loads where state = 'rolled_back'";

export interface HistorySettings {
  /** Of the live table. */
  schema: string;
  name: string;
  feed: string;
  key: string[];
  mergeKey: string[];
  ignored: string[];
}

export interface HistoryRow extends HistorySettings {
  /** The oid of the table of versions, which the user may since have dropped or renamed. */
  oid: number;
  rowType: string;
  columns: TableColumnV2[];
  indexes: string[];
  isPaused: boolean;
}

export async function findHistory(sql: Sql, schema: string, name: string): Promise<HistoryRow | undefined> {
  const [row] = await sql<HistoryRow[]>`
    select *, relation::bigint as oid from xmlsluice.histories where schema = ${schema} and name = ${name}`;
  return row;
}

export async function runningHistories(sql: Sql, feed: string): Promise<HistoryRow[]> {
  return sql<HistoryRow[]>`
    select *, relation::bigint as oid from xmlsluice.histories where feed = ${feed} and not is_paused order by name`;
}

/** `table` is the quoted name of the table of versions. */
export async function saveHistory(
  tx: Sql,
  history: Omit<HistoryRow, 'oid' | 'isPaused'>,
  table: string,
  time: string,
): Promise<void> {
  const { schema, name, feed, rowType, key, mergeKey, ignored, indexes } = history;
  const columns = history.columns.map(
    ({ name, type, collation, required }): TableColumnV2 => ({ name, type, collation, required }),
  );
  await tx`delete from xmlsluice.histories where schema = ${schema} and name = ${name}`;
  await tx`
    insert into xmlsluice.histories (schema, name, feed, relation, row_type, columns, key, merge_key, ignored, indexes, last_time)
    values (${schema}, ${name}, ${feed}, ${table}::text::regclass, ${rowType}, ${JSON.stringify(columns)}::text::jsonb,
      ${key}::text[], ${mergeKey}::text[], ${ignored}::text[], ${indexes}::text[], ${time}::text::timestamptz)`;
}

export async function pauseHistory(tx: Sql, { schema, name }: HistorySettings): Promise<void> {
  await tx`update xmlsluice.histories set is_paused = true where schema = ${schema} and name = ${name}`;
}

/** Times are ISO 8601 text, since a Date would lose their microseconds. */
export interface Times {
  given: string;
  isChosen: boolean;
  /** The latest time in the tables' histories, and a millisecond later. Null if they have none. */
  last: string | null;
  next: string;
  /** The sign of `given` less `last`. */
  order: number | null;
  /** By more than clocks differ. */
  isLastInFuture: boolean | null;
}

/** Sets a load's time, or with no load the present, against the histories of some tables. */
export async function timesOf(sql: Sql, load: string | null, schema: string, names: string[]): Promise<Times> {
  const now = new Date().toISOString();
  const [times] = await sql<Times[]>`
    select to_json(given at time zone 'UTC') #>> '{}' || 'Z' as given, as_of is not null as is_chosen,
      to_json(last at time zone 'UTC') #>> '{}' || 'Z' as last,
      to_json((last + '1 ms') at time zone 'UTC') #>> '{}' || 'Z' as next,
      sign(extract(epoch from given - last))::int as "order", last > now + '5 min' as is_last_in_future
    from (select ${now}::text::timestamptz as now) clock
      left join xmlsluice.loads on id = ${load}
      cross join coalesce(as_of, uploaded_at, now) given
      cross join (
        select max(last_time) as last from xmlsluice.histories join pg_class on pg_class.oid = relation
        where schema = ${schema} and name = any (${names}::text[]) and relname::text collate "default" = name || '_history') latest`;
  return times;
}
