// Compares a table with what it was before its kept changes. It takes their net effect, so a row that was removed and
// added again is updated, and no foreign key sees it go. Rows that the changes did not touch keep any edits by hand.

import { keyFor, plainIndexesOn } from '../../db/catalog/indexes.ts';
import type { LiveColumn } from '../../db/catalog/live-columns.ts';
import { collateClause, columnsOf, named, ownColumns, unlimitedType } from '../../db/catalog/live-columns.ts';
import type { LiveTable } from '../../db/catalog/live-table.ts';
import { feedColumns } from '../../db/catalog/live-table.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier, internal } from '../../db/identifiers.ts';
import type { KeptChangeSet } from '../../db/ledger/change-sets.ts';
import { changedRowsSql } from '../../db/ledger/change-sets.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import type { ChangeSet } from './change-set.ts';
import { compare, hashSql, imageSql, liveRowsSql, liveValues } from './change-set.ts';
import type { RowSource } from './row-source.ts';
import { checkNotRenamed, checkValuesFit, rowSource, valuesOf } from './row-source.ts';

/** The live rows are listed as if they were the old rows of one more change set. */
const LIVE_SET = 2 ** 31 - 1;

/** `feedKey` is the key from before the changes, and `kept` are the table's change sets, oldest first. */
export async function compareWithEarlier(
  tx: Sql,
  live: LiveTable,
  feedKey: string[],
  kept: KeptChangeSet[],
): Promise<ChangeSet> {
  const { previousPartition, previousRows, name: label } = live.stored;
  const ofFeed = feedColumns(live);
  const usableKey = feedKey.every((name) => named(ofFeed, name)) ? feedKey : [];
  const wasSynced = previousPartition === null && (previousRows !== null || live.stored.madeByUser);
  if (wasSynced) return invert(tx, live, usableKey, kept);

  // A table that came with the last full file, or after it, goes back to being empty.
  const from = previousPartition === null ? live.name : internal(previousPartition);
  checkNotRenamed(
    live,
    (await columnsOf(tx, from)).map(({ name }) => name),
  );
  const source = { ...(await rowSource(tx, label, from, ofFeed)), condition: String(previousPartition !== null) };
  await checkValuesFit(tx, source);
  return compare(tx, { table: live.name, source, key: await keyFor(tx, live.name, usableKey, ofFeed), scope: 'all' });
}

async function invert(tx: Sql, live: LiveTable, feedKey: string[], kept: KeptChangeSet[]): Promise<ChangeSet> {
  for (const set of kept) checkNotRenamed(live, set.columns);
  const ofFeed = feedColumns(live);
  const own = ownColumns(live.columns, ofFeed).filter(({ name }) => kept.some((set) => set.columns.includes(name)));
  const columns = [...ofFeed, ...own];
  let key = await keyFor(tx, live.name, feedKey, ofFeed);
  if (key.length === 0) key = await keyFor(tx, live.name, [], columns);
  const keyColumns = key.map((name) => named(columns, name) as LiveColumn);

  const versions = await rowSource(tx, live.stored.name, await listVersions(tx, columns, kept), columns);
  await checkValuesFit(tx, { ...versions, condition: 'xmlsluice_sign > 0' });
  const indexes = await plainIndexesOn(tx, live.name);
  await tx.unsafe(`
    insert into ${versions.table} select ${LIVE_SET}, 1, live.tableoid, live.ctid, ${liveValues(columns).join(', ')}
    from ${touchedRowsSql(live.name, versions, keyColumns, ofFeed, indexes)};
    analyze ${versions.table}`);

  const wasUnique =
    indexes.some(({ isUnique, columns }) => isUnique && columns.every((name) => key.includes(name))) &&
    keyColumns.every(({ required }) => required) &&
    kept.every((set) => set.isKeyUnique !== false && set.key.join() === key.join());
  const judged = await temporaryTable(tx, judgeVersionsSql(versions.table, keyColumns, ofFeed, own, wasUnique));
  // PostgreSQL cannot update an identity, so a row that has a new one is removed and added.
  const identities = own.filter(({ generated, name }) => generated === 'identity' && !key.includes(name));
  return compare(tx, {
    table: live.name,
    source: { ...versions, table: judged, condition: 'xmlsluice_is_wanted and xmlsluice_tid is null' },
    key: key.length > 0 ? [...key, ...identities.map(({ name }) => name)] : [],
    scope: {
      rows: `select xmlsluice_oid as live_oid, xmlsluice_tid as live_tid from ${judged} where not xmlsluice_is_wanted`,
    },
  });
}

