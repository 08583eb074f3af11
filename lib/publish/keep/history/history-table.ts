// Makes TABLE_history and TABLE_as_of, and alters them as the feed changes. No change drops or cuts an old value.

import { randomUUID } from 'node:crypto';
import { dropIndexes, indexesOn, startsWithColumns } from '../../../db/catalog/indexes.ts';
import type { LiveColumn } from '../../../db/catalog/live-columns.ts';
import {
  alterTable,
  columnsOf,
  hasSameType,
  named,
  typeClause,
  unlimitedType,
} from '../../../db/catalog/live-columns.ts';
import { publicationsOf } from '../../../db/catalog/replication.ts';
import type { Sql, Transaction } from '../../../db/driver.ts';
import { identifier, identifiers, internal, literal, qualified } from '../../../db/identifiers.ts';
import type { HistoryRow, HistorySettings } from '../../../db/ledger/histories.ts';
import { findHistory, saveHistory } from '../../../db/ledger/histories.ts';
import { createSchema } from '../../../db/ledger/migrate.ts';
import { isRefusedRow } from '../../../db/server-errors.ts';
import type { TableLocks } from '../../../db/table-locks.ts';
import { LoadError } from '../../../errors.ts';
import { AS_OF_SUFFIX, HISTORY_SUFFIX } from '../../../feed/history-names.ts';
import { listSome, printable } from '../../../text.ts';
import { widens } from '../../../values/types.ts';
import { guardHistory } from './history-access.ts';
import type { Moment, Versions } from './versions.ts';
import { endVersions } from './versions.ts';

export interface OpenHistory extends Versions {
  /** Its current versions stand for the table as the last load left it. If not, the whole table must be compared. */
  isInStep: boolean;
  liveColumns: LiveColumn[];
  rowType: string;
  /** Undefined if they are yet to be made. */
  indexes: string[] | undefined;
  warnings: string[];
}

export function labelOf({ schema, name }: HistorySettings): string {
  return `${schema}.${name}${HISTORY_SUFFIX}`;
}

/** What the ledger knows of a history, and whether its table is there. Refuses names that something else has. */
export async function findVersions(
  sql: Sql,
  settings: HistorySettings,
): Promise<{ stored: HistoryRow | undefined; exists: boolean }> {
  const { schema, name } = settings;
  const stored = await findHistory(sql, schema, name);
  const [found] = await sql<{ oid: number | null; isHidden: boolean | null; returns: string | null }[]>`
    select oid::bigint, row_security_active(oid) as is_hidden, (
      select typname from pg_proc join pg_type on pg_type.oid = prorettype
      where pg_proc.oid = to_regprocedure(${`${qualified(schema, name + AS_OF_SUFFIX)}(timestamptz)`})) as returns
    from (select to_regclass(${qualified(schema, name + HISTORY_SUFFIX)})::oid as oid) history`;
  const taken = (what: string): LoadError =>
    new LoadError(
      `${what} exists, and xmlsluice did not make it for the history of ${name}. It was left as it is. Rename it, or remove \`history\`.`,
    );
  if (found.oid !== null && found.oid !== stored?.oid) throw taken(labelOf(settings));
  if (found.returns !== null && found.returns !== stored?.rowType)
    throw taken(`The function ${schema}.${name}${AS_OF_SUFFIX}`);
  if (found.isHidden)
    throw new LoadError(
      `Only the owner of ${labelOf(settings)} can write it. Load as that role, or as a member of it.`,
    );
  return { stored, exists: found.oid !== null };
}

