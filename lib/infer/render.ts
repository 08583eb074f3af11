// Writes a draft as the lines of a feed file.
import { type Step, testsIn } from '../path/path.ts';
import { printExpression, printPath } from '../path/print.ts';
import { formatLocation, listSome, plural, printable, quote } from '../text.ts';
import type { Namespaces } from '../xml/scopes.ts';
import type { Design, DraftTable, RecordKey } from './design.ts';
import type { DraftColumn } from './draft-columns.ts';
import { asFeedName, feedNameOfAll, globOf } from './naming.ts';
import type { Setting } from './settings.ts';
import type { StepNamer } from './step-namer.ts';

/** How every inferred feed starts. While it does, an extension keeps every relation, and not only every value. */
export const INFERRED_MARK = '# Inferred from ';

/** What one file has, the next may lack. A wrong path still shows, since it leaves a part of the file unread. */
export const MAY_BE_EMPTY: Setting = {
  key: 'ignore',
  value: ['*'],
  comment: 'no warning for an empty table or column',
};

export interface Heading {
  files: string[];
  xsd: string | undefined;
  settings: Setting[];
  key: RecordKey | undefined;
  /** The path of a value that is the number of records. */
  recordCount: string | undefined;
}

export function newFeed({ records, tables }: Design, heading: Heading, namespaces: Namespaces): string {
  const { files, xsd, settings, key, recordCount } = heading;
  const globs = [...new Set(files.map(globOf))];
  const origins =
    files.length > 0 ? files.map((name) => formatLocation(name)) : [printable(xsd?.split(/[\\/]/).pop() ?? '')];
  const ofOrigin = files.length > 0 ? feedNameOfAll(files) : asFeedName(records[0].steps[0].local ?? '');
  const paths = (key?.columns ?? []).map(({ name, expression }) => [name, printExpression(expression, namespaces)]);
  const keys: Setting[] = [
    { key: 'name', value: ofOrigin || asFeedName(tables[0].name) || 'feed' },
    ...(globs.length > 0 ? [{ key: 'files', value: globs.length > 1 ? globs : globs[0] }] : []),
    { key: 'records', value: printPath(records, namespaces), comment: 'each is loaded or rejected whole' },
    ...settings,
    MAY_BE_EMPTY,
  ];
  const keyLines = (setting: Setting): string[] =>
    setting.key === 'namespaces'
      ? [
          'namespaces:',
          ...Object.entries(setting.value).map(([prefix, uri]) => `  ${yamlScalar(prefix)}: ${yamlScalar(uri)}`),
        ]
      : [settingLine(setting)];
  const mergeKey = paths.map(([name]) => name);
  const lines = [
    `${INFERRED_MARK}${listSome(origins, 3)}. Check the types against the supplier's specification.`,
    '# Then rename what you like, delete what you do not need, and give each table its `key` and `indexes`.',
    ...keys.flatMap(keyLines),
    ...(recordCount
      ? [`# recordCount: ${yamlScalar(recordCount)} # holds a file that has another number of records`]
      : []),
    ...(key ? [`merge: ${yamlValue({ key: Object.fromEntries(paths) })}`] : []),
    'tables:',
    ...inOrder(tables, key).flatMap((table) => tableLines(table, namespaces, mergeKey).map((line) => `  ${line}`)),
  ];
  return `${lines.join('\n')}\n`;
}

/**
 * A merge reads a record's key as the first table does. So if just one record has no key, its table comes first, and
 * its stand-in counts. Several would have the same key, and it is better that a merge rejects them.
 */
function inOrder(tables: DraftTable[], key: RecordKey | undefined): DraftTable[] {
  if (!key) return tables;
  const keyless = tables.filter(({ parent, isKeyed }) => !parent && !isKeyed);
  const first =
    keyless.length === 1 && keyless[0].element.count === 1 ? keyless[0] : tables.find(({ isKeyed }) => isKeyed);
  return tables.toSorted((a, b) => Number(b === first) - Number(a === first));
}

