// Tracks which paths of a file the feed reads, to warn about a typo in the feed or a new field in the file.

import picomatch from 'picomatch';
import type { Totals } from '../batch/batch.ts';
import type { Feed } from '../feed/feed.ts';
import type { Counts } from '../report.ts';
import { listSome, printable, quote } from '../text.ts';
import { mergeToolUsage, type ToolUsage, toolWarnings } from '../tools/tool-usage.ts';
import { ReadState } from '../wasm/layout.ts';
import { SCHEMA_INSTANCE } from '../xml/scopes.ts';
import type { Tree } from '../xml/tree.ts';

/** Each list is a set, so a file's usage is the union of the usage of its batches. */
export interface Usage {
  /** Tables that had a row, and `table.column`s whose path matched. Also what the tools sought and found. */
  matched: string[];
  /** Paths in the XML: all of them, those with text, and those marked as visited or read. */
  seen: string[];
  withText: string[];
  visited: string[];
  read: string[];
  /** The first namespaces that the XML declares. */
  namespaces?: string[];
  tools?: ToolUsage | undefined;
}

type List = Exclude<keyof Usage, 'tools'>;

export const NO_USAGE: Usage = { matched: [], seen: [], withText: [], visited: [], read: [] };

const MAX_PATHS = 1000;

export function usageOf({ shapes, scopes, engine: { exports } }: Tree, matched: string[]): Usage {
  const all = shapes.all.slice(1, MAX_PATHS).filter(({ declares }) => declares === undefined);
  const paths = (chosen: typeof all): string[] => chosen.map((shape) => shapes.pathOf(shape));
  return {
    matched,
    namespaces: [...scopes.met],
    seen: paths(all),
    withText: paths(all.filter(({ id }) => exports.hasText(id))),
    visited: paths(all.filter(({ id }) => exports.readStateOf(id) === ReadState.Visited)),
    read: paths(all.filter(({ id }) => exports.readStateOf(id) === ReadState.Read)),
  };
}

export function mergeUsage(a: Usage, b: Usage): Usage {
  const union = (key: List): string[] => [...new Set([...(a[key] ?? []), ...(b[key] ?? [])])];
  const seen = union('seen').slice(0, MAX_PATHS);
  const kept = new Set(seen);
  const paths = (key: List): string[] =>
    union(key)
      .filter((path) => seen.length < MAX_PATHS || kept.has(path))
      .slice(0, MAX_PATHS);
  return {
    matched: union('matched'),
    namespaces: union('namespaces').slice(0, MAX_PATHS),
    seen,
    withText: paths('withText'),
    visited: paths('visited'),
    read: paths('read'),
    tools: mergeToolUsage(a.tools, b.tools),
  };
}

/** Throws a LoadError if an xquery sought what the file has only outside its records. */
export function usageWarnings(
  feed: Pick<Feed, 'tables' | 'ignore' | 'namespaces'>,
  usage: Usage,
  totals: Totals,
  counts: Counts,
): string[] {
  if (counts.loaded === 0) return counts.filtered > 0 ? ['The feed filtered out every record that it accepted.'] : [];
  // Reading a record stops at its first error, so the rest of a rejected record looks unread.
  const caveat = counts.rejected > 0 ? ' The rejects may be the only cause.' : '';
  const read = [...usage.read, ...(totals.countPaths ?? [])];
  const warnings = findUnused(feed, { ...usage, read }, totals.skeleton).map((warning) => warning + caveat);
  const hint = warnings.length > 0 && namespaceHint(feed, [...(usage.namespaces ?? []), ...(totals.namespaces ?? [])]);
  const ofTools = usage.tools ? toolWarnings(usage.tools, usage.matched, totals.skeleton) : [];
  return [...ofTools, ...warnings, ...(hint ? [hint] : [])];
}

/** When a supplier changes a namespace's URI, every path with that prefix stops matching. */
export function namespaceHint({ namespaces }: Pick<Feed, 'namespaces'>, declared: string[]): string | undefined {
  const absent = Object.entries(namespaces).filter(([, uri]) => !declared.includes(uri));
  const unknown = [...new Set(declared)].filter(
    (uri) => uri !== SCHEMA_INSTANCE && !Object.values(namespaces).includes(uri),
  );
  if (absent.length === 0 || unknown.length === 0) return undefined;
  const ofFeed = absent.map(([prefix, uri]) => `${quote(uri)} (${printable(prefix)})`);
  return (
    `The file does not declare the feed's namespace ${listSome(ofFeed, 5)}, but it has ${listSome(unknown.map(quote), 5)}. ` +
    'If a namespace has changed, correct `namespaces`.'
  );
}

function findUnused(feed: Pick<Feed, 'tables' | 'ignore'>, usage: Usage, skeleton: string[]): string[] {
  const isIgnored = picomatch(feed.ignore, { dot: true });
  const matched = new Set(usage.matched);
  const needsNoWarning = (name: string): boolean => matched.has(name) || isIgnored(name);
  const warnings = feed.tables.flatMap(({ name, rows, columns }) => {
    if (!matched.has(name)) {
      return needsNoWarning(name)
        ? []
        : [`The table ${name} got no rows: ${printable(rows)} matched nothing. Check its \`rows\`.`];
    }
    return columns
      .filter((column) => !needsNoWarning(`${name}.${column.name}`))
      .map(
        (column) =>
          `The column ${name}.${column.name} matched nothing in the whole file. Check its path, ${printable(column.xquery?.replace(/\s+/g, ' ').trim() ?? column.path)}.`,
      );
  });
  const unread = unreadPaths(usage, skeleton).filter((path) => !isIgnored(path) && !isIgnored(path.slice(1)));
  if (unread.length === 0) return warnings;
  return [...warnings, `No column reads ${listSome(unread, 50)}. Add columns for them, or list them under \`ignore\`.`];
}

/** The paths that no column reads. If a whole element is unread, its descendants are not listed. */
function unreadPaths({ seen, withText, visited, read }: Usage, skeleton: string[]): string[] {
  const ancestorsOf = (path: string): string[] =>
    [...path.matchAll(/(?<=.)\//g)].map(({ index }) => path.slice(0, index));
  const isRead = new Set(read);
  const hasText = new Set(withText);
  const reached = new Set([...visited, ...read].flatMap((path) => [path, ...ancestorsOf(path)]));
  return [...new Set([...seen, ...skeleton])].sort().filter((path) => {
    if (isRead.has(path) || /\/@xsi:[^/]*$/.test(path)) return false;
    const ancestors = ancestorsOf(path);
    if (!ancestors.every((ancestor) => reached.has(ancestor))) return false;
    const isAttribute = path.includes('/@');
    if (!isAttribute && ancestors.some((ancestor) => isRead.has(ancestor))) return false;
    return !reached.has(path) || hasText.has(path);
  });
}
