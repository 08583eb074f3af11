// What the stages tell of a load. They all use it, so it imports from none of them.
import { isFullFile, type Mode } from './feed/modes.ts';

export type LoadState =
  'loading' | 'publishing' | 'waiting' | 'held' | 'published' | 'skipped' | 'failed' | 'rolled_back';

const UNFINISHED: LoadState[] = ['loading', 'publishing', 'waiting', 'held'];
export const MAX_PROBLEMS = 100;

export const HELD_DAYS = 14;
export const HELD_TOO_LONG = `It was held for ${HELD_DAYS} days, and nobody approved it. To load it all the same, use --force.`;

/** A rejected record, without its XML. */
export interface Problem {
  /** The record's number in the file, from 1. */
  record: number;
  /** The archive's entry, if the file is an archive. */
  entry: string | null;
  /** The line of the error, and the line on which the record starts. */
  line: number;
  recordLine: number;
  /** `table.column`, if the error is in one column. */
  column: string | null;
  reason: string;
}

export interface Counts {
  /** Records read, which is always loaded + rejected + filtered. */
  records: number;
  loaded: number;
  rejected: number;
  /** Records that the feed's `transform` left out. */
  filtered: number;
  /** Forbidden characters that were stripped or replaced. */
  mended: number;
  repaired: Repaired;
  tables: { name: string; rows: number }[];
}

/** How often each kind of `repair` was made. */
export type Repaired = Record<'ampersands' | 'entities' | 'bytes', number>;

export const NOTHING_REPAIRED: Repaired = { ampersands: 0, entities: 0, bytes: 0 };

export function sumOfRepaired(a: Repaired, b: Repaired = NOTHING_REPAIRED): Repaired {
  return { ampersands: a.ampersands + b.ampersands, entities: a.entities + b.entities, bytes: a.bytes + b.bytes };
}

/** The live rows that a load wrote. Until it is published all are 0, or if it is held, what it would write. A swap adds every new row, and removes every old one. */
export interface WriteCounts {
  added: number;
  changed: number;
  removed: number;
}

export interface LoadCounts extends Counts {
  /** Those of the loaded records that were not parsed, because the last full file had the same. */
  unchanged: number;
  tables: (Counts['tables'][number] & WriteCounts)[];
}

/** Fills in zeros where they are missing, as in what the first release stored. */
export function withWriteCounts<T extends Omit<Counts, 'repaired'>>(counts: T): T & LoadCounts {
  return {
    unchanged: 0,
    repaired: NOTHING_REPAIRED,
    ...counts,
    tables: counts.tables.map(({ name, rows, ...written }) => ({
      name,
      rows,
      added: 0,
      changed: 0,
      removed: 0,
      ...written,
    })),
  };
}

/** Which file went through which feed. */
export interface LoadIdentity {
  id: string;
  feed: string;
  /** The file's name, and its full path or URL. */
  file: string;
  source: string;
  mode: Mode;
  serial: number | null;
  uploadedAt: string;
}

/** What became of a file. It is what `--json` prints, and what the work bucket keeps. */
export interface Report extends LoadIdentity, LoadCounts {
  version: 1;
  state: LoadState;
  /** Only while it is held: since when. */
  heldAt?: string;
  /** Why it failed, was skipped, or is waiting or held. */
  reason: string | null;
  startedAt: string;
  endedAt: string | null;
  /** Time spent on each stage that has ended. */
  seconds: { copy?: number; index?: number; publish?: number };
  warnings: string[];
  /** The first hundred rejects. */
  problems: Problem[];
  /** The results of the feed's checks, if any were run. */
  checks?: CheckResult[];
  /** Only for a dry run, whose state is the one that the load would have: some of the rows that it would write. */
  dryRun?: { sample: ChangePage[] };
}

export interface CheckResult {
  /** A query's name, or a bound with its table and its limit. */
  name: string;
  passed: boolean;
  /** The figures. */
  found: string;
  /** Some of the rows at fault, each as JSON that may be cut short. */
  rows: string[];
}

export function hasFailed(checks: CheckResult[]): boolean {
  return checks.some(({ passed }) => !passed);
}

/** The file is not live, and will not be unless someone acts. */
export function needsAttention({ state }: Pick<Report, 'state'>): boolean {
  return state === 'failed' || state === 'held';
}

export const NO_COUNTS: LoadCounts = {
  records: 0,
  loaded: 0,
  rejected: 0,
  filtered: 0,
  mended: 0,
  repaired: NOTHING_REPAIRED,
  unchanged: 0,
  tables: [],
};

/** The report of a load that has only just begun. */
export function firstReport(
  { id, feed, file, source, mode, serial, uploadedAt }: LoadIdentity,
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

/** A full file's rows are the table's, with those of the records that it skipped. An update's are its own. */
export function reportedTables(
  { mode, tables }: Pick<Report, 'mode' | 'tables'>,
  written: (WriteCounts & { rows: number })[],
): Report['tables'] {
  return tables.map(({ name, rows }, at) => {
    const { added, changed, removed } = written[at];
    return { name, rows: isFullFile(mode) ? written[at].rows : rows, added, changed, removed };
  });
}

export function totalWrites({ added, changed, removed }: WriteCounts): number {
  return added + changed + removed;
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
  warnings?: string[];
}

/** One row before and after a load. Each value is JSON text, so that numbers keep every digit. */
export interface RowChange {
  before: string[] | null;
  after: string[] | null;
}

/** Some of the changes that one load made to one table. */
export interface ChangePage {
  load: string;
  file: string;
  table: string;
  columns: string[];
  key: string[];
  changes: RowChange[];
}
