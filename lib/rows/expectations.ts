// Judges a table's figures by the feed's `expect`. It needs no database, so `check` and a load give the same words.

import type { Table } from '../feed/feed.ts';
import type { CheckResult, WriteCounts } from '../report.ts';
import { formatCount, plural, printable } from '../text.ts';
import { allowedBy, formatLimit } from './acceptance.ts';

/** What a table would be like after a load. */
export interface Figures {
  rows: number;
  /** For each column in `filled`: the rows in which it is neither NULL nor empty. */
  filled: number[];
  /** Undefined for a table's first load, and where there is no database. */
  changes?: WriteCounts | undefined;
}

export interface Judged extends CheckResult {
  /** The rows that it is about: a kind of change, or those that lack the nth column in `filled`. */
  about: keyof WriteCounts | number | undefined;
}

const BOUNDS = [
  ['maxRemoved', 'removed'],
  ['maxChanged', 'changed'],
  ['maxAdded', 'added'],
] as const;

export function hasBounds({ expect }: Table): boolean {
  return BOUNDS.some(([bound]) => expect?.[bound] !== undefined);
}

export function judgeTable({ name, expect }: Table, { rows, filled, changes }: Figures): Judged[] {
  if (!expect) return [];
  const results: Judged[] = [];
  const add = (check: string, passed: boolean, found: string, about?: Judged['about']): number =>
    results.push({ name: printable(`${name}: ${check}`), passed, found, rows: [], about });
  const { minRows, maxRows } = expect;
  if (minRows !== undefined) add(`minRows ${formatCount(minRows)}`, rows >= minRows, plural(rows, 'row'));
  if (maxRows !== undefined) add(`maxRows ${formatCount(maxRows)}`, rows <= maxRows, plural(rows, 'row'));
  for (const [bound, kind] of BOUNDS) {
    const limit = expect[bound];
    if (!limit || !changes) continue;
    const [count, live] = [changes[kind], rows - changes.added + changes.removed];
    const found = `${plural(count, 'row')} ${kind}, with ${formatCount(live)} live${live > 0 ? `: ${share(count, live, Math.ceil)}` : ''}`;
    add(`${bound} ${formatLimit(limit)}`, count <= allowedBy(limit, live), found, kind);
  }
  for (const [at, { column, percent }] of expect.filled.entries()) {
    const found = `${formatCount(filled[at])} of ${plural(rows, 'row')} filled${rows > 0 ? `: ${share(filled[at], rows, Math.floor)}` : ''}`;
    add(`${column} filled ${percent}%`, rows - filled[at] <= allowedBy({ percent: 100 - percent }, rows), found, at);
  }
  return results;
}

/** It is rounded away from the bound, so that a failure never shows the very share that is allowed. */
function share(part: number, whole: number, round: (value: number) => number): string {
  return `${round((part * 10_000) / whole) / 100}%`;
}
