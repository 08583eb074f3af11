// Ends the versions that some rows replace, and begins theirs.

import type { LiveColumn } from '../../../db/catalog/live-columns.ts';
import { collateClause, named } from '../../../db/catalog/live-columns.ts';
import type { Sql } from '../../../db/driver.ts';
import { identifier, identifiers, literal } from '../../../db/identifiers.ts';
import type { HistorySettings } from '../../../db/ledger/histories.ts';
import { temporaryTable } from '../../../db/temporary-table.ts';
import type { KeyScope } from '../../compare/change-set.ts';
import { differSql } from '../../compare/change-set.ts';
import type { RowSource } from '../../compare/row-source.ts';
import { valuesOf } from '../../compare/row-source.ts';

export interface Moment {
  /** ISO 8601. */
  time: string;
  /** Null for a rollback. */
  load: string | null;
  /** The last load had the same time. */
  isRepeat: boolean;
}

export interface Versions extends HistorySettings {
  /** The quoted name of the table of versions. */
  table: string;
  /** The feed's columns, with the types that they have there. */
  columns: LiveColumn[];
  isNew: boolean;
}

export interface NewRows {
  source: RowSource;
  /** The current versions that end unless the source has their key. */
  scope: 'all' | 'none' | KeyScope;
  /** Rows that were kept for rejected records. The file says nothing of them. */
  kept?: KeyScope | undefined;
}

export async function addVersions(tx: Sql, versions: Versions, rows: NewRows, moment: Moment): Promise<void> {
  const { table, columns } = versions;
  const time = `${literal(moment.time)}::timestamptz`;
  const values = columns.map((_, at) => `c${at}`).join(', ');
  const insert = (from: string): string => `
    insert into ${table} (${identifiers(columns.map(({ name }) => name))}, valid_from, load)
    select ${values}, ${time}, ${moment.load === null ? 'null' : literal(moment.load)} from ${from}`;
  if (versions.isNew) return void (await tx.unsafe(insert(`(${sourceSql(versions, rows.source)}) new`)));

  const list = await temporaryTable(tx, differencesSql(versions, rows));
  await endVersions(tx, table, `ctid = any (array(select tid from ${list} where tid is not null))`, moment);
  // The last load's versions never held, so one that it ended may go on after all.
  if (moment.isRepeat)
    await tx.unsafe(`
      with resumed as (
        update ${table} version set valid_to = null from ${list} new
        where new.is_wanted and valid_to = ${time} and ${sameKey(versions, inTable(versions), listed('new', versions))}
          and not ${differ(versions, inTable(versions), listed('new', versions))}
        returning new.ctid as listed)
      delete from ${list} where ctid in (table resumed)`);
  await tx.unsafe(insert(`${list} where is_wanted`));
}

/** Ends the current versions that meet a condition. One that began at the same moment never held, and is removed. */
export async function endVersions(tx: Sql, table: string, condition: string, moment: Moment): Promise<void> {
  const time = `${literal(moment.time)}::timestamptz`;
  const current = `valid_to is null and ${condition}`;
  await tx.unsafe(`
    with unused as (delete from ${table} where ${moment.isRepeat} and valid_from = ${time} and ${current})
    update ${table} set valid_to = ${time} where valid_from <> ${time} and ${current}`);
}

/** In these queries a row's values are `c0`, `c1` and so on, so no column's name can clash with another name. */
function listed(alias: string, { columns }: Versions): string[] {
  return columns.map((_, at) => `${alias}.c${at}`);
}

function inTable({ columns }: Versions): string[] {
  return columns.map(({ name }) => `version.${identifier(name)}`);
}

function cast(value: string, column: LiveColumn): string {
  return `(${value})::${column.type}${collateClause(column)}`;
}

function sourceSql({ columns }: Versions, source: RowSource): string {
  const values = columns.map((column, at) => `${cast(valuesOf(source, [column.name])[0], column)} as c${at}`);
  return `select ${values.join(', ')} from ${source.table} source where ${source.condition}`;
}

function sameKey({ columns, key }: Versions, a: string[], b: string[]): string {
  return columns
    .flatMap(({ name, equals }, at) => (key.includes(name) ? `${a[at]} ${equals} ${b[at]}` : []))
    .join(' and ');
}

function differ({ columns, ignored, key }: Versions, a: string[], b: string[]): string {
  const counts = (_: string, at: number): boolean =>
    key.includes(columns[at].name) || !ignored.includes(columns[at].name);
  return `(${differSql(a.filter(counts), b.filter(counts))})`;
}

/** A condition that joins a row to a scope's `keys`. */
function isAmong({ columns }: Versions, row: string[], scope: KeyScope): string {
  return scope.columns
    .map((name, at) => {
      const column = named(columns, name) as LiveColumn;
      return `${row[columns.indexOf(column)]} ${column.equals} ${cast(`keys.k${at}`, column)}`;
    })
    .join(' and ');
}

/** The `tid` of each version that ends, and the values of each that `is_wanted`. */
function differencesSql(versions: Versions, { source, scope, kept }: NewRows): string {
  const [old, fresh] = [listed('old', versions), listed('new', versions)];
  const either = fresh.map((value, at) => `coalesce(${value}, ${old[at]})`);
  // Without `offset 0`, PostgreSQL casts after the join, and a NOT NULL domain refuses the side that is missing.
  return `
    with new as not materialized (select true as is_wanted, * from (${sourceSql(versions, source)} offset 0) source),
      old as (${currentSql(versions, scope)})
    select old.tid, new.* from old full join new on ${sameKey(versions, old, fresh)}
    where (old.tid is null or new.is_wanted is null or ${differ(versions, old, fresh)})
      ${kept ? `and not exists (select from (${kept.keys}) keys where ${isAmong(versions, either, kept)})` : ''}`;
}

/** The current versions in a scope, and any other with the key of a `new` row, whose live row was deleted by hand. */
function currentSql(versions: Versions, scope: NewRows['scope']): string {
  const row = inTable(versions);
  const current = `select ctid as tid, ${row.map((value, at) => `${value} as c${at}`).join(', ')} from ${versions.table} version where version.valid_to is null`;
  if (scope === 'all') return current;
  // `offset 0` forces a look-up for each key, so that the cost does not grow with the history.
  const lookUp = (from: string, condition: string): string =>
    `select found.* from ${from} cross join lateral (${current} and ${condition} offset 0) found`;
  const fresh = listed('new', versions);
  if (scope === 'none') return lookUp('new', sameKey(versions, row, fresh));

  const isIndexed = [versions.key, versions.mergeKey].some((index) => index.join() === scope.columns.join());
  const keys = `(${scope.keys}) keys`;
  const inScope =
    isIndexed && !scope.isLarge
      ? lookUp(keys, isAmong(versions, row, scope))
      : `${current} and exists (select from ${keys} where ${isAmong(versions, row, scope)})`;
  const unmatched = `(select * from new where not exists (select from in_scope where ${sameKey(versions, listed('in_scope', versions), fresh)}) offset 0) new`;
  return `with in_scope as (${inScope}) table in_scope union all ${lookUp(unmatched, sameKey(versions, row, fresh))}`;
}
