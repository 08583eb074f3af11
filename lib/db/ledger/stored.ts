// The JSON that the ledger stores. These types describe released formats, so they never change and import nothing.
// If a type elsewhere is renamed, the code that reads or writes these stops compiling until it converts between them.

export interface ColumnV1 {
  name: string;
  path: string;
  type: string;
  isArray: boolean;
  required: boolean;
  collate?: string | undefined;
  timezone?: string | undefined;
  /** Its value is not just what `path` finds. The first two releases did not write it. */
  isComputed?: true | undefined;
}

export interface TableV1 {
  name: string;
  rows: string;
  columns: ColumnV1[];
  key: string[];
  indexes: string[][];
  mergeKey: string[];
}

export interface PlanV1 {
  /** The first release did not write it. */
  version?: 1;
  schema: string;
  tables: TableV1[];
  records: string;
  maxRejects: { count: number } | { percent: number };
  maxShrinkPercent?: number | undefined;
  allowEmpty: boolean;
  serialGaps: boolean;
  waitForOldSnapshots: boolean;
  ignore: string[];
  mergeKey: ColumnV1[];
  hasRefreshes: boolean;
}

export interface PlanV2 extends Omit<PlanV1, 'version' | 'tables'> {
  version: 2;
  tables: (TableV1 & { existing: boolean })[];
  replaceBy?: 'sync' | 'swap' | undefined;
  namespaces: Record<string, string>;
  hasStyleSheet: boolean;
}

export interface ExpectationsV3 {
  minRows?: number | undefined;
  maxRows?: number | undefined;
  maxRemoved?: PlanV1['maxRejects'] | undefined;
  maxChanged?: PlanV1['maxRejects'] | undefined;
  maxAdded?: PlanV1['maxRejects'] | undefined;
  filled: { column: string; percent: number }[];
}

export interface CheckV7 {
  name: string;
  passed: boolean;
  found: string;
  rows: string[];
}

export interface PlanV3 extends Omit<PlanV2, 'version' | 'tables'> {
  version: 3;
  tables: (PlanV2['tables'][number] & {
    expect?: ExpectationsV3 | undefined;
    onDuplicate?: 'first' | 'last' | undefined;
    isKeyImplied?: boolean | undefined;
    history?: { ignore: string[] } | undefined;
  })[];
  checks: { name: string; query: string }[];
  afterLoad: string[];
  mergesInFileOrder: boolean;
  mergesByTable?: true | undefined;
  hasManyDocuments?: true | undefined;
  isFitted?: true | undefined;
}

export type StoredPlan = PlanV1 | PlanV2 | PlanV3;

export interface TableColumnV2 {
  name: string;
  type: string;
  collation: string | null;
  required: boolean;
}

export interface RepairedV4 {
  ampersands: number;
  entities: number;
  bytes: number;
}

export interface TotalsV1 {
  batches: number;
  records: number;
  bytes: number;
  mended: number;
  /** From version 4 of the ledger on, as is `repaired` in the counts and `namespaces` in the usage. */
  repaired?: RepairedV4;
  namespaces?: string[];
  skeleton: string[];
  warnings: string[];
  /** From version 7 of the ledger on. */
  recordCount?: CheckV7 | undefined;
  countPaths?: string[];
}

export interface CountsV1 {
  records: number;
  loaded: number;
  rejected: number;
  filtered: number;
  mended: number;
  /** From version 3 of the ledger on. */
  unchanged?: number;
  repaired?: RepairedV4;
  /** The last three are there once the load is published, from version 2 of the ledger on. */
  tables: { name: string; rows: number; added?: number; changed?: number; removed?: number }[];
}

export interface UsageV1 {
  matched: string[];
  seen: string[];
  withText: string[];
  visited: string[];
  read: string[];
  namespaces?: string[];
  /** Only for a feed with `schematron` or `xquery`. */
  tools?:
    | { sought: string[]; warnings: { assertion: number; message: string; first: number; records: number }[] }
    | undefined;
}

export interface DeclarationsV1 {
  entities: [string, string | null][];
  attributes: { element: string; name: string; tokenized: boolean; default: string | null }[];
}

export interface RollbackV1 {
  feed: string;
  undone: string[];
  restored: string | null;
  warnings?: string[];
  tables: { name: string; rows: number }[];
}
