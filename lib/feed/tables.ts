// Checks a feed file's tables and columns, and fills in their defaults.

import { closest } from 'fastest-levenshtein';
import { ByteBuffer } from '../byte-buffer.ts';
import { checkSteps, parseElementPath, parseExpression } from '../path/parse.ts';
import type { Branch, Path } from '../path/path.ts';
import { printable, quote } from '../text.ts';
import { checkQuery } from '../tools/query-errors.ts';
import { FieldEncoder } from '../values/encode.ts';
import { type ColumnType, parseType, SCALAR_TYPES, TYPES } from '../values/types.ts';
import { defaultField } from './defaults.ts';
import type { CountOrShare, Expectations } from './feed.ts';
import { type Column, type Merge, sqlType, type Table } from './feed.ts';
import type { FeedText, Key } from './feed-text.ts';
import { HISTORY_SUFFIX, VERSION_COLUMNS } from './history-names.ts';
import type { WrittenColumn, WrittenTable } from './schema.ts';

const TYPE_KEYS = new Set(SCALAR_TYPES.flatMap((type) => TYPES[type].keys));

export const SYSTEM_COLUMNS = [
  'ctid',
  'xmin',
  'xmax',
  'cmin',
  'cmax',
  'tableoid',
  'xmlsluice_record',
  'xmlsluice_hash',
  'xmlsluice_place',
];
const MAX_NAME_LENGTH = 63;
const MAX_PRECISION = 1000;

export function resolveTables(text: FeedText): Table[] {
  const tables = text
    .inOrder(['tables'], text.content.tables)
    .map(([name, written]) => resolveTable(text, name, written));
  if (tables.length === 0) throw text.error(['tables'], '`tables` is empty. Add a table with its `columns`.');
  return tables;
}

export function checkSqlName(text: FeedText, key: Key, name: string): void {
  if (Buffer.byteLength(name) > MAX_NAME_LENGTH || printable(name) !== name) {
    throw text.error(
      key,
      `PostgreSQL cannot keep the name ${quote(name)}. Use up to ${MAX_NAME_LENGTH} printable bytes.`,
    );
  }
}

function resolveTable(text: FeedText, name: string, written: WrittenTable): Table {
  const at = ['tables', name];
  const { rows = '.', key = [], indexes = [], existing = false } = written;
  checkSqlName(text, at, name);
  if (existing && indexes.length > 0)
    throw text.error(
      [...at, 'indexes'],
      'An `existing` table is never altered. Remove `indexes`, and create them yourself.',
    );
  if (existing && text.content.replaceBy === 'swap')
    throw text.error([...at, 'existing'], 'An `existing` table cannot be swapped. Remove `replaceBy: swap`.');
  const path = text.at([...at, 'rows'], () => parseElementPath(rows, text.content.namespaces ?? {}));
  if (!written.outer) text.at([...at, 'rows'], () => checkSteps(path, rows));

  const { merge } = text.content;
  const mergeKey = merge
    ? (written.mergeKey ?? text.inOrder(['merge', 'key'], merge.key).map(([column]) => column))
    : [];
  const columns = text.inOrder([...at, 'columns'], written.columns).map(([column, given]) => {
    const full = typeof given === 'string' ? { path: given } : given;
    const required = full.required === true || key.includes(column) || mergeKey.includes(column);
    return resolveColumn(text, [...at, 'columns', column], column, { ...full, required });
  });
  if (columns.length === 0) throw text.error([...at, 'columns'], `The table ${quote(name)} needs a column.`);

  checkIndexable(text, [...at, 'key'], key, columns);
  for (const [position, index] of indexes.entries()) checkIndexable(text, [...at, 'indexes', position], index, columns);
  const remedy = ' Every table of a feed that merges holds `merge.key`: add the column, or name it in `mergeKey`.';
  checkIndexable(text, [...at, 'mergeKey'], mergeKey, columns, remedy);
  if (written.outer) checkOuter(text, at, path, columns);
  for (const option of ['onDuplicate', 'history'] as const)
    if (written[option] && key.length === 0)
      throw text.error(
        [...at, option],
        `\`${option}\` needs to know which rows are the same. Give the table a \`key\`.`,
      );
  const table = { name, rows, columns, key, indexes, mergeKey, existing };
  return {
    ...table,
    ...(written.outer && { outer: true }),
    expect: resolveExpectations(text, [...at, 'expect'], written.expect, columns),
    onDuplicate: written.onDuplicate,
    history: resolveHistory(text, table, written),
  };
}

