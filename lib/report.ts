import type { Load } from './batch/load.ts';
import type { Problem } from './rows/reject.ts';

export type LoadState = 'loading' | 'publishing' | 'waiting' | 'published' | 'skipped' | 'failed' | 'rolled_back';

const UNFINISHED: LoadState[] = ['loading', 'publishing', 'waiting'];
export const MAX_PROBLEMS = 100;

export interface Counts {
  /** Records read, which is always loaded + rejected + filtered. */
  records: number;
  loaded: number;
  rejected: number;
  /** Records that the feed's `transform` left out. */
  filtered: number;
  /** Forbidden characters that were stripped or replaced. */
  mended: number;
  tables: { name: string; rows: number }[];
}

/** What became of a file. It is what `--json` prints, and what the work bucket keeps. */
export interface Report extends Omit<Load, 'fingerprint' | 'digest' | 'force'>, Counts {
  version: 1;
  state: LoadState;
  /** Why it failed, was skipped or is waiting. */
  reason: string | null;
  startedAt: string;
  endedAt: string | null;
  /** Time spent on each stage that has ended. */
  seconds: { copy?: number; index?: number; publish?: number };
  warnings: string[];
  /** The first hundred rejects. */
  problems: Problem[];
}

export const NO_COUNTS: Counts = { records: 0, loaded: 0, rejected: 0, filtered: 0, mended: 0, tables: [] };

/** The report of a load that has only just begun. */
export function firstReport(
  { id, feed, file, source, mode, serial, uploadedAt }: Load,
  startedAt = new Date(),
): Report {
  const progress = { state: 'loading', reason: null, startedAt: startedAt.toISOString(), endedAt: null } as const;
  return {
    version: 1,
    id,
    feed,
    file,
    source,
    mode,
    serial,
    uploadedAt,
    ...progress,
    ...NO_COUNTS,
    seconds: {},
    warnings: [],
    problems: [],
  };
}

export function totalRows({ tables }: Pick<Counts, 'tables'>): number {
  return tables.reduce((sum, { rows }) => sum + rows, 0);
}

export function isUnfinished({ state }: { state: LoadState }): boolean {
  return UNFINISHED.includes(state);
}

/** What a rollback did. */
export interface Rollback {
  feed: string;
  /** The files that are no longer live: the last full file, and the updates since. */
  undone: string[];
  /** The last file that is live again. */
  restored: string | null;
  tables: { name: string; rows: number }[];
}
