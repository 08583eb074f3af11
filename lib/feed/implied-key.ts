// Finds the columns that tell which record a row belongs to, in a feed that has no `merge.key` to say so.

import { isDeepStrictEqual } from 'node:util';
import { parseElementPath, parseExpression } from '../path/parse.ts';
import type { Branch, Expression, Step } from '../path/path.ts';
import { makeStep } from '../path/path.ts';
import type { Column, Feed, Table } from './feed.ts';

/** These count elements, so tomorrow the same value stands for another record. */
export const FILE_COUNTERS: Expression['kind'][] = ['record-number', 'record-id', 'outer-id'];
export const COUNTERS: Expression['kind'][] = [...FILE_COUNTERS, 'position', 'ancestor-position'];

/** The feed with its own table's `key` for a `merge.key`, if every table's rows carry that. It lets a sync skip records. */
export function withImpliedKey(feed: Feed): Feed {
  // `onDuplicate` settles whole records where it knows their key.
  if (feed.merge || feed.tables.some(({ outer, onDuplicate }) => outer || onDuplicate)) return feed;
  const key = recordKeyOf(feed);
  const tables = feed.tables.map((table) => ({
    ...table,
    mergeKey: columnsHolding(feed, table, key),
    isKeyImplied: true,
  }));
  const isCarried = identifies(feed, key, COUNTERS) && tables.every(({ mergeKey }) => mergeKey.length === key.length);
  return isCarried ? { ...feed, tables, merge: { key } } : feed;
}

/** The columns of `merge.key`, or else the `key` of the table that has a row for each record. */
export function recordKeyOf(feed: Feed): Column[] {
  const main = feed.tables.find((table) => depthOf(feed, table) === 0 && table.key.length > 0);
  return feed.merge?.key ?? (main ? keyOf(feed, main) : []);
}

/** A transform may change a table's key, so the one that is read from a record would not be the one that is live. */
export function keyOf(feed: Feed, { key, columns }: Table): Column[] {
  return feed.transform ? [] : key.flatMap((name) => columns.filter((column) => column.name === name));
}

export function identifies(feed: Feed, columns: Column[], counters: Expression['kind'][]): boolean {
  return (
    columns.length > 0 && columns.every(({ path }) => !counters.includes(parseExpression(path, feed.namespaces).kind))
  );
}

/** The names of those of a table's columns that hold a part of the record's key. */
export function columnsHolding(feed: Feed, table: Table, key: Column[]): string[] {
  return feed.merge ? table.mergeKey : key.flatMap((column) => columnHolding(feed, table, column) ?? []);
}

/** The name of the table's column that reads the same value as `key` does from the record, such as `../@id`. */
function columnHolding(feed: Feed, table: Table, key: Column): string | undefined {
  const readingOf = ({ name, path, required, collate, ...format }: Column, depth: number | undefined): unknown => {
    const { kind, path: branches } = parseExpression(path, feed.namespaces);
    const steps = branches?.length === 1 ? stepsFromRecord(feed, branches[0], depth) : undefined;
    return depth === 0 && !steps ? [format, path] : steps && [format, kind, steps];
  };
  const [wanted, depth] = [readingOf(key, 0), depthOf(feed, table)];
  const isSame = (column: Column): boolean =>
    (depth === 0 || !column.xquery) && isDeepStrictEqual(readingOf(column, depth), wanted);
  return table.columns.find(isSame)?.name;
}

/** How far below the record a table's rows are, if that is always the same. */
export function depthOf(feed: Feed, { rows }: Table): number | undefined {
  const depths = parseElementPath(rows, feed.namespaces).map((branch) => {
    const steps = stepsFromRecord(feed, branch, 0);
    return steps?.every(({ axis, deep }) => axis === 'child' && !deep) ? steps.length : undefined;
  });
  return new Set(depths).size === 1 ? depths[0] : undefined;
}

/** A path from an element `depth` levels below the record, as a path from the record, if it can be one. */
function stepsFromRecord(feed: Feed, { absolute, steps: all }: Branch, depth: number | undefined): Step[] | undefined {
  const steps = all.filter((step) => !isDeepStrictEqual(step, makeStep('self')));
  const [records, ...others] = parseElementPath(feed.records, feed.namespaces);
  if (absolute ? others.length > 0 : depth === undefined) return undefined;
  const start = absolute ? records.steps : Array<Step>(depth ?? 0).fill(makeStep('parent'));
  return isDeepStrictEqual(steps.slice(0, start.length), start) ? steps.slice(start.length) : undefined;
}