/** The prefixes that a design's paths need, and those that the file does not declare. */
export function namespacesOf({ records, tables }: Design, steps: StepNamer): Setting[] {
  const urisIn = ({ uri, predicates }: Step): (string | null)[] => [
    uri,
    ...testsIn(predicates).flatMap((test) => test.steps.flatMap(urisIn)),
  ];
  const branches = [
    ...records,
    ...tables.flatMap(({ rows, columns }) =>
      [rows ?? [], ...columns.map(({ expression }) => expression.path ?? [])].flat(),
    ),
  ];
  const uris = new Set(branches.flatMap((branch) => branch.steps.flatMap(urisIn)));
  const used = Object.entries(steps.namespaces()).filter(
    ([prefix, uri]) => uris.has(uri) || steps.undeclared.has(prefix),
  );
  return used.length === 0 ? [] : [{ key: 'namespaces', value: Object.fromEntries(used) }];
}

export function settingLine({ key, value, comment }: Setting): string {
  return `${key}: ${yamlValue(value)}${commentOf(comment)}`;
}

/** `mergeKey` has the names in `merge.key`. */
export function tableLines(table: DraftTable, namespaces: Namespaces, mergeKey: string[]): string[] {
  const { name, rows, element, columns, likelyKey, isKeyed } = table;
  const key = columns.filter(({ isKey }) => isKey).map((column) => column.name);
  return [
    `${yamlScalar(name)}:${commentOf(element.count > 0 ? plural(element.count, 'row') : undefined)}`,
    ...(rows ? [`  rows: ${yamlScalar(printPath([rows], namespaces))}`] : []),
    ...(element.role === 'container' ? ['  outer: true'] : []),
    '  columns:',
    ...columns.map((column) => `    ${columnLine(column, namespaces)}`),
    ...(isKeyed ? [`  key: ${yamlValue(key)}`] : []),
    ...(String(key) === String(mergeKey) ? [] : [`  mergeKey: ${yamlValue(key)}`]),
    ...(likelyKey ? [`  # key: [${yamlScalar(likelyKey)}] # if it is always unique, as it seems to be`] : []),
  ];
}

export function columnLine(column: DraftColumn, namespaces: Namespaces): string {
  const { name, expression, typing, isArray, keys: more, note, values } = column;
  const path = printExpression(expression, namespaces);
  const type = isArray ? `${typing.type}[]` : typing.type;
  const keys = { path, ...typing, type, ...more };
  return `${yamlScalar(name)}: ${yamlValue(type === 'text' && Object.keys(keys).length === 2 ? path : keys)}${commentOf(note ?? remarkOn(values))}`;
}

function remarkOn(values: DraftColumn['values']): string | undefined {
  if (values?.example === undefined) return undefined;
  const { example, advice } = values;
  const shown = quote(example.length > 30 ? `${[...example.slice(0, 40)].slice(0, 30).join('')}…` : example);
  return advice ? `${shown}: ${advice}` : shown;
}

function commentOf(comment: string | undefined): string {
  return comment === undefined ? '' : ` # ${printable(comment)}`;
}

export function yamlValue(value: unknown): string {
  if (typeof value === 'string') return yamlScalar(value);
  if (Array.isArray(value)) return `[${value.map(yamlValue).join(', ')}]`;
  if (typeof value !== 'object' || value === null) return String(value);
  const entries = Object.entries(value).map(([key, each]) => `${yamlScalar(key)}: ${yamlValue(each)}`);
  return `{ ${entries.join(', ')} }`;
}

export function yamlScalar(text: string): string {
  const isPlain = /^(?:[A-Za-z_/]|\.\.|\.$)[\w./@()*-]*$/.test(text) && !/^(?:true|false|null)$/i.test(text);
  return isPlain ? text : printable(JSON.stringify(text));
}
