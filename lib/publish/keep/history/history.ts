// Keeps every version of a table's rows. It follows the files, so it compares the rows of a change set's scope with the
// current versions, and not with the live rows, which may have been edited by hand. It acts only in the caller's transaction.

import type { LiveColumn } from '../../../db/catalog/live-columns.ts';
import { named } from '../../../db/catalog/live-columns.ts';
import { feedColumns } from '../../../db/catalog/live-table.ts';
import type { Sql, Transaction } from '../../../db/driver.ts';
import { identifier } from '../../../db/identifiers.ts';
import type { HistorySettings } from '../../../db/ledger/histories.ts';
import { pauseHistory, ROLLED_BACK_LOADS_SQL, runningHistories, timesOf } from '../../../db/ledger/histories.ts';
import { findLoad, type LoadRow, liveLoads } from '../../../db/ledger/loads.ts';
import type { TableLocks } from '../../../db/table-locks.ts';
import { temporaryTable } from '../../../db/temporary-table.ts';
import { LoadError } from '../../../errors.ts';
import type { Table } from '../../../feed/feed.ts';
import type { Backfilled } from '../../collect/backfill.ts';
import type { ChangeSet } from '../../compare/change-set.ts';
import { isListed, liveValues } from '../../compare/change-set.ts';
import { rejectKeysOf } from '../../compare/rejected.ts';
import type { RowSource } from '../../compare/row-source.ts';
import { checkKeysAreUnique, rowSource, stagedRows, valuesOf } from '../../compare/row-source.ts';
import type { PublishPlan, TablePlan, UndoPlan } from '../../plan.ts';
import { shareHistory } from './history-access.ts';
import type { OpenHistory } from './history-table.ts';
import { closeHistory, findVersions, labelOf, openHistory } from './history-table.ts';
import type { Moment, NewRows } from './versions.ts';
import { addVersions } from './versions.ts';

/** Refuses early what publishing would refuse. */
export async function checkHistories(sql: Sql, load: LoadRow): Promise<void> {
  const tables = load.plan.tables.filter(({ history }) => history);
  for (const table of tables) await findVersions(sql, settingsOf(load, table));
  if (tables.length > 0) await momentOf(sql, load, tables);
}

/** Call it once the rows are written, and before any swap, so that readers do not wait for it. Returns warnings. */
export async function keepHistories(
  tx: Transaction,
  plan: PublishPlan,
  changeSets: Map<TablePlan, ChangeSet>,
  backfilled: Backfilled,
  locks: TableLocks,
): Promise<string[]> {
  const { load } = plan;
  const kept = await tablesWithHistory(tx, load);
  const tables = plan.tables.filter(({ table }) => named(kept, table.name));
  const warnings: string[] = [];
  for (const history of await runningHistories(tx, load.feed)) {
    if (history.schema === load.plan.schema && named(kept, history.name)) continue;
    await pauseHistory(tx, history);
    warnings.push(
      `The feed no longer keeps ${labelOf(history)}. It stays as it is, and misses this load and later ones.`,
    );
  }
  if (tables.length === 0) return warnings;

  const { moment, warning } = await momentOf(tx, load, kept);
  const rejected = plan.scope === 'all' && load.counts?.rejected ? await rejectKeysOf(tx, plan, load.id) : [];
  for (const table of tables) {
    const changeSet = changeSets.get(table);
    const history = await openHistory(
      tx,
      settingsOf(load, named(kept, table.table.name) as Table),
      columnsInOrder(table),
      moment,
      locks,
    );
    let rows: NewRows;
    // A backfill writes rows of earlier files, which lie outside the change set's scope.
    if (table.live && history.isInStep && !backfilled.counts.has(table)) {
      const kept = rejected.find((each) => each.table === table);
      const scope = (changeSet?.scope ?? 'all') as NewRows['scope'];
      rows = { source: changeSet?.source ?? (await stagedRows(tx, table)), scope, kept };
    } else {
      const source = await wholeTable(tx, history, changeSet ? table.name : table.staging.name, table.columns);
      // Only the user's own table, or one whose key is new, can lack a unique index.
      if (changeSet && !changeSet.isKeyUnique) await checkKeysAreUnique(tx, source, table.key);
      rows = { source, scope: 'all' };
    }
    await addVersions(tx, history, rows, moment);
    warnings.push(...(await closeHistory(tx, history, moment)));
  }
  return [...warnings, ...(warning ? [warning] : [])];
}

/** A load that has waited has an old copy of the feed, so the load that began last says what is kept. */
async function tablesWithHistory(tx: Sql, load: LoadRow): Promise<Table[]> {
  const [last] = (await liveLoads(tx, load.feed)).toSorted((a, b) => b.number - a.number);
  const newer = (last?.number > load.number ? await findLoad(tx, last.id) : undefined)?.plan.tables ?? [];
  return load.plan.tables
    .map((table) => {
      const { key, history } = named(newer, table.name) ?? table;
      return key.join() === table.key.join() ? { ...table, history } : table;
    })
    .filter(({ history }) => history);
}

/** Call it once the tables are in place, and so have their grants. */
export async function shareHistories(tx: Sql, { load }: PublishPlan): Promise<void> {
  for (const history of await runningHistories(tx, load.feed)) await shareHistory(tx, history);
}

/** The rows that a rollback gives a table: those of a change set that is yet to be written, or all of the partition with this name. */
type Restored = ChangeSet | string;

