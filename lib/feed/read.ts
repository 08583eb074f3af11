import { createHash } from 'node:crypto';
import { dirname, resolve } from 'node:path';
import { FeedError, messageOf } from '../errors.ts';
import { parseCountPath } from '../path/count-path.ts';
import { parseElementPath } from '../path/parse.ts';
import { formatSize, GB, MB, parseSize } from '../size.ts';
import { isEncodingSetting } from '../source/encoding.ts';
import { quote } from '../text.ts';
import { readSchematron } from '../tools/schematron-file.ts';
import { compileStyleSheet } from '../tools/style-sheet.ts';
import { readDeclarations } from '../xml/dtd.ts';
import { bundleModule, readText, readWithIncludes } from './attachments.ts';
import type { Feed, Limits, Merge, Table } from './feed.ts';
import { resolveParts, resolveSource } from './feed-source.ts';
import { FeedText } from './feed-text.ts';
import { type Mode, usesRecordKeys } from './modes.ts';
import { runModule } from './module.ts';
import type { FeedFile } from './schema.ts';
import { checkSqlName, countOrShareOf, resolveMerge, resolveTables } from './tables.ts';

/** CloudWatch looks back no further. */
const MAX_EXPECTED_HOURS = 7 * 24;
/** What is held whole must fit in one JavaScript string. */
const MAX_IN_MEMORY_BYTES = 400 * MB;

/** Reads and checks a feed file and all that it names. A FeedError gives the file, the line and the remedy. */
export function readFeed(file: string): Feed {
  return parseFeed(readText(file), file);
}

/** `file` names the feed in messages, and the files that it names are relative to it. */
export function parseFeed(yaml: string, file: string): Feed {
  const text = new FeedText(file, yaml);
  const { content } = text;
  checkSettings(text);
  const tables = resolveTables(text);
  const limits = resolveLimits(content.limits);
  for (const key of ['recordSize', 'entityExpansion', 'headerSize'] as const) {
    if (limits[key] > MAX_IN_MEMORY_BYTES)
      throw text.error(
        ['limits', key],
        `\`limits.${key}\` cannot be more than ${formatSize(MAX_IN_MEMORY_BYTES)}. Lower it.`,
      );
  }

  const attach = <T>(
    key: 'dtd' | 'xsd' | 'schematron' | 'xslt' | 'module',
    read: (path: string) => T,
  ): T | undefined => {
    const path = content[key];
    return path === undefined ? undefined : text.at([key], () => read(resolve(dirname(file), path)));
  };
  const dtd = attach('dtd', readText);
  const xsd = attach('xsd', readWithIncludes);
  const schematron = attach('schematron', (path) =>
    readSchematron(path, content.schematronWarnings === 'keep', readText),
  );
  const xslt = attach('xslt', (path) => ({
    sources: readWithIncludes(path).map(([, source]) => source),
    code: compileStyleSheet(path),
  }));
  const module = attach('module', bundleModule);
  text.at(['dtd'], () => readDeclarations(undefined, dtd, limits.entityExpansion));

  const merge = resolveMerge(text, tables);
  const { maxRejects = 0, maxShrink } = content;
  // Where files come from and how rows are published do not change the rows, so a change need not fail a running load.
  const { replaceBy, source, parts, ...meaning } = content;
  const feed: Feed = {
    name: content.name,
    fingerprint: createHash('sha256')
      .update(
        JSON.stringify([
          meaning,
          dtd,
          xsd,
          module?.sources,
          ...(schematron || xslt ? [schematron, xslt?.sources] : []),
          ...orderOfNumberedNames(tables, merge),
        ]),
      )
      .digest('hex')
      .slice(0, 16),
    files: [content.files ?? []].flat(),
    source: resolveSource(text),
    parts: resolveParts(text),
    entries: content.entries,
    encoding: content.encoding,
    documents: content.documents ?? 'one',
    repair: content.repair ?? [],
    forbiddenCharacters: content.forbiddenCharacters ?? 'reject',
    namespaces: content.namespaces ?? {},
    records: content.records,
    schema: content.schema ?? 'public',
    tables,
    modes: resolveModes(text),
    replaceBy,
    serial: content.serial,
    serialGaps: content.serialGaps ?? false,
    merge,
    maxRejects: countOrShareOf(maxRejects),
    recordCount: content.recordCount,
    checks: text.inOrder(['checks'], content.checks ?? {}).map(([name, query]) => ({ name, query })),
    afterLoad: content.afterLoad ?? [],
    maxShrinkPercent: maxShrink === undefined ? undefined : Number.parseFloat(maxShrink),
    allowEmpty: content.allowEmpty ?? false,
    waitForOldSnapshots: content.waitForOldSnapshots ?? true,
    expectEveryHours: hoursOf(content.expectEvery),
    ignore: content.ignore ?? [],
    limits,
    dtd,
    xsd,
    schematron,
    xslt: xslt?.code,
    module: module?.code,
    transform: content.transform,
  };
  checkFunctions(text, feed);
  return feed;
}

