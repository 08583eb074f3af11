// Which paths of a file the feed reads, so that a typo or a supplier's new field does not pass unseen.
import picomatch from 'picomatch';
import type { Feed } from '../feed/feed.ts';
import type { Counts } from '../report.ts';
import { listSome, printable } from '../text.ts';
import { type Shapes, Use } from '../xml/shapes.ts';

/** Sets of names, so that the usage of a file is the union of its batches'. */
export interface Usage {
  /** Tables that had a row, and `table.column`s whose path matched. */
  matched: string[];
  seen: string[];
  withText: string[];
  visited: string[];
  read: string[];
}

export const NO_USAGE: Usage = { matched: [], seen: [], withText: [], visited: [], read: [] };

const MAX_PATHS = 1000;

export function usageOf(shapes: Shapes, matched: string[]): Usage {
  const all = shapes.all.slice(1, MAX_PATHS).filter(({ declares }) => declares === undefined);
  const paths = (chosen: typeof all): string[] => chosen.map((shape) => shapes.pathOf(shape));
  return {
    matched,
    seen: paths(all),
    withText: paths(all.filter(({ hasText }) => hasText)),
    visited: paths(all.filter(({ use }) => use === Use.Visited)),
    read: paths(all.filter(({ use }) => use === Use.Read)),
  };
}

export function mergeUsage(a: Usage, b: Usage): Usage {
  const union = (key: keyof Usage): string[] => [...new Set([...a[key], ...b[key]])];
  const seen = union('seen').slice(0, MAX_PATHS);
  const kept = new Set(seen);
  const paths = (key: keyof Usage): string[] => union(key).filter((path) => kept.has(path));
  return {
    matched: union('matched'),
    seen,
    withText: paths('withText'),
    visited: paths('visited'),
    read: paths('read'),
  };
}

export function usageWarnings(
  feed: Pick<Feed, 'tables' | 'ignore'>,
  usage: Usage,
  skeleton: string[],
  counts: Counts,
): string[] {
  if (counts.loaded === 0) return [];
  // A record is read no further than its first fault.
  const doubt = counts.rejected > 0 ? ' The rejects may be the only cause.' : '';
  return findGaps(feed, usage, skeleton).map((warning) => warning + doubt);
}

function findGaps(feed: Pick<Feed, 'tables' | 'ignore'>, usage: Usage, skeleton: string[]): string[] {
  const isIgnored = picomatch(feed.ignore, { dot: true });
  const matched = new Set(usage.matched);
  const isSilent = (name: string): boolean => matched.has(name) || isIgnored(name);
  const warnings = feed.tables.flatMap(({ name, rows, columns }) => {
    if (!matched.has(name)) {
      return isSilent(name)
        ? []
        : [`The table ${name} got no rows: ${printable(rows)} matched nothing. Check its \`rows\`.`];
    }
    return columns
      .filter((column) => !isSilent(`${name}.${column.name}`))
      .map(
        (column) =>
          `The column ${name}.${column.name} matched nothing in the whole file. Check its path, ${printable(column.path)}.`,
      );
  });
  const unread = unreadPaths(usage, skeleton).filter((path) => !isIgnored(path) && !isIgnored(path.slice(1)));
  if (unread.length === 0) return warnings;
  return [...warnings, `No column reads ${listSome(unread, 50)}. Add columns for them, or list them under \`ignore\`.`];
}

/** Names only the outermost of each unread part. */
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