/** Readies a history to take rows with these columns. */
export async function openHistory(
  tx: Transaction,
  settings: HistorySettings,
  liveColumns: LiveColumn[],
  moment: Moment,
  locks: TableLocks,
): Promise<OpenHistory> {
  const { stored, exists } = await findVersions(tx, settings);
  const table = qualified(settings.schema, settings.name + HISTORY_SUFFIX);
  let [isInStep, indexes] = [false, undefined as string[] | undefined];
  const warnings: string[] = [];
  if (stored && exists) {
    const present = await columnsOf(tx, table);
    await followColumns(tx, table, present, stored, liveColumns, locks);
    const hasSameKey = stored.key.join() === settings.key.join();
    if (hasSameKey && stored.mergeKey.join() === settings.mergeKey.join()) indexes = stored.indexes;
    else await giveUpKeys(tx, table, stored, settings.key, moment, locks);
    // A column that has come back may still have values in the current versions.
    const isBack = liveColumns.some(({ name }) => named(present, name) && !named(stored.columns, name));
    const hasRows =
      (await tx.unsafe(`select from ${table} where valid_to is null order by ${identifiers(settings.key)} limit 1`))
        .length > 0;
    const ignoresAsMuch = stored.ignored.every((name) => settings.ignored.includes(name));
    isInStep = hasSameKey && hasRows && ignoresAsMuch && !isBack && !stored.isPaused;
    const gone = stored.columns.flatMap(({ name }) => (named(liveColumns, name) ? [] : name));
    if (gone.length > 0)
      warnings.push(
        `The feed no longer has ${gone.join(', ')}. The old values stay in ${labelOf(settings)}, but ${settings.name}${AS_OF_SUFFIX} does not show them.`,
      );
    if (stored.feed !== settings.feed)
      warnings.push(`${labelOf(settings)} was the feed ${stored.feed}'s, and goes on with this one's rows.`);
  } else {
    const columns = liveColumns.map((column) => `${identifier(column.name)} ${typeClause(withoutDomain(column))}`);
    await createSchema(tx, settings.schema);
    await tx.unsafe(
      `create table ${table} (${columns.join(', ')}, valid_from timestamptz not null, valid_to timestamptz, load text)`,
    );
    await guardHistory(tx, settings);
  }
  const all = await columnsOf(tx, table);
  const columns = liveColumns.map(({ name }) => named(all, name) as LiveColumn);
  const rowType = stored?.rowType ?? `history_${randomUUID().replaceAll('-', '')}`;
  return { ...settings, table, columns, liveColumns, rowType, indexes, isInStep, isNew: !exists, warnings };
}

/** Call it once the versions are written. Returns warnings. */
export async function closeHistory(tx: Transaction, history: OpenHistory, { time }: Moment): Promise<string[]> {
  const { table, liveColumns, isNew } = history;
  const indexes = history.indexes ?? (await addKeys(tx, history));
  await defineAsOf(tx, history);
  await saveHistory(tx, { ...history, columns: liveColumns, indexes }, table, time);
  const publications = isNew ? await publicationsOf(tx, [table]) : [];
  if (publications.length === 0) return history.warnings;
  return [
    printable(
      `The new table ${labelOf(history)} is in the publication ${listSome(publications, 5)}. Create it on each subscriber, and refresh the subscription.`,
    ),
  ];
}

/** A domain's rules may change, or forbid the NULL of a version from before the column. */
function withoutDomain(column: LiveColumn): LiveColumn {
  const isPlain = column.type.replace(/\(.*\)/, '') === unlimitedType(column);
  return isPlain ? column : { ...column, type: unlimitedType(column) };
}

async function followColumns(
  tx: Transaction,
  table: string,
  present: LiveColumn[],
  stored: HistoryRow,
  liveColumns: LiveColumn[],
  locks: TableLocks,
): Promise<void> {
  const actions: string[] = [];
  for (const column of liveColumns) {
    const [old, last, name] = [
      named(present, column.name),
      named(stored.columns, column.name),
      identifier(column.name),
    ];
    const wanted = withoutDomain(column);
    if (!old) actions.push(`add column ${name} ${typeClause(wanted)}`);
    if (!old || hasSameType(old, wanted) || (last && hasSameType(last, column))) continue;
    const asText = old.isArray && wanted.isArray ? 'text[]' : 'text';
    if (widens(old.type, wanted.type))
      actions.push(`alter ${name} type ${typeClause(wanted)} using ${name}::${wanted.type}`);
    else if (await keepsSpelling(tx, table, name, wanted.type))
      actions.push(`alter ${name} type ${typeClause(wanted)} using ${name}::text::${wanted.type}`);
    else if (old.type !== asText) actions.push(`alter ${name} type ${asText} using ${name}::${asText}`);
  }
  if (actions.length > 0) await locks.exclusive([table]);
  await alterTable(tx, table, actions);
}

/** Whether every old value reads the same in another type. */
async function keepsSpelling(tx: Transaction, table: string, column: string, type: string): Promise<boolean> {
  const query = `select from ${table} where ${column}::text::${type}::text collate "C" <> ${column}::text limit 1`;
  let isSame = false;
  await unlessRefused(tx, async (step) => {
    isSame = (await step.unsafe(query)).length === 0;
  });
  return isSame;
}

