// The one writer of live rows, for syncs, merges, appends and rollbacks.

import type { LiveColumn } from '../../db/catalog/live-columns.ts';
import { triggersOn } from '../../db/catalog/write-effects.ts';
import type { Sql } from '../../db/driver.ts';
import { identifier, identifiers } from '../../db/identifiers.ts';
import { storeChangesSql } from '../../db/ledger/change-sets.ts';
import { temporaryTable } from '../../db/temporary-table.ts';
import type { WriteCounts } from '../../report.ts';
import { totalWrites } from '../../report.ts';
import type { ChangeSet } from '../compare/change-set.ts';
import { differSql, imageSql, isListed, liveValues } from '../compare/change-set.ts';
import { valuesOf } from '../compare/row-source.ts';

export interface Write extends ChangeSet {
  /** The feed's columns, which must hold the source's values afterwards. They are its first columns. */
  ofFeed: LiveColumn[];
  keep?: Keeper | undefined;
}

/** Stores rows as they were and as they become. */
export interface Keeper {
  columns: LiveColumn[];
  /** Returns the id of a new change set for this many rows, or undefined if there is no room for them. */
  open(rows: number): Promise<number | undefined>;
}

type Kind = keyof WriteCounts;

/** Removals come first, to free their unique values for other rows. */
const KINDS: Kind[] = ['removed', 'changed', 'added'];
/** Left alone, the planner may read a whole table to find rows whose addresses it has. */
const PLANNER_SETTINGS = ['enable_hashjoin', 'enable_mergejoin', 'enable_memoize'];

/** An UPDATE of the changed rows that meet a condition. */
interface Update {
  columns: string[];
  condition: string;
}

/**
 * Writes all tables in one statement. PostgreSQL checks foreign keys when a statement ends, so the order of the tables
 * does not matter, and they may even point to each other. Returns the writes whose rows a trigger skipped or altered.
 */
export async function writeRows(tx: Sql, writes: Write[]): Promise<Write[]> {
  const pending = writes.filter(({ counts }) => totalWrites(counts) > 0);
  if (pending.length === 0) return [];
  await tx.unsafe(
    `set constraints all deferred; ${PLANNER_SETTINGS.map((name) => `set local ${name} = off`).join('; ')}`,
  );
  const steps: { kind: Kind; statement: string; write: number; changeSet: number | undefined }[] = [];
  const checksums: string[] = [];
  for (const [index, write] of pending.entries()) {
    const { mayAlterRows, updateOf } = await triggersOn(tx, write.table);
    const changeSet = await write.keep?.open(totalWrites(write.counts));
    const kept = changeSet === undefined ? undefined : write.keep?.columns;
    const statements = statementsFor(write, await groupUpdates(tx, write, updateOf), kept, mayAlterRows);
    for (const kind of KINDS.filter((each) => write.counts[each] > 0))
      steps.push(...statements[kind].map((statement) => ({ kind, statement, write: index, changeSet })));
    checksums.push(mayAlterRows ? await checksumOfSource(tx, write) : '0');
  }
  steps.sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));

  const totals = steps.map(
    ({ write }, at) => `select ${write} as write, count(*) as rows, sum(checksum) as checksum from step_${at}`,
  );
  const kept = steps.flatMap(({ changeSet }, at) =>
    changeSet === undefined ? [] : `select ${changeSet}::bigint as change_set, before, after from step_${at}`,
  );
  const done = await tx.unsafe<{ write: number; rows: number; checksum: string }[]>(`
    with ${steps.map(({ statement }, at) => `step_${at} as (${statement})`).join(',\n')}
      ${kept.length > 0 ? `, kept as (${storeChangesSql(kept.join(' union all '))})` : ''}
    select write, sum(rows)::bigint as rows, coalesce(sum(checksum), 0)::text as checksum from (${totals.join(' union all ')}) steps group by write`);
  await tx.unsafe(
    `set constraints all immediate; ${PLANNER_SETTINGS.map((name) => `set local ${name} = default`).join('; ')}`,
  );
  return pending.filter(({ counts }, index) => {
    const { rows, checksum } = done.find(({ write }) => write === index) ?? {};
    return rows !== totalWrites(counts) || checksum !== checksums[index];
  });
}