function resolveHistory(
  text: FeedText,
  { name, columns, key, mergeKey }: Table,
  { history }: WrittenTable,
): Table['history'] {
  if (!history) return undefined;
  const at = ['tables', name, 'history'];
  const versions = name + HISTORY_SUFFIX;
  if (Buffer.byteLength(versions) > MAX_NAME_LENGTH)
    throw text.error(
      at,
      `PostgreSQL cannot keep the name ${quote(versions)}. Give the table a name of up to ${MAX_NAME_LENGTH - HISTORY_SUFFIX.length} bytes.`,
    );
  if (Object.hasOwn(text.content.tables, versions))
    throw text.error(at, `The history needs the name ${quote(versions)}, which another table has. Rename one of them.`);
  const clash = columns.find((column) => VERSION_COLUMNS.includes(column.name));
  if (clash)
    throw text.error(
      ['tables', name, 'columns', clash.name],
      `The history has a column ${quote(clash.name)} of its own. Give this one another name.`,
    );
  const ignore = history === true ? [] : (history.ignore ?? []);
  for (const ignored of ignore) {
    columnNamed(text, [...at, 'ignore'], ignored, columns);
    if (key.includes(ignored) || mergeKey.includes(ignored))
      throw text.error([...at, 'ignore'], `${quote(ignored)} is part of a key, so it cannot be ignored. Leave it out.`);
  }
  return { ignore };
}

export function countOrShareOf(written: number | string): CountOrShare {
  return typeof written === 'number' ? { count: written } : { percent: Number.parseFloat(written) };
}

function resolveExpectations(
  text: FeedText,
  at: Key,
  written: WrittenTable['expect'],
  columns: Column[],
): Expectations | undefined {
  if (!written) return undefined;
  const { minRows, maxRows } = written;
  if ((minRows ?? 0) > (maxRows ?? Infinity))
    throw text.error(at, '`minRows` is more than `maxRows`, so every load would be held. Change one.');
  const [maxRemoved, maxChanged, maxAdded] = [written.maxRemoved, written.maxChanged, written.maxAdded].map((bound) =>
    bound === undefined ? undefined : countOrShareOf(bound),
  );
  const filled = Object.entries(written.filled ?? {}).map(([column, share]) => ({
    column: columnNamed(text, [...at, 'filled', column], column, columns).name,
    percent: Number.parseFloat(share),
  }));
  return { minRows, maxRows, maxRemoved, maxChanged, maxAdded, filled };
}

function columnNamed(text: FeedText, at: Key, name: string, columns: Column[], remedy?: string): Column {
  const column = columns.find((candidate) => candidate.name === name);
  if (column) return column;
  const nearest = closest(
    name,
    columns.map((candidate) => candidate.name),
  );
  throw text.error(at, `The table has no column ${quote(name)}.${remedy ?? ` Did you mean ${quote(nearest)}?`}`);
}

/** The splitter knows an outer element by its name, and keeps only those parts of it that the columns name. */
function checkOuter(text: FeedText, at: Key, rows: Path, columns: Column[]): void {
  const isByName = ({ absolute, steps }: Branch): boolean =>
    absolute && steps.every(({ deep, predicates }) => !deep && predicates.length === 0);
  if (!rows.every(isByName))
    throw text.error([...at, 'outer'], 'An `outer` table needs `rows` from the root, with no // and no predicates.');
  const staysInside = ({ absolute, steps }: Branch): boolean => {
    const rest = steps.filter(({ axis, deep }) => axis !== 'parent' || deep);
    const isAttribute = rest.every(({ axis, deep }) => axis === 'attribute' && !deep);
    return !absolute && (isAttribute || (rest.length === steps.length && steps[0].axis === 'child'));
  };
  for (const { name, path, xquery } of columns) {
    const expression = parseExpression(path, text.content.namespaces ?? {});
    const isPosition = expression.kind === 'position' || expression.kind === 'ancestor-position';
    if (xquery === undefined && !isPosition && (expression.path ?? []).every(staysInside)) continue;
    throw text.error(
      [...at, 'columns', name],
      "A column of an `outer` table can read the element's attributes and children, its ancestors' attributes, and outer-id().",
    );
  }
}

