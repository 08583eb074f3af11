// The last step of inference: designs tables and columns from the survey's statistics.
import { SYSTEM_COLUMNS } from '../feed/tables.ts';
import type { ScalarType } from '../values/types.ts';
import type { ElementStats } from './survey.ts';
import type { TypeGuess } from './type-guess.ts';

export interface DraftColumn {
  name: string;
  path: string;
  type: ScalarType;
  note?: string;
  example?: string | undefined;
}

export interface DraftTable {
  name: string;
  rows: string | undefined;
  count: number;
  columns: DraftColumn[];
}

export interface Design {
  records: string;
  tables: DraftTable[];
  /** Elements beside the records that look like headers. */
  headers: string[];
}

const MAX_COLUMNS = 400;
const MAX_OUTER_COLUMNS = 40;
const MAX_TABLES = 200;
const MAX_PATH_STEPS = 30;
const GENERIC_NAMES = ['row', 'record'];

export function snakeCase(name: string): string {
  const words = name
    .replace(/^@?(?:[^:]*:)?/, '')
    .replace(/([\p{Ll}\d])(\p{Lu})|(\p{Lu})(\p{Lu}\p{Ll}{2})/gu, '$1$3_$2$4');
  return (
    words
      .toLowerCase()
      .replace(/[^\p{L}\p{M}\d]+/gu, '_')
      .replace(/^_|_$/g, '') || 'value'
  );
}

export function designTables(containers: Map<string, ElementStats>): Design {
  const groups = [...containers].map(([path, container]) => {
    const elements = [...container.children];
    const firstRepeated = Math.max(
      0,
      elements.findIndex(([, stats]) => stats.repeats),
    );
    return { path, container, headers: elements.slice(0, firstRepeated), records: elements.slice(firstRepeated) };
  });
  const exact = groups.flatMap(({ path, headers, records }) =>
    records.length !== 1 && headers.length === 0 ? [`${path}/*`] : records.map(([step]) => `${path}/${step}`),
  );
  const isShort = exact.join('/').split('/').length <= MAX_PATH_STEPS;
  const records = (isShort ? exact : groups.map(({ path }) => `${path}/*`)).join(' | ');

  const designer = new Designer();
  for (const { path, container, headers, records: elements } of groups) {
    const owner = snakeCase(path.split('/').findLast((step) => step !== '*') || 'document');
    if (container.isIrregular) {
      designer.tables.push({
        name: owner,
        rows: `${path}/*`,
        count: container.children.size,
        columns: XML_RECORD_COLUMNS,
      });
      continue;
    }
    for (const [step, stats] of elements) {
      const name = GENERIC_NAMES.includes(snakeCase(step)) && path !== '' ? owner : snakeCase(step);
      const wrapper: DraftColumn[] = path.endsWith('/*')
        ? [{ name: 'parent', path: 'local-name(..)', type: 'text' }]
        : [];
      designer.addTable(name, records === `${path}/${step}` ? undefined : `${path}/${step}`, step, stats, [
        ...wrapper,
        ...outerColumns(path, container, headers),
      ]);
    }
  }
  const headers = groups.flatMap(({ path, headers }) =>
    headers.filter(([, stats]) => !becomesColumns(path, stats)).map(([step]) => `${path}/${step}`),
  );
  return { records, tables: withUniqueNames(designer.tables, []), headers };
}

/**
 * Whether a header becomes columns. A header with children directly under the root describes the file, so it does not.
 */
function becomesColumns(container: string, header: ElementStats): boolean {
  return header.children.size === 0 || container.lastIndexOf('/') > 0;
}

/** The columns that come from outside the record: its ancestors' attributes, and the headers beside it. */
function outerColumns(path: string, container: ElementStats, headers: [string, ElementStats][]): DraftColumn[] {
  const ancestors = path.split('/').map((step) => (step === '*' ? 'parent' : snakeCase(step)));
  const attributes = [...container.attributes].map(([from, { type, example }]) => {
    const steps = from.split('/');
    return {
      name: `${ancestors.at(1 - steps.length)}_${snakeCase(steps[steps.length - 1])}`,
      path: from,
      type,
      example,
    };
  });
  const values = headers
    .filter(([, stats]) => becomesColumns(path, stats))
    .flatMap(([step, stats]) => columnsOf(stats, [step], '', []))
    .map((column) => ({ ...column, name: `${ancestors.at(-1)}_${column.name}`, path: `../${column.path}` }));
  return [...attributes, ...values].slice(0, MAX_OUTER_COLUMNS);
}