/** A temporary table with each row as it was before a change, whose sign is 1, and as it was after it, whose sign is -1. */
async function listVersions(tx: Sql, columns: LiveColumn[], kept: KeptChangeSet[]): Promise<string> {
  // Without lengths or domains, so that a value which no longer fits is noticed and not cut.
  const typed = (value: string, column: LiveColumn): string =>
    `(${value})::${unlimitedType(column)}${collateClause(column)}`;
  const table = await temporaryTable(
    tx,
    `
    select 0 as xmlsluice_set, 0 as xmlsluice_sign, null::oid as xmlsluice_oid, null::tid as xmlsluice_tid,
      ${columns.map((column) => `${typed('null', column)} as ${identifier(column.name)}`).join(', ')} where false`,
  );
  for (const [order, set] of kept.entries()) {
    // A column that came later has its default, the same on both sides.
    const later = columns.filter(({ name }) => !set.columns.includes(name));
    const defaults = later.map(({ defaultSql }, at) => `, ${defaultSql ?? 'null'} as default_${at}`);
    const values = columns.map((column) =>
      typed(
        later.includes(column)
          ? `default_${later.indexOf(column)}`
          : `version[${set.columns.indexOf(column.name) + 1}]`,
        column,
      ),
    );
    await tx.unsafe(`
      insert into ${table} select ${order}, sign, null, null, ${values.join(', ')}
      from (select before, after${defaults.join('')} from (${changedRowsSql(set)}) kept offset 0) changes,
        lateral (values (1, before), (-1, after)) sides (sign, version)
      where version is not null`);
  }
  await tx.unsafe(`analyze ${table}`);
  return table;
}

/** The `live` rows that have the key of some version, or with no key, its values. */
function touchedRowsSql(
  table: string,
  versions: RowSource,
  key: LiveColumn[],
  ofFeed: LiveColumn[],
  indexes: { columns: string[] }[],
): string {
  const matched = key.length > 0 ? key : ofFeed;
  const names = matched.map(({ name }) => name);
  const values = valuesOf(versions, names);
  if (key.length === 0 || !key.every(({ required }) => required))
    return `${table} live where ${hashSql(liveValues(matched), matched)} in (select ${hashSql(values, matched)} from ${versions.table} source)`;
  const keys = `select distinct ${liveValues(key, 'source')
    .map((value, at) => `${value} as k${at}`)
    .join(', ')} from ${versions.table} source`;
  return liveRowsSql({ table, source: versions, scope: { columns: names, keys } }, indexes);
}

/**
 * A query for the old and the live versions, and whether the table is to have each. The versions of one key form a group,
 * and their signs add up to the number of rows that it had. Those are the ones that no earlier change had written.
 */
function judgeVersionsSql(
  versions: string,
  key: LiveColumn[],
  ofFeed: LiveColumn[],
  own: LiveColumn[],
  wasUnique: boolean,
): string {
  const of = (columns: LiveColumn[]): string[] => liveValues(columns, 'version');
  const group = key.length > 0 ? of(key).join(', ') : imageSql(of(ofFeed));
  // An edit by hand to one of the user's columns changes the first image, but not the second.
  const images = [imageSql(of([...ofFeed, ...own])), ...(own.length > 0 ? [imageSql(of(ofFeed))] : [])];
  const inOrder = (image: string): string =>
    `partition by ${image} order by xmlsluice_set, xmlsluice_sign desc, xmlsluice_row`;
  const balances = images.map((image, at) => `sum(xmlsluice_sign) over (${inOrder(image)}) as xmlsluice_balance_${at}`);
  const wereWritten = images.map(
    (image, at) => `xmlsluice_balance_${at} <= greatest(0, max(xmlsluice_balance_${at})
      over (${inOrder(image)} rows between unbounded preceding and 1 preceding)) as xmlsluice_was_written_${at}`,
  );
  const firstRows = 'count(*) filter (where xmlsluice_sign > 0 and xmlsluice_set = xmlsluice_first_set) over whole';
  const rows = wasUnique ? firstRows : `greatest(${firstRows}, sum(xmlsluice_sign) over whole)`;
  // If no load has changed one of the user's values, it stays as it is now.
  const values = own.map(({ name }) => {
    const value = `version.${identifier(name)}`;
    const net = `sum(xmlsluice_sign * hashtextextended(${imageSql([value])}, 0)::numeric) filter (where xmlsluice_tid is null) over whole`;
    return `case when ${net} = 0 and count(xmlsluice_tid) over whole = 1
      then first_value(${value}) over (whole order by xmlsluice_set desc) else ${value} end as ${identifier(name)}`;
  });
  return `
    select * from (
      select xmlsluice_sign, xmlsluice_oid, xmlsluice_tid, ${[...of(ofFeed), ...values].join(', ')},
        row_number() over (whole order by xmlsluice_sign desc, ${images.map((_, at) => `xmlsluice_was_written_${at}`).join(', ')}, xmlsluice_set)
          <= ${rows} as xmlsluice_is_wanted
      from (
        select *, min(xmlsluice_set) over (partition by ${group}) as xmlsluice_first_set, ${wereWritten.join(', ')}
        from (select *, ${balances.join(', ')} from (select ctid as xmlsluice_row, * from ${versions}) version) version
      ) version window whole as (partition by ${group})
    ) judged where xmlsluice_sign > 0`;
}
