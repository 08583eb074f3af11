import type { ToolSettings } from '../tools/record-tools.ts';
import { type ColumnType, scalarName, type ValueFormat } from '../values/types.ts';
import type { ForbiddenCharacters, Repair } from '../xml/rewrite.ts';
import type { Namespaces } from '../xml/scopes.ts';
import type { Mode } from './modes.ts';

export interface Column extends ValueFormat {
  name: string;
  /** `.` if there is an `xquery`. */
  path: string;
  xquery?: string;
  isArray: boolean;
  required: boolean;
  default?: string | string[] | null;
  nullIf?: string[];
  collate?: string;
  convert?: string;
  /** In a load's stored plan, it stands for `xquery` and `convert`. */
  isComputed?: true | undefined;
  markup?: 'drop' | 'keep';
}

export interface Table {
  name: string;
  rows: string;
  columns: Column[];
  key: string[];
  indexes: string[][];
  /** The columns that hold the record's key, or none in a feed that does not merge. */
  mergeKey: string[];
  /** The feed does not name that key, so it gets no index for it. */
  isKeyImplied?: boolean | undefined;
  /** The user made the table, and it is never altered. */
  existing: boolean;
  /** Its rows are elements around the records. */
  outer?: boolean;
  /** Which of a file's rows with one key stays. With neither, the load fails. */
  onDuplicate?: 'first' | 'last' | undefined;
  /** Every version of its rows is kept. A change only in the columns of `ignore` makes none. */
  history?: { ignore: string[] } | undefined;
  expect?: Expectations | undefined;
}

/** What a table must be like after a load, or the load is held. */
export interface Expectations {
  minRows?: number | undefined;
  maxRows?: number | undefined;
  maxRemoved?: CountOrShare | undefined;
  maxChanged?: CountOrShare | undefined;
  maxAdded?: CountOrShare | undefined;
  filled: { column: string; percent: number }[];
}

export interface Merge {
  /** Read from the record itself, since a delete may have no rows. */
  key: Column[];
  delete?: { path: string; equals?: string };
  order?: 'deletesFirst' | 'file' | undefined;
  scope?: 'feed' | 'table' | undefined;
}

export interface Limits {
  recordSize: number;
  recordRows: number;
  depth: number;
  entityExpansion: number;
  headerSize: number;
  inflatedSize: number;
}

/** Where a feed's files are pulled from. Its texts are as written, with their variables, so it holds no secret's value. */
export interface FeedSource {
  url: string;
  find?: string | undefined;
  headers?: Record<string, string> | undefined;
  user?: string | undefined;
  password?: string | undefined;
  privateKey?: string | undefined;
  passphrase?: string | undefined;
  hostKeys?: string[] | undefined;
  checksum?: string | undefined;
  /** In seconds. */
  timeout?: number | undefined;
  /** Cron's five fields, or an interval. */
  schedule?: { cron: string[] } | { minutes: number } | undefined;
}

export type CountOrShare = { count: number } | { percent: number };

/** A checked feed with its defaults and its files' contents. It is plain data, and can cross to a thread or a Lambda. */
export interface Feed extends ToolSettings {
  name: string;
  /** Changes when the feed file, or a file that it names, changes in meaning. */
  fingerprint: string;
  files: string[];
  source?: FeedSource | undefined;
  /** How many files make a delivery, or the glob of the marker that says that they are all there. */
  parts?: number | string | undefined;
  entries?: string;
  encoding?: string;
  documents: 'one' | 'many';
  repair: Repair[];
  forbiddenCharacters: ForbiddenCharacters;
  namespaces: Namespaces;
  records: string;
  schema: string;
  tables: Table[];
  /** The first glob that matches a file's name gives its mode. */
  modes: [glob: string, mode: Mode][];
  replaceBy?: 'sync' | 'swap' | undefined;
  serial?: string;
  serialGaps: boolean;
  merge?: Merge;
  maxRejects: CountOrShare;
  maxShrinkPercent?: number;
  recordCount?: string | undefined;
  checks: { name: string; query: string }[];
  afterLoad: string[];
  allowEmpty: boolean;
  waitForOldSnapshots: boolean;
  expectEveryHours?: number;
  ignore: string[];
  /** `--infer` fitted it to the file that is being loaded. No key of a feed file sets this. */
  isFitted?: true | undefined;
  limits: Limits;
  /** The text of the DTD. */
  dtd?: string;
  /** The module, bundled as CommonJS. */
  module?: string;
  transform?: string;
}

export function sqlType(column: ColumnType): string {
  return scalarName(column) + (column.isArray ? '[]' : '');
}
