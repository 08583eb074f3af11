// Turns what a survey found into tables.
import { SYSTEM_COLUMNS } from '../feed/tables.ts';
import type { ScalarType } from '../values/types.ts';
import type { Kind } from './survey.ts';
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

export function designTables(containers: Map<string, Kind>): Design {
  const groups = [...containers].map(([path, container]) => {
    const kinds = [...container.children];
    const firstRepeated = Math.max(
      0,
      kinds.findIndex(([, kind]) => kind.repeats),
    );
    return { path, container, headers: kinds.slice(0, firstRepeated), records: kinds.slice(firstRepeated) };
  });
  const exact = groups.flatMap(({ path, headers, records }) =>
    records.length !== 1 && headers.length === 0 ? [`${path}/*`] : records.map(([step]) => `${path}/${step}`),
  );
  const isShort = exact.join('/').split('/').length <= MAX_PATH_STEPS;
  const records = (isShort ? exact : groups.map(({ path }) => `${path}/*`)).join(' | ');

  const designer = new Designer();
  for (const { path, container, headers, records: kinds } of groups) {
    const owner = snakeCase(path.split('/').findLast((step) => step !== '*') || 'document');
    if (container.isIrregular) {
      designer.tables.push({ name: owner, rows: `${path}/*`, count: container.children.size, columns: WHOLE_RECORD });
      continue;
    }
    for (const [step, kind] of kinds) {
      const name = GENERIC_NAMES.includes(snakeCase(step)) && path !== '' ? owner : snakeCase(step);
      const wrapper: DraftColumn[] = path.endsWith('/*')
        ? [{ name: 'parent', path: 'local-name(..)', type: 'text' }]
        : [];
      designer.addTable(name, records === `${path}/${step}` ? undefined : `${path}/${step}`, step, kind, [
        ...wrapper,
        ...outerColumns(path, container, headers),
      ]);
    }
  }
  const headers = groups.flatMap(({ path, headers }) =>
    headers.filter(([, kind]) => !isRead(path, kind)).map(([step]) => `${path}/${step}`),
  );
  return { records, tables: withUniqueNames(designer.tables, []), headers };
}

/** A block at the top of the root describes the file. Any other header describes the records that follow it. */
function isRead(container: string, header: Kind): boolean {
  return header.children.size === 0 || container.lastIndexOf('/') > 0;
}

/** What gives the records their meaning from outside: their ancestors' attributes, and the headers beside them. */
function outerColumns(path: string, container: Kind, headers: [string, Kind][]): DraftColumn[] {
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
    .filter(([, kind]) => isRead(path, kind))
    .flatMap(([step, kind]) => columnsOf(kind, [step], '', []))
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
const WHOLE: DraftColumn = { name: 'xml', path: '.', type: 'xml', note: 'too varied for columns' };
const WHOLE_RECORD: DraftColumn[] = [{ name: 'name', path: 'local-name(.)', type: 'text' }, WHOLE];

class Designer {
  readonly tables: DraftTable[] = [];

  addTable(name: string, rows: string | undefined, step: string, kind: Kind, links: DraftColumn[]): void {
    const table: DraftTable = { name, rows, count: kind.count, columns: [] };
    this.tables.push(table);
    const repeated: [string[], Kind][] = [];
    const all = columnsOf(kind, [], snakeCase(step), repeated);
    const hasRoom = all.length <= MAX_COLUMNS && this.tables.length + repeated.length <= MAX_TABLES;
    const own = hasRoom ? all : [...all.slice(0, MAX_COLUMNS), WHOLE];
    const isChild = links.includes(RECORD_NUMBER);
    const needsNumber = !isChild && (repeated.length > 0 || own.length + links.length === 0);
    table.columns = withUniqueNames(
      [...(needsNumber ? [RECORD_NUMBER] : []), ...(isChild ? [...links, ...own] : [...own, ...links])],
      SYSTEM_COLUMNS,
    );

    // A child is joined to this row by the record's number and the positions on the way down. Ids ride along.
    const prefixed = (column: DraftColumn): DraftColumn => ({ ...column, name: `${snakeCase(step)}_${column.name}` });
    const ids = own.filter(({ path }) => /^@?id$/i.test(path)).map(prefixed);
    const positions = links
      .filter(({ path }) => path.startsWith('position('))
      .map((link) => (link === POSITION ? prefixed(link) : link));
    for (const [trail, child] of hasRoom ? repeated : []) {
      const inherited = [...positions, ...ids].map(({ name, path, type }) => ({
        name,
        path: fromBelow(path, trail.length),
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

function fromBelow(path: string, levels: number): string {
  const up = '../'.repeat(levels);
  return path.startsWith('position(') ? path.replace('(', `(${up}`).replace('/)', ')') : up + path;
}

/** Flattens what occurs once, and collects what repeats. */
function columnsOf(kind: Kind, trail: string[], rowName: string, repeated: [string[], Kind][]): DraftColumn[] {
  const column = (steps: string[], guess?: TypeGuess): DraftColumn => ({
    name: steps.map(snakeCase).join('_') || rowName,
    path: steps.join('/') || '.',
    type: guess?.type ?? 'text',
    example: guess?.example,
  });
  const attributes = [...kind.attributes].map(([step, guess]) => column([...trail, step], guess));
  const hasText = kind.text.example !== undefined;
  if (kind.isIrregular) return [...attributes, { ...column(trail), type: 'xml', note: WHOLE.note }];
  if (kind.children.size === 0)
    return hasText || attributes.length === 0 ? [...attributes, column(trail, kind.text)] : attributes;
  if (kind.isMixed || hasText) {
    const isProse =
      kind.isMixed &&
      [...kind.children.values()].every((child) => child.children.size === 0 && child.attributes.size === 0);
    return [
      ...attributes,
      isProse ? { ...column(trail), note: 'its text, without the markup in it' } : { ...column(trail), type: 'xml' },
    ];
  }
  const children = [...kind.children].flatMap(([step, child]) => {
    if (!child.repeats) return columnsOf(child, [...trail, step], rowName, repeated);
    repeated.push([[...trail, step], child]);
    return [];
  });
  return [...attributes, ...children];
}

function withUniqueNames<T extends { name: string }>(items: T[], reserved: string[]): T[] {
  const taken = new Set(reserved);
  return items.map((item) => {
    // The end of a long name says most, and a suffix needs room.
    let base = item.name;
    while (Buffer.byteLength(base) > 58) base = base.replace(/^[^_]*_(?=.)|.$/u, '');
    let name = base;
    for (let suffix = 2; taken.has(name); suffix++) name = `${base}_${suffix}`;
    taken.add(name);
    return { ...item, name };
  });
}
