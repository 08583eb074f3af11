// Which rows go with a row that loses to another with its key. A table of suppliers that every record repeats must
// not take the records' products with it, so a table is a child only if its rows lie inside, and point back.

import type { Feed, Table } from './feed.ts';
import { placesOf, readingsOf, startsWith } from './record-paths.ts';

const RECORD_COUNTERS = ['record-number', 'record-id'];

type Tables = Pick<Feed, 'records' | 'namespaces' | 'tables'>;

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
  return tables.some(isShared);
}

/** One of its rows may stand for those of several records. */
export function isShared({ onDuplicate, key, mergeKey }: Table): boolean {
  return onDuplicate !== undefined && !mergeKey.every((name) => key.includes(name));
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
  return Math.min(...placesOf(feed, table).map(({ length }) => length));
}

export function childrenOf(feed: Tables, parent: Table): Child[] {
  const others = feed.tables.filter((table) => table !== parent);
  const isRecord = depthOf(feed, parent) === 0;
  if (isRecord && hasRecordKey(parent)) return others.map((table) => ({ table, holders: [] }));

  const readsOf = (table: Table, names?: string[]): string[][] =>
    (names?.flatMap((name) => table.columns.filter((column) => column.name === name)) ?? table.columns).map((column) =>
      readingsOf(feed, table, column),
    );
  const holdersOf = (table: Table, read: string[]): string[] =>
    table.columns.filter((column) => overlap(readingsOf(feed, table, column), read)).map(({ name }) => name);
  const pointsTo = (table: Table, reads: string[][]): boolean =>
    reads.length > 0 && reads.every((read) => holdersOf(table, read).length > 0);
  const lacking = (reads: string[][], ofParent: string[][]): string[][] =>
    reads.filter((read) => !overlap(read, ofParent.flat()));

  const key = readsOf(parent, parent.key);
  // Two tables may be read from one element, as an order and its customer are. A line that names both is not the customer's.
  const ofRivals = others
    .filter((table) => overlap(placesOf(feed, table).map(String), placesOf(feed, parent).map(String)))
    .flatMap((table) =>
      table.key.length > 0 ? lacking(readsOf(table, table.key), key) : lacking(readsOf(table), readsOf(parent)),
    );
  const numbers = readsOf(parent).filter((read) => isRecord && overlap(read, RECORD_COUNTERS));
  const children = tablesInside(feed, parent).filter(
    (table) => (pointsTo(table, key) || pointsTo(table, numbers)) && !ofRivals.some((read) => pointsTo(table, [read])),
  );
  if (!isRecord) return children.map((table) => ({ table, holders: key.map((read) => holdersOf(table, read)) }));
  return others
    .filter((table) => children.some((child) => child === table || tablesInside(feed, child).includes(table)))
    .map((table) => ({ table, holders: [] }));
}

/** Those whose rows lie within its rows. */
export function tablesInside(feed: Tables, outer: Table): Table[] {
  const isInside = (place: string[]): boolean =>
    placesOf(feed, outer).some((start) => place.length > start.length && startsWith(place, start));
  return feed.tables.filter((table) => table !== outer && placesOf(feed, table).some(isInside));
}

function overlap(a: string[], b: string[]): boolean {
  return a.some((each) => b.includes(each));
}