function resolveColumn(text: FeedText, at: Key, name: string, written: WrittenColumn & { required: boolean }): Column {
  const { type: typeName = 'text', default: fallback, nullIf, path, ...rest } = written;
  const { xquery } = written;
  if ((path === undefined) === (xquery === undefined))
    throw text.error(at, `The column ${quote(name)} needs either \`path\` or \`xquery\`.`);
  if (xquery !== undefined) text.at([...at, 'xquery'], () => checkQuery(xquery, text.content.namespaces ?? {}));
  const columnType = parseType(typeName) as ColumnType;
  const { type, size } = columnType;
  if (size && (size.precision < 1 || size.precision > MAX_PRECISION || size.scale > size.precision))
    throw text.error(
      [...at, 'type'],
      `${typeName} is not a type. In numeric(p,s), p counts all digits, from 1 to ${MAX_PRECISION}, and s counts those of them that follow the point.`,
    );
  const column: Column = { ...rest, path: path ?? '.', name, ...columnType };
  if (nullIf) column.nullIf = nullIf.map(String);
  if (fallback !== undefined)
    column.default = fallback === null ? null : Array.isArray(fallback) ? fallback.map(String) : String(fallback);

  checkSqlName(text, at, name);
  if (SYSTEM_COLUMNS.includes(name)) throw text.error(at, `The column name "${name}" is reserved. Choose another.`);
  for (const option of TYPE_KEYS) {
    if (written[option] === undefined || TYPES[type].keys.includes(option)) continue;
    const types = SCALAR_TYPES.filter((other) => TYPES[other].keys.includes(option));
    throw text.error(
      [...at, option],
      `\`${option}\` is for ${types.join(', ')}, not ${type}. Set \`type\`, or remove it.`,
    );
  }
  if (column.markup && (type !== 'text' || xquery !== undefined || column.convert))
    throw text.error([...at, 'markup'], '`markup` is for text that a `path` reads with no `convert`. Remove it.');
  const { kind } = text.at([...at, 'path'], () => parseExpression(column.path, text.content.namespaces ?? {}));
  if (kind !== 'value' && (column.isArray || type === 'xml')) {
    throw text.error(
      [...at, 'type'],
      `${column.path} gives one plain value, so it cannot be ${typeName}. Change \`type\`.`,
    );
  }
  text.at(at, () => new FieldEncoder(column));
  text.at([...at, 'default'], () => defaultField(column, new ByteBuffer()));
  return column;
}

function checkIndexable(text: FeedText, at: Key, names: string[], columns: Column[], remedy?: string): void {
  for (const name of names) {
    const column = columnNamed(text, at, name, columns, remedy);
    if (column.type === 'xml')
      throw text.error(at, `PostgreSQL cannot index the xml column ${quote(name)}. Leave it out.`);
    if (names.indexOf(name) !== names.lastIndexOf(name))
      throw text.error(at, `${quote(name)} is listed twice. Remove one.`);
  }
}

/** Each key column is read as the first table reads it, but by its own path. */
export function resolveMerge(text: FeedText, tables: Table[]): Merge | undefined {
  const { merge, namespaces = {} } = text.content;
  if (!merge) return undefined;
  const paths = text.inOrder(['merge', 'key'], merge.key);
  if (paths.length === 0)
    throw text.error(['merge', 'key'], '`merge.key` is empty. Give each key column and its path.');

  const keyColumns = ({ columns, mergeKey }: Table): Column[] =>
    mergeKey.flatMap((name) => columns.filter((column) => column.name === name));
  const model = keyColumns(tables[0]);
  const signature = (columns: Column[]): string => columns.map((column) => [sqlType(column), column.collate]).join();
  for (const table of tables) {
    if (table.mergeKey.length === paths.length && signature(keyColumns(table)) === signature(model)) continue;
    const rule = 'needs one column for each of `merge.key`, with the same type and `collate` in every table';
    throw text.error(['tables', table.name, 'mergeKey'], `The table ${quote(table.name)} ${rule}.`);
  }

  const key = paths.map(([name, path], index): Column => {
    text.at(['merge', 'key', name], () => parseExpression(path, namespaces));
    return { ...model[index], name, path, xquery: undefined };
  });
  const { order, scope } = merge;
  if (!merge.delete) return { key, order, scope };
  const { path, equals } = merge.delete;
  const { kind } = text.at(['merge', 'delete'], () => parseExpression(path, namespaces));
  if (kind !== 'value' && equals === undefined)
    throw text.error(['merge', 'delete'], `${path} always has a value. Add \`equals\`.`);
  return { key, order, scope, delete: { path, equals: equals === undefined ? undefined : String(equals) } };
}