const RECORD_NUMBER: DraftColumn = {
  name: 'record_number',
  path: 'record-number()',
  type: 'bigint',
  note: 'joins the tables',
};
const POSITION: DraftColumn = { name: 'position', path: 'position()', type: 'integer' };
const XML_COLUMN: DraftColumn = { name: 'xml', path: '.', type: 'xml', note: 'too varied for columns' };
const XML_RECORD_COLUMNS: DraftColumn[] = [{ name: 'name', path: 'local-name(.)', type: 'text' }, XML_COLUMN];

class Designer {
  readonly tables: DraftTable[] = [];

  addTable(name: string, rows: string | undefined, step: string, stats: ElementStats, links: DraftColumn[]): void {
    const table: DraftTable = { name, rows, count: stats.count, columns: [] };
    this.tables.push(table);
    const repeated: [string[], ElementStats][] = [];
    const all = columnsOf(stats, [], snakeCase(step), repeated);
    const hasRoom = all.length <= MAX_COLUMNS && this.tables.length + repeated.length <= MAX_TABLES;
    const own = hasRoom ? all : [...all.slice(0, MAX_COLUMNS), XML_COLUMN];
    const isChild = links.includes(RECORD_NUMBER);
    const needsNumber = !isChild && (repeated.length > 0 || own.length + links.length === 0);
    table.columns = withUniqueNames(
      [...(needsNumber ? [RECORD_NUMBER] : []), ...(isChild ? [...links, ...own] : [...own, ...links])],
      SYSTEM_COLUMNS,
    );

    // A child table joins to this row by the record number and its ancestors' positions. Id columns are copied too.
    const prefixed = (column: DraftColumn): DraftColumn => ({ ...column, name: `${snakeCase(step)}_${column.name}` });
    const ids = own.filter(({ path }) => /^@?id$/i.test(path)).map(prefixed);
    const positions = links
      .filter(({ path }) => path.startsWith('position('))
      .map((link) => (link === POSITION ? prefixed(link) : link));
    for (const [trail, child] of hasRoom ? repeated : []) {
      const inherited = [...positions, ...ids].map(({ name, path, type }) => ({
        name,
        path: pathFromDescendant(path, trail.length),
        type,
      }));
      const childStep = trail[trail.length - 1];
      const childRows = [...(rows === undefined ? [] : [rows]), ...trail].join('/');
      this.addTable(`${name}_${snakeCase(childStep)}`, childRows, childStep, child, [
        RECORD_NUMBER,
        ...inherited,
        POSITION,
      ]);
    }
  }
}

/** Rewrites a column's path so that it works from a row that is `levels` deeper. */
function pathFromDescendant(path: string, levels: number): string {
  const up = '../'.repeat(levels);
  return path.startsWith('position(') ? path.replace('(', `(${up}`).replace('/)', ')') : up + path;
}

/**
 * Makes columns of the descendants that occur once. Those that repeat are added to `repeated`, to become child tables.
 */
function columnsOf(
  stats: ElementStats,
  trail: string[],
  rowName: string,
  repeated: [string[], ElementStats][],
): DraftColumn[] {
  const column = (steps: string[], guess?: TypeGuess): DraftColumn => ({
    name: steps.map(snakeCase).join('_') || rowName,
    path: steps.join('/') || '.',
    type: guess?.type ?? 'text',
    example: guess?.example,
  });
  const attributes = [...stats.attributes].map(([step, guess]) => column([...trail, step], guess));
  const hasText = stats.text.example !== undefined;
  if (stats.isIrregular) return [...attributes, { ...column(trail), type: 'xml', note: XML_COLUMN.note }];
  if (stats.children.size === 0)
    return hasText || attributes.length === 0 ? [...attributes, column(trail, stats.text)] : attributes;
  if (stats.isMixed || hasText) {
    const isProse =
      stats.isMixed &&
      [...stats.children.values()].every((child) => child.children.size === 0 && child.attributes.size === 0);
    return [
      ...attributes,
      isProse ? { ...column(trail), note: 'its text, without the markup in it' } : { ...column(trail), type: 'xml' },
    ];
  }
  const children = [...stats.children].flatMap(([step, child]) => {
    if (!child.repeats) return columnsOf(child, [...trail, step], rowName, repeated);
    repeated.push([[...trail, step], child]);
    return [];
  });
  return [...attributes, ...children];
}

function withUniqueNames<T extends { name: string }>(items: T[], reserved: string[]): T[] {
  const taken = new Set(reserved);
  return items.map((item) => {
    // Shorten a long name from the front, since its end is the most specific part. Leave room for a suffix.
    let base = item.name;
    while (Buffer.byteLength(base) > 58) base = base.replace(/^[^_]*_(?=.)|.$/u, '');
    let name = base;
    for (let suffix = 2; taken.has(name); suffix++) name = `${base}_${suffix}`;
    taken.add(name);
    return { ...item, name };
  });
}