/** JSON does not show where a name such as 2024 stands, and its place decides which field of a row holds it. */
function orderOfNumberedNames(tables: Table[], merge: Merge | undefined): string[][] {
  return [tables, ...tables.map(({ columns }) => columns), merge?.key ?? []]
    .map((items) => items.map(({ name }) => name))
    .filter((names) => names.some((name) => /^\d+$/.test(name)));
}

function checkSettings(text: FeedText): void {
  const { records, namespaces = {}, encoding, schema = 'public', serial, merge, expectEvery } = text.content;
  const path = text.at(['records'], () => parseElementPath(records, namespaces));
  if (path.some(({ absolute }) => !absolute)) {
    throw text.error(['records'], '`records` must start with / or //, as in /catalog/book or //book.');
  }
  const { recordCount } = text.content;
  if (recordCount !== undefined) text.at(['recordCount'], () => parseCountPath(recordCount, namespaces));
  if (encoding !== undefined && !isEncodingSetting(encoding)) {
    throw text.error(
      ['encoding'],
      `The encoding ${quote(encoding)} is unknown. Use a name such as windows-1252, or auto.`,
    );
  }
  if (text.content.schematronWarnings && text.content.schematron === undefined)
    throw text.error(['schematronWarnings'], '`schematronWarnings` needs `schematron`. Add that, or remove this.');
  checkSqlName(text, ['schema'], schema);
  if (schema === 'xmlsluice' || schema.startsWith('pg_'))
    throw text.error(['schema'], `The schema ${schema} is reserved. Choose another.`);
  if (serial !== undefined) text.at(['serial'], () => checkSerial(serial));
  if (!merge && resolveModes(text).some(([, chosen]) => usesRecordKeys(chosen))) {
    throw text.error(['mode'], 'To merge, the feed must say what identifies a record. Add `merge.key`.');
  }
  if ((hoursOf(expectEvery) ?? 0) > MAX_EXPECTED_HOURS) {
    throw text.error(['expectEvery'], 'An alarm cannot look back more than 7d. Shorten `expectEvery`, or remove it.');
  }
}

function checkSerial(pattern: string): void {
  let groups: number;
  try {
    groups = (new RegExp(`${pattern}|`).exec('')?.length ?? 1) - 1;
  } catch (error) {
    throw new FeedError(`\`serial\` must be a regular expression. ${messageOf(error)}.`);
  }
  if (groups === 0) throw new FeedError("`serial` needs a group around the number, as in '_(\\d+)\\.zip$'.");
}

function checkFunctions(text: FeedText, { module, transform, tables }: Feed): void {
  const functions = text.at(['module'], () => runModule(module));
  if (transform) text.at(['transform'], () => functions(transform));
  for (const table of tables) {
    for (const { name, convert } of table.columns) {
      if (convert) text.at(['tables', table.name, 'columns', name, 'convert'], () => functions(convert));
    }
  }
}

function resolveModes(text: FeedText): [string, Mode][] {
  const { mode = 'replace' } = text.content;
  return typeof mode === 'string' ? [['*', mode]] : text.inOrder(['mode'], mode);
}

function resolveLimits(limits: FeedFile['limits'] = {}): Limits {
  const recordSize = parseSize(limits.recordSize ?? '') ?? 64 * MB;
  return {
    recordSize,
    recordRows: Math.min(parseSize(limits.recordRows ?? '') ?? Math.max(256 * MB, 2 * recordSize), GB),
    depth: limits.depth ?? 256,
    entityExpansion: parseSize(limits.entityExpansion ?? '') ?? MB,
    headerSize: parseSize(limits.headerSize ?? '') ?? 4 * MB,
    inflatedSize: parseSize(limits.inflatedSize ?? '') ?? 500 * GB,
  };
}

function hoursOf(interval: string | undefined): number | undefined {
  return interval === undefined ? undefined : Number.parseInt(interval, 10) * (interval.endsWith('d') ? 24 : 1);
}