/** A FROM clause with each row that is to change, as `live` and as `source`. */
export function changedRows({ table, list, source }: ChangeSet): string {
  return `${list} list join ${source.table} source on source.ctid = list.source_tid join ${table} live on ${isListed('live')}`;
}

/** A condition on `changedRows`. */
export function changesAny({ source }: ChangeSet, names: string[]): string {
  return differSql(
    names.map((name) => `live.${identifier(name)}`),
    valuesOf(source, names),
  );
}

export function asText(values: string[]): string {
  return `array[${values.map((value) => `(${value})::text collate "default"`).join(', ')}]`;
}

function statementsFor(
  write: Write,
  updates: Update[],
  kept: LiveColumn[] | undefined,
  hasChecksum: boolean,
): Record<Kind, string[]> {
  const { table, list, source, ofFeed } = write;
  const image = (alias: string | null): string => (alias && kept ? asText(liveValues(kept, alias)) : 'null::text[]');
  const returning = (before: string | null, after: string | null): string =>
    `returning ${image(before)} as before, ${image(after)} as after, ${after && hasChecksum ? checksumSql(liveValues(ofFeed)) : '0'} as checksum`;
  const listed = `${list} list join ${source.table} source on source.ctid = list.source_tid`;
  return {
    removed: [
      `delete from ${table} live using ${list} list where list.source_tid is null and ${isListed('live')} ${returning('live', null)}`,
    ],
    changed: updates.map(
      ({ columns, condition }) => `
        update ${table} live set (${identifiers(columns)}) = row(${valuesOf(source, columns).join(', ')})
        from ${listed} join ${table} was on ${isListed('was')} where ${isListed('live')} and ${condition} ${returning('was', 'live')}`,
    ),
    // A rollback gives a row its old identity back.
    added: [
      `
      insert into ${table} as live (${identifiers(source.columns.map(({ name }) => name))}) overriding system value
      select ${source.columns.map(({ value }) => value).join(', ')} from ${listed} where list.live_tid is null ${returning(null, 'live')}`,
    ],
  };
}

/** An `UPDATE OF` trigger fires for any column that a statement sets, so rows are grouped by which of those change. */
async function groupUpdates(tx: Sql, write: Write, updateOf: string[]): Promise<Update[]> {
  const names = write.source.columns.flatMap(({ name, generated }) => (generated === 'identity' ? [] : name));
  const watched = names.filter((name) => updateOf.includes(name));
  if (watched.length === 0 || write.counts.changed === 0) return [{ columns: names, condition: 'true' }];
  const pattern = watched.map((name) => `(${changesAny(write, [name])})::int::text`).join(' || ');
  const patterns = await temporaryTable(tx, `select list.source_tid, ${pattern} as pattern from ${changedRows(write)}`);
  await tx.unsafe(`create index on ${patterns} (source_tid)`);
  const found = await tx.unsafe<{ pattern: string }[]>(`select distinct pattern from ${patterns}`);
  const updates = found.map(({ pattern }) => ({
    columns: names.filter((name) => pattern[watched.indexOf(name)] !== '0'),
    condition: `list.source_tid in (select source_tid from ${patterns} where pattern = '${pattern}')`,
  }));
  // A statement-level trigger looks only at the columns of the first UPDATE, or of the last.
  const all = { columns: [...new Set(updates.flatMap(({ columns }) => columns))], condition: 'false' };
  return updates.length > 1 ? [all, ...updates, all] : updates;
}

function checksumSql(values: string[]): string {
  return `hashtextextended(${imageSql(values)}, 0)`;
}

async function checksumOfSource(tx: Sql, { list, source, ofFeed }: Write): Promise<string> {
  const values = valuesOf(
    source,
    ofFeed.map(({ name }) => name),
  );
  const [{ checksum }] = await tx.unsafe<{ checksum: string }[]>(`
    select coalesce(sum(${checksumSql(values)}), 0)::text as checksum
    from ${list} list join ${source.table} source on source.ctid = list.source_tid`);
  return checksum;
}
