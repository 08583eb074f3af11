// Checks a table row by row against a copy that was taken before it was written. That is slow, so it is only for a table
// in which something else has written too.

import { columnsOf, named, ownColumns } from '../../db/catalog/live-columns.ts';
import { triggersOn } from '../../db/catalog/write-effects.ts';
import type { Sql } from '../../db/driver.ts';
import { storeChangesSql } from '../../db/ledger/change-sets.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import { LoadError } from '../../errors.ts';
import { totalWrites } from '../../report.ts';
import { plural, printable } from '../../text.ts';
import { compare, imageSql, isListed, liveValues, meantRowsSql } from '../compare/change-set.ts';
import type { RowSource } from '../compare/row-source.ts';
import { rowSource } from '../compare/row-source.ts';
import type { Write } from '../write/write-rows.ts';
import { asText, writeRows } from '../write/write-rows.ts';
import type { Monitor } from './monitor.ts';

export interface TableCopy {
  write: Write;
  /** The whole table, with the user's columns, as it was. */
  before: RowSource;
  /** The feed's columns of the whole table, as they are meant to be. */
  meant: RowSource;
}

export async function copyTable(tx: Sql, write: Write): Promise<TableCopy> {
  const { table, source, ofFeed } = write;
  const columns = [...ofFeed, ...ownColumns(await columnsOf(tx, table), ofFeed)];
  const before = await temporaryTable(tx, `select ${liveValues(columns).join(', ')} from ${table} live`);
  const meant = await temporaryTable(tx, meantRowsSql(write, ofFeed));
  return {
    write,
    before: await rowSource(tx, source.label, before, columns),
    meant: await rowSource(tx, source.label, meant, ofFeed),
  };
}

/** Sets back the values that a foreign key's action has changed, and throws a LoadError for any other difference. */
export async function repair(tx: Sql, copies: TableCopy[], monitor: Monitor): Promise<string[]> {
  const repairs: Write[] = [];
  for (const copy of copies) {
    const found = await differences(tx, copy, monitor);
    if (found.counts.added + found.counts.removed > 0) throw await notAsMeant(tx, found, monitor);
    if (found.counts.changed > 0) repairs.push(found);
  }
  if (repairs.length === 0) return [];
  await writeRows(tx, repairs);
  for (const copy of copies) {
    const left = await differences(tx, copy, monitor);
    if (totalWrites(left.counts) > 0) throw await notAsMeant(tx, left, monitor);
  }
  return repairs.map(
    ({ source, counts }) =>
      `A foreign key's action changed ${plural(counts.changed, 'row')} of ${source.label}. The file's values were put back.`,
  );
}

/** Keeps the true changes, so that a rollback also undoes what keys and triggers did to the user's columns. */
export async function keepWhatChanged(tx: Sql, { write, before }: TableCopy, monitor: Monitor): Promise<string[]> {
  const { table, keep, ofFeed } = write;
  if (!keep) return [];
  const key = write.key.length > 0 ? write.key : ofFeed.map(({ name }) => name);
  const { list, counts } = await compare(tx, { table, source: before, key, scope: 'all', isExact: true });
  const changeSet = totalWrites(counts) > 0 ? await keep.open(totalWrites(counts)) : undefined;
  const image = (alias: string): string =>
    `case when ${alias}.ctid is not null then ${asText(liveValues(keep.columns, alias))} end`;
  if (changeSet !== undefined)
    await tx.unsafe(
      storeChangesSql(`
      select ${changeSet} as change_set, ${image('source')} as before, ${image('live')} as after
      from ${list} list left join ${before.table} source on source.ctid = list.source_tid left join ${table} live on ${isListed('live')}`),
    );
  const others = counts.changed - write.counts.changed;
  const keys = monitor.keysOf(table).filter(({ columns }) => columns.some((name) => !named(ofFeed, name)));
  if (others <= 0 || keys.length === 0) return [];
  return [
    printable(
      `The foreign key ${keys.map(({ name }) => name).join(' or ')} changed your own columns in ${plural(others, 'row')} of ${before.label}.`,
    ),
  ];
}

/** Rows that differ only in the columns of a foreign key are paired, unless that could mix up the user's values. */
async function differences(tx: Sql, { write, before, meant }: TableCopy, monitor: Monitor): Promise<Write> {
  const { table, ofFeed } = write;
  const acted = monitor.keysOf(table).flatMap(({ columns }) => columns);
  const isSafe =
    before.columns.length === ofFeed.length || (write.isKeyUnique && !write.key.some((name) => acted.includes(name)));
  const key = ofFeed.map(({ name }) => name).filter((name) => !isSafe || !acted.includes(name));
  return { ...(await compare(tx, { table, source: meant, key, scope: 'all', isExact: true })), ofFeed };
}

async function notAsMeant(
  tx: Sql,
  { table, list, source, counts, ofFeed }: Write,
  monitor: Monitor,
): Promise<LoadError> {
  const [{ lacked, had }] = await tx.unsafe<{ lacked: string | null; had: string | null }[]>(`
    select (select left(${imageSql(liveValues(ofFeed, 'source'))}, 200) from ${list} list join ${source.table} source on source.ctid = list.source_tid limit 1) as lacked,
      (select left(${imageSql(liveValues(ofFeed))}, 200) from ${list} list join ${table} live on ${isListed('live')} limit 1) as had`);
  const faults = [
    ...(lacked === null
      ? []
      : [`lack ${plural(counts.added + counts.changed, 'row')} that it should have, such as ${lacked}`]),
    ...(had === null
      ? []
      : [`have ${plural(counts.removed + counts.changed, 'row')} that it should not, such as ${had}`]),
  ];
  const causes = [
    ...monitor.keysOf().map(({ name }) => `the foreign key ${name}`),
    ...(await triggersOn(tx, table)).names.map((name) => `the trigger ${name}`),
  ];
  return new LoadError(
    printable(
      `${source.label} would ${faults.join(', and ')}. The cause may be ${[...causes, 'a trigger on another table'].join(' or ')}. `,
    ) +
      "Fix the rows, or keep that from changing the feed's columns. To change values as they load, use `convert` or `transform`.",
  );
}
