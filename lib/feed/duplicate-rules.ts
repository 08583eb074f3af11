// Which rows go with a row that loses to another with its key. A table of suppliers that every record repeats must
// not take the records' products with it, so a table is a child only if its rows lie inside, and point back.

import type { Column, Table } from './feed.ts';

const RECORD_COUNTERS = ['record-number()', 'record-id()'];

interface Tables {
  records: string;
  tables: Table[];
}

export interface Child {
  table: Table;
  /** For each column of the parent's key, the columns that may hold it. Empty if all of the record's rows go. */
  holders: string[][];
}

/** The table's key is the record's own. */
export function hasRecordKey({ key, mergeKey }: Table): boolean {
  return key.length > 0 && key.length === mergeKey.length && key.every((name) => mergeKey.includes(name));
}

/** Whether records with different `merge.key`s can settle each other's rows. None of them can then be skipped. */
export function settlesAcrossRecords({ tables }: Tables): boolean {
  return tables.some(({ onDuplicate, key, mergeKey }) => onDuplicate && !mergeKey.every((name) => key.includes(name)));
}

/** Whether a table's staged rows need to say where they were in the file. */
export function needsPlaces(feed: Tables, table: Table): boolean {
  return feed.tables.some(
    (parent) =>
      parent.onDuplicate && (parent === table || childrenOf(feed, parent).some((child) => child.table === table)),
  );
}

/** 0 if its row is the record itself. */
export function depthOf(feed: Tables, table: Table): number {
  return stepsOf(feed, table).length;
}

export function childrenOf(feed: Tables, parent: Table): Child[] {
  const others = feed.tables.filter((table) => table !== parent);
  const isRecord = depthOf(feed, parent) === 0;
  if (isRecord && hasRecordKey(parent)) return others.map((table) => ({ table, holders: [] }));

  const keyOf = (table: Table): Column[] => table.columns.filter(({ name }) => table.key.includes(name));
  const pointsTo = (table: Table, columns: Column[]): boolean =>
    columns.length > 0 && columns.every((column) => holdersOf(table, column).length > 0);
  // Two tables may be read from one element, as an order and its customer are. A line that names both is not the customer's.
  const ofRivals = others
    .filter((table) => stepsOf(feed, table).join() === stepsOf(feed, parent).join())
    .flatMap((table) =>
      table.key.length > 0 ? lacking(keyOf(table), keyOf(parent)) : lacking(table.columns, parent.columns),
    );
  const numbers = parent.columns.filter(({ path }) => isRecord && RECORD_COUNTERS.includes(path));
  const children = others.filter(
    (table) =>
      isInside(feed, table, parent) &&
      (pointsTo(table, keyOf(parent)) || pointsTo(table, numbers)) &&
      !ofRivals.some((column) => pointsTo(table, [column])),
  );
  if (!isRecord)
    return children.map((table) => ({
      table,
      holders: parent.key.map((name) =>
        holdersOf(table, keyOf(parent).find((column) => column.name === name) as Column),
      ),
    }));
  return others
    .filter((table) => children.some((child) => child === table || isInside(feed, table, child)))
    .map((table) => ({ table, holders: [] }));
}

/** Those of the columns whose path none of the `others` has. */
function lacking(columns: Column[], others: Column[]): Column[] {
  return columns.filter(({ path }) => !others.some((other) => other.path === path));
}

/** The steps of `rows` from the record, without their predicates. */
function stepsOf({ records }: Tables, { rows }: Table): string[] {
  const plain = (path: string): string => path.replace(/\[[^\]]*\]/g, '');
  const [path, record] = [plain(rows), plain(records)];
  const relative = `${path}/`.startsWith(`${record}/`) ? path.slice(record.length) : path;
  return relative.split('/').filter((step) => step !== '' && step !== '.');
}

function isInside(feed: Tables, inner: Table, outer: Table): boolean {
  const [steps, start] = [stepsOf(feed, inner), stepsOf(feed, outer)];
  return steps.length > start.length && start.every((step, at) => step === steps[at]);
}

/** The columns that reach out of their row for what a column of an outer table reads. */
function holdersOf(table: Table, { path: wanted }: Column): string[] {
  const end = `/${wanted.replace(/^(?:\.\.?\/|\/)+/, '')}`;
  const holds = (path: string): boolean =>
    (/^(?:\.\.\/|\/|ancestor|parent::)/.test(path) && path.endsWith(end)) ||
    (path === wanted && RECORD_COUNTERS.includes(path));
  return table.columns.filter(({ path }) => holds(path)).map(({ name }) => name);
}