/** A rollback happens now, and belongs to no load. Returns warnings. */
export async function keepRestored(
  tx: Transaction,
  tables: UndoPlan[],
  restored: Restored[],
  locks: TableLocks,
): Promise<string[]> {
  const { feed, schema } = tables[0].live.stored;
  const histories = await runningHistories(tx, feed);
  if (histories.length === 0) return [];
  const names = histories.map(({ name }) => name);
  const { given, next, order } = await timesOf(tx, null, schema, names);
  const moment: Moment = { time: (order ?? 1) > 0 ? given : next, load: null, isRepeat: false };

  const warnings: string[] = [];
  for (const [at, { live, key }] of tables.entries()) {
    const stored = histories.find((each) => each.schema === live.stored.schema && each.name === live.stored.name);
    if (!stored) continue;
    const ofFeed = feedColumns(live);
    const columns = live.columns.filter(({ name }) => named(ofFeed, name));
    const hasColumns = (wanted: string[]): boolean => wanted.every((name) => named(columns, name));
    const settings = {
      ...stored,
      key: key.length > 0 ? key : stored.key,
      mergeKey: hasColumns(stored.mergeKey) ? stored.mergeKey : [],
    };
    // A history that cannot take the old rows must not stand in the way of the rollback.
    try {
      await tx.savepoint(async (step) => {
        if (!hasColumns(settings.key)) throw new LoadError('A column of its key is gone.');
        const history = await openHistory(step, settings, columns, moment, locks);
        const rows = await restoredRows(step, history, restored[at]);
        await checkKeysAreUnique(step, rows.source, settings.key).catch((error: unknown) => {
          throw error instanceof LoadError ? new LoadError('The old rows repeat its key.') : error;
        });
        await addVersions(step, history, rows, moment);
        warnings.push(...(await closeHistory(step, history, moment)));
        await shareHistory(step, history);
      });
    } catch (error) {
      if (!(error instanceof LoadError)) throw error;
      await pauseHistory(tx, stored);
      warnings.push(`${labelOf(stored)} misses this rollback, and catches up with the next load. ${error.message}`);
    }
  }
  return warnings;
}

async function restoredRows(tx: Sql, history: OpenHistory, restored: Restored): Promise<NewRows> {
  const { key, liveColumns, isInStep } = history;
  if (typeof restored === 'string')
    return { source: await wholeTable(tx, history, restored, liveColumns), scope: 'all' };
  const { table, list, source, scope } = restored;
  if (scope === 'all') return { source: withKeys(source, key), scope };
  if (!isInStep) {
    const values = valuesOf(
      source,
      liveColumns.map(({ name }) => name),
    );
    const rows = await temporaryTable(
      tx,
      `
      select ${liveValues(liveColumns).join(', ')} from ${table} live where not exists (select from ${list} list where ${isListed('live')})
      union all select ${values.join(', ')} from ${list} list join ${source.table} source on source.ctid = list.source_tid`,
    );
    return { source: await wholeTable(tx, history, rows, liveColumns), scope: 'all' };
  }
  // The change set lacks a row that an undone load added, and that has since been deleted by hand.
  const keyOf = (alias: string): string =>
    key.map((name, at) => `${alias}.${identifier(name)}::text collate "C" as k${at}`).join(', ');
  const keys = await temporaryTable(
    tx,
    `
    select ${keyOf('live')} from ${list} list join ${table} live on ${isListed('live')}
    union (
      select ${keyOf('version')} from ${history.table} version
      where version.valid_to is null and version.load in (${ROLLED_BACK_LOADS_SQL})
      except select ${keyOf('live')} from ${table} live)`,
  );
  return { source: withKeys(source, key), scope: { columns: key, keys: `table ${keys}` } };
}

async function wholeTable(
  sql: Sql,
  { name, key }: HistorySettings,
  table: string,
  columns: LiveColumn[],
): Promise<RowSource> {
  return withKeys(await rowSource(sql, name, table, columns), key);
}

/** A row that has no key did not come from a file with this one. */
function withKeys(source: RowSource, key: string[]): RowSource {
  return { ...source, condition: `${source.condition} and num_nulls(${valuesOf(source, key).join(', ')}) = 0` };
}

function settingsOf({ feed, plan }: LoadRow, { name, key, mergeKey, history }: Table): HistorySettings {
  return { schema: plan.schema, name, feed, key, mergeKey, ignored: history?.ignore ?? [] };
}

/** As in the live table, where a new column comes last. */
function columnsInOrder({ live, columns }: TablePlan): LiveColumn[] {
  const present = (live?.columns ?? []).flatMap(({ name }) => named(columns, name) ?? []);
  return [...present, ...columns.filter((column) => !present.includes(column))];
}

/** A file may be published after one that was uploaded later, as when it has waited for that one. It then follows it. */
async function momentOf(sql: Sql, load: LoadRow, tables: Table[]): Promise<{ moment: Moment; warning?: string }> {
  const names = tables.map(({ name }) => name);
  const { given, isChosen, last, next, order, isLastInFuture } = await timesOf(sql, load.id, load.plan.schema, names);
  if (order === null || order > 0 || (order === 0 && isChosen)) {
    const warning = `--as-of ${given} is in the future. Until then, each load needs a later --as-of.`;
    const isAhead = isChosen && Date.parse(given) > Date.now();
    return { moment: { time: given, load: load.id, isRepeat: order === 0 }, ...(isAhead && { warning }) };
  }
  const problem = `The time of this load, ${given}, is before the last one in the history of ${names.join(', ')}, ${last}.`;
  if (isChosen || isLastInFuture)
    throw new LoadError(
      isLastInFuture
        ? `${problem} Give a later time with --as-of. If that one was a mistake, correct it in the history, and in xmlsluice.histories.last_time.`
        : `${problem} Load files in the order of their times, or give a later time with --as-of.`,
    );
  const moment = { time: next, load: load.id, isRepeat: false };
  return order === 0 ? { moment } : { moment, warning: `${problem} Its versions begin at ${next}.` };
}
