import { LoadError } from '../errors.ts';
import { parseFeed } from '../feed/read.ts';
import { describeProblem } from '../rows/reject.ts';
import { MB } from '../size.ts';
import type { Source } from '../source/source.ts';
import { formatLocation, listSome, plural, printable, quote } from '../text.ts';
import { containersOf } from './containers.ts';
import { type DraftColumn, type DraftTable, designTables, snakeCase } from './design.ts';
import { isOutlined, type Outline, outlineOf } from './outline.ts';
import { StepNamer } from './steps.ts';
import { type Survey, survey } from './survey.ts';

export interface InferOptions {
  /** These become the feed's keys of the same names. `dtd` is an absolute path. */
  dtd?: string | undefined;
  encoding?: string | undefined;
  signal?: AbortSignal | undefined;
}

const SAMPLE_BYTES = 8 * MB;

/** Writes a feed that loads the file unchanged. It reads the whole file, so that the types fit every value. */
export async function inferFeed(source: Source, { dtd, encoding, signal }: InferOptions): Promise<string> {
  const steps = new StepNamer();
  async function surveyBy(outline: Outline): Promise<Survey> {
    const containers = containersOf(outline);
    const records = containers.map((path) => `${path}/*`).join(' | ');
    const probe = {
      name: 'probe',
      records,
      dtd,
      encoding,
      namespaces: steps.namespaces(),
      tables: { probe: { columns: { name: '.' } } },
    };
    return survey(source, parseFeed(JSON.stringify(probe), 'inferred feed'), containers, steps, signal);
  }
  const sample = await outlineOf(source, encoding, steps, SAMPLE_BYTES, signal);
  let found = await surveyBy(sample);
  // An element after the sample is outside the records. It may be another list of records, so outline the whole file.
  if (found.totals.skeleton.some((path) => !path.includes('/@') && !isOutlined(sample, path))) {
    found = await surveyBy(await outlineOf(source, encoding, steps, Number.POSITIVE_INFINITY, signal));
  }
  if (found.unreadable === found.totals.records) {
    throw new LoadError(
      found.firstUnreadable
        ? describeProblem(source.name, found.firstUnreadable)
        : `${formatLocation(source.name)} has no records to infer a feed from.`,
    );
  }

  const design = designTables(found.containers);
  const tables = design.tables.flatMap(tableLines);
  const paths = [
    design.records,
    ...design.tables.flatMap(({ rows = '', columns }) => [rows, ...columns.map(({ path }) => path)]),
  ].join(' ');
  const namespaces = Object.entries(steps.namespaces()).filter(([prefix]) => paths.includes(`${prefix}:`));
  const lines = [
    `# Inferred from ${formatLocation(source.name)}. The types fit every value in that file, so check them against the supplier's`,
    '# specification. Then rename what you like, delete what you do not need, and give each table its `key` and `indexes`.',
    `name: ${yamlScalar(feedName(source.name, design.tables[0].name))}`,
    `files: ${yamlScalar(source.name.replace(/\d+|[^\p{L}_. -]/gu, '*').replace(/\*(?:[*_.-]*\*)?/g, '*'))}`,
    `records: ${yamlScalar(design.records)} # each is loaded or rejected whole`,
    ...(design.headers.length > 0
      ? [`# Left out as headers: ${listSome(design.headers, 8)}. A column can read one by its full path.`]
      : []),
    ...Object.entries({ dtd, encoding }).flatMap(([key, value]) =>
      value === undefined ? [] : [`${key}: ${yamlScalar(value)}`],
    ),
    ...rejectLines(source.name, found),
    ...(namespaces.length > 0
      ? ['namespaces:', ...namespaces.map(([prefix, uri]) => `  ${yamlScalar(prefix)}: ${yamlScalar(uri)}`)]
      : []),
    'tables:',
    ...tables,
  ];
  return `${lines.join('\n')}\n`;
}

/** The file's name without dates and extensions, so that tomorrow's file gives the same feed name. */
function feedName(file: string, firstTable: string): string {
  const ascii = (name: string): string =>
    snakeCase(name)
      .replace(/[^a-z]+/g, '_')
      .replace(/^_|_$/g, '')
      .slice(0, 60);
  return (file === 'stdin' ? '' : ascii(file.replace(/(?:\.[A-Za-z]\w{1,3})+$/, ''))) || ascii(firstTable) || 'feed';
}

function rejectLines(file: string, { unreadable, firstUnreadable }: Survey): string[] {
  if (!firstUnreadable) return [];
  return [
    `# ${plural(unreadable, 'record')} cannot be read, and would be set aside as rejects. The first:`,
    `# ${describeProblem(file, firstUnreadable)}`,
    `maxRejects: ${unreadable}`,
  ];
}

function tableLines({ name, rows, count, columns }: DraftTable): string[] {
  return [
    `  ${yamlScalar(name)}: # ${plural(count, 'row')}`,
    ...(rows ? [`    rows: ${yamlScalar(rows)}`] : []),
    '    columns:',
    ...columns.map(columnLine),
  ];
}

function columnLine({ name, path, type, note, example }: DraftColumn): string {
  const value = type === 'text' ? yamlScalar(path) : `{ path: ${yamlScalar(path)}, type: ${type} }`;
  const comment =
    note ??
    (example === undefined
      ? undefined
      : quote(example.length > 30 ? `${[...example.slice(0, 40)].slice(0, 30).join('')}…` : example));
  return `      ${yamlScalar(name)}: ${value}${comment === undefined ? '' : ` # ${comment}`}`;
}

function yamlScalar(text: string): string {
  const isPlain = /^(?:[A-Za-z_/]|\.\.|\.$)[\w./@()*-]*$/.test(text) && !/^(?:true|false|null)$/i.test(text);
  return isPlain ? text : printable(JSON.stringify(text));
}
