// Writes a feed's paths as names from the record, so that two spellings of one path can be compared. It is a loose match:
// `//` counts as one step, and the predicates of `rows` do not count.

import { parseElementPath, parseExpression } from '../path/parse.ts';
import type { Branch, Step } from '../path/path.ts';
import type { Column, Feed, Table } from './feed.ts';

type Paths = Pick<Feed, 'records' | 'namespaces'>;

const places = new WeakMap<Table, string[][]>();
const readings = new WeakMap<Column, string[]>();

/** Where a table's rows are, for each branch of `rows`. The record itself has no steps. */
export function placesOf(feed: Paths, table: Table): string[][] {
  const found =
    places.get(table) ??
    parseElementPath(table.rows, feed.namespaces).map((branch) => follow(feed, [], branch, nameOf));
  places.set(table, found);
  return found;
}

/** What a column may read. Columns that have one of these in common hold the same value. */
export function readingsOf(feed: Paths, table: Table, column: Column): string[] {
  const found = readings.get(column) ?? findReadings(feed, table, column);
  readings.set(column, found);
  return found;
}

export function startsWith(names: string[], start: string[]): boolean {
  return (
    start.length <= names.length && start.every((name, at) => name === names[at] || name === '*' || names[at] === '*')
  );
}

function findReadings(feed: Paths, table: Table, column: Column): string[] {
  const expression = parseExpression(column.path, feed.namespaces);
  const { kind, path } = expression;
  if (kind === 'record-number' || kind === 'record-id') return [kind];
  if (kind === 'position' || kind === 'ancestor-position') {
    const levels = 'levels' in expression ? expression.levels : 0;
    return placesOf(feed, table).map((place) => `position ${place.slice(0, place.length - levels).join('/')}`);
  }
  return placesOf(feed, table).flatMap((place) =>
    (path ?? []).map((branch) => `${kind} ${follow(feed, place, branch, withPredicates).join('/')}`),
  );
}

function follow(feed: Paths, from: string[], { absolute, steps }: Branch, print: (step: Step) => string): string[] {
  const above = absolute ? stepsToRecord(feed, steps) : 0;
  // An absolute path that passes the record by is somewhere inside it if it starts with //, and else in a header.
  const names = !absolute ? [...from] : above > 0 || steps[0]?.deep ? [] : ['', ''];
  for (const step of steps.slice(above)) {
    if (step.axis === 'parent' && names.length > 0 && names.at(-1) !== '..') names.pop();
    else if (step.axis !== 'self' && step.axis !== 'text') names.push(print(step));
  }
  return names;
}

/** How many of an absolute path's steps lead to the record, or 0 if none do. */
function stepsToRecord({ records, namespaces }: Paths, steps: Step[]): number {
  const names = steps.map(nameOf);
  const ofRecords = parseElementPath(records, namespaces).map((branch) => branch.steps);
  const isDirect = (each: Step[]): boolean => each.every(({ deep }, at) => deep === steps[at]?.deep);
  const same = ofRecords.find((each) => isDirect(each) && startsWith(names, each.map(nameOf)));
  const lastNames = ofRecords.map((each) => each.at(-1)?.local);
  return same?.length ?? names.findIndex((name) => lastNames.includes(name)) + 1;
}

function nameOf({ axis, local }: Step): string {
  if (axis === 'parent') return '..';
  return `${axis === 'child' ? '' : `${axis}::`}${local ?? '*'}`;
}

/** A column reads the first match anyway. */
function withPredicates(step: Step): string {
  const telling = step.predicates.filter((predicate) => predicate.kind !== 'position' || predicate.position > 1);
  return nameOf(step) + (telling.length > 0 ? JSON.stringify(telling) : '');
}