/** Returns false, having changed nothing, if the data does not allow the work. */
async function unlessRefused(tx: Transaction, work: (step: Sql) => Promise<unknown>): Promise<boolean> {
  try {
    await tx.savepoint(async (step) => void (await work(step)));
    return true;
  } catch (error) {
    if (!isRefusedRow(error)) throw error;
    return false;
  }
}

/** Drops the indexes of the old keys, and ends the current versions that the new key does not tell apart. */
async function giveUpKeys(
  tx: Sql,
  table: string,
  stored: HistoryRow,
  key: string[],
  moment: Moment,
  locks: TableLocks,
): Promise<void> {
  await locks.exclusive([table]);
  const ours = (await indexesOn(tx, table)).filter(({ name = '' }) => stored.indexes.includes(name));
  await dropIndexes(tx, stored.schema, table, ours);
  // With no key, a published table could not be updated.
  await alterTable(tx, table, [
    ...stored.key.map((name) => `alter ${identifier(name)} drop not null`),
    'replica identity full',
  ]);
  const columns = identifiers(key);
  const repeated = `select ${columns} from ${table} where valid_to is null group by ${columns} having count(*) > 1`;
  await endVersions(tx, table, `num_nulls(${columns}) > 0`, moment);
  await endVersions(tx, table, `(${columns}) in (${repeated})`, moment);
}

/** Returns the names of the new indexes. Those on the current versions keep a night's cost from growing with the years. */
async function addKeys(tx: Transaction, { table, key, mergeKey }: OpenHistory): Promise<string[]> {
  const before = await indexesOn(tx, table);
  const ofVersions = `(${identifiers(key)}, valid_from)`;
  // Versions from the time of another key may lack this one, or repeat it.
  const hasKey = await unlessRefused(tx, (step) =>
    alterTable(step, table, [`add primary key ${ofVersions}`, 'replica identity default']),
  );
  if (!hasKey) await tx.unsafe(`create index on ${table} ${ofVersions}`);
  await tx.unsafe(`create unique index on ${table} (${identifiers(key)}) where valid_to is null`);
  if (!startsWithColumns(key, mergeKey))
    await tx.unsafe(`create index on ${table} (${identifiers(mergeKey)}) where valid_to is null`);
  await tx.unsafe(`analyze ${table}`);
  return (await indexesOn(tx, table)).flatMap(({ name = '' }) => (before.some((old) => old.name === name) ? [] : name));
}

/** The function returns a type of its own, which can gain a column while the user's views depend on the function. */
async function defineAsOf(tx: Sql, { schema, name, table, columns, rowType }: OpenHistory): Promise<void> {
  const [type, asOf] = [internal(rowType), `${qualified(schema, name + AS_OF_SUFFIX)}(timestamptz)`];
  const [{ hasType, hasFunction }] = await tx<{ hasType: boolean; hasFunction: boolean }[]>`
    select to_regtype(${type}) is not null as has_type, to_regprocedure(${asOf}) is not null as has_function`;
  if (!hasType) await tx.unsafe(`create type ${type} as ()`);
  const present = await columnsOf(tx, type);
  const firstMoved = present.findIndex((old, at) => old.name !== columns[at]?.name);
  const staying = firstMoved < 0 ? present.length : firstMoved;
  const actions = [
    ...present.slice(staying).map((old) => `drop attribute ${identifier(old.name)}`),
    ...columns.flatMap((column, at) => {
      if (at >= staying) return `add attribute ${identifier(column.name)} ${typeClause(column)}`;
      return hasSameType(present[at], column)
        ? []
        : `alter attribute ${identifier(column.name)} type ${typeClause(column)}`;
    }),
  ];
  if (actions.length > 0) await tx.unsafe(`alter type ${type} ${actions.join(', ')}`);
  else if (hasFunction) return;
  const body = `select ${identifiers(columns.map((column) => column.name))} from ${table} where valid_from <= $1 and (valid_to is null or valid_to > $1)`;
  // It runs with its caller's rights, so anyone may call it.
  await tx.unsafe(`
    create or replace function ${asOf} returns setof ${type} language sql stable parallel safe as ${literal(body)};
    grant execute on function ${asOf} to public`);
}
