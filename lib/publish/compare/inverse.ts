// Works out the net effect of a table's kept changes, and the differences that undo it. Taking the net effect means
// that a row which was removed and then added again is updated, so no foreign key sees it go.

import { keyFor } from '../../db/catalog/indexes.ts';
import { columnsOf, type LiveColumn, named } from '../../db/catalog/live-columns.ts';
import type { LiveTable } from '../../db/catalog/live-table.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier, internal } from '../../db/identifiers.ts';
import { changedRowsSql, type KeptChangeSet } from '../../db/ledger/change-sets.ts';
import { type ChangeSet, compare, hashSql, listChanges, liveValues } from './change-set.ts';
import { checkNotRenamed, checkValuesFit, type RowSource, rowSource, valuesOf } from './row-source.ts';

let tables = 0;

/** `feedKey` is the feed's, and `changeSets` are the table's, oldest first. */
export async function compareWithEarlier(
  tx: Sql,
  live: LiveTable,
  feedKey: string[],
  changeSets: KeptChangeSet[],
): Promise<ChangeSet> {
  const { previousPartition, previousRows, name: label } = live.stored;
  const compared = live.stored.columns.flatMap(({ name }) => named(live.columns, name) ?? []);
  const key = await keyFor(tx, live.name, feedKey.every((name) => named(compared, name)) ? feedKey : [], compared);
  if (previousPartition === null && previousRows !== null) return reverseChanges(tx, live, compared, key, changeSets);

  // A table that came with the last full file goes back to being empty.
  const from = previousPartition === null ? live.name : internal(previousPartition);
  checkNotRenamed(
    live,
    (await columnsOf(tx, from)).map(({ name }) => name),
  );
  const source = { ...(await rowSource(tx, label, from, compared)), condition: String(previousPartition !== null) };
  await checkValuesFit(tx, source);
  return compare(tx, { table: live.name, source, compared, key, scope: 'all' });
}

/** `compared` are the feed's columns. Rows that the changes did not touch stay as they are, with any edits by hand. */
async function reverseChanges(
  tx: Sql,
  live: LiveTable,
  compared: LiveColumn[],
  key: string[],
  changeSets: KeptChangeSet[],
): Promise<ChangeSet> {
  for (const set of changeSets) checkNotRenamed(live, set.columns);
  const wasKept = ({ name, generated }: LiveColumn): boolean =>
    generated !== 'expression' && changeSets.some(({ columns }) => columns.includes(name));
  const columns = [...compared, ...live.columns.filter((column) => !named(compared, column.name) && wasKept(column))];
  const versions = await rowSource(tx, live.stored.name, await listVersions(tx, columns, changeSets), columns);
  await checkValuesFit(tx, { ...versions, condition: 'xmlsluice_is_before' });
  return (key.length > 0 ? reverseByKey : reverseMultiset)(tx, live, compared, key, versions);
}

/** A temporary table with each row as it was before a change, and as it was after it. */
async function listVersions(tx: Sql, columns: LiveColumn[], changeSets: KeptChangeSet[]): Promise<string> {
  const table = `pg_temp.xmlsluice_versions_${tables++}`;
  // Without lengths or domains, so that a value which no longer fits is noticed and not cut.
  const typeOf = ({ baseType, isArray }: LiveColumn): string => baseType + (isArray ? '[]' : '');
  const definitions = columns.map((column) => `${identifier(column.name)} ${typeOf(column)}`);
  await tx.unsafe(`
    create temporary table ${table} (xmlsluice_set integer, xmlsluice_is_before boolean, ${definitions.join(', ')}) on commit drop`);
  for (const [order, set] of changeSets.entries()) {
    const values = columns.map((column) => {
      const at = set.columns.indexOf(column.name);
      return `(${at < 0 ? (column.defaultSql ?? 'null') : `version[${at + 1}]`})::${typeOf(column)}`;
    });
    await tx.unsafe(`
      insert into ${table} select ${order}, is_before, ${values.join(', ')}
      from (${changedRowsSql(set)}) changes, lateral (values (true, before), (false, after)) sides (is_before, version)
      where version is not null`);
  }
  await tx.unsafe(`analyze ${table}`);
  return table;
}

/** Each key that was touched goes back to its earliest version, or goes away if that is one that was added. */
async function reverseByKey(
  tx: Sql,
  live: LiveTable,
  compared: LiveColumn[],
  key: string[],
  versions: RowSource,
): Promise<ChangeSet> {
  const values = valuesOf(versions, key);
  await tx.unsafe(`
    delete from ${versions.table} where ctid in (
      select tid from (
        select ctid as tid, row_number() over (partition by ${values.join(', ')} order by xmlsluice_set, not xmlsluice_is_before) as age
        from ${versions.table} source
      ) ranked where age > 1)`);
  const keys = `select ${values.map((value, at) => `${value} as k${at}`).join(', ')} from ${versions.table} source`;
  const source = { ...versions, condition: 'xmlsluice_is_before' };
  return compare(tx, { table: live.name, source, compared, key, scope: { columns: key, keys } });
}

/** Versions that were both added and removed cancel out. Of the rest, those added are removed, and the others restored. */
async function reverseMultiset(
  tx: Sql,
  live: LiveTable,
  compared: LiveColumn[],
  key: string[],
  versions: RowSource,
): Promise<ChangeSet> {
  const imageOf = (values: string[]): string => `row(${values.join(', ')})::text collate "C"`;
  const old = valuesOf(
    versions,
    compared.map(({ name }) => name),
  );
  const now = liveValues(compared);
  await tx.unsafe(`
    delete from ${versions.table} where ctid in (
      select tid from (
        select tid, row_number() over side as copy, count(*) over (partition by image) - count(*) over side as opposites
        from (select ctid as tid, xmlsluice_is_before, ${imageOf(old)} as image from ${versions.table} source) images
        window side as (partition by image, xmlsluice_is_before)
      ) ranked where copy <= opposites)`);
  const added = `${versions.table} source where not xmlsluice_is_before`;
  const query = `
    select null::oid as live_oid, null::tid as live_tid, ctid as source_tid from ${versions.table} where xmlsluice_is_before
    union all
    select oid, tid, null from (
      select tableoid as oid, ctid as tid, ${imageOf(now)} as image, row_number() over (partition by ${imageOf(now)}) as copy
      from ${live.name} live where ${hashSql(now, compared)} in (select ${hashSql(old, compared)} from ${added})
    ) candidates join (select ${imageOf(old)} as image, count(*) as copies from ${added} group by 1) added using (image)
    where copy <= copies`;
  const source = { ...versions, condition: 'xmlsluice_is_before' };
  return listChanges(tx, { table: live.name, source, compared, key, scope: 'none' }, query);
}
