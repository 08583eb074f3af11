import type { Column, Feed, Table } from '../../feed/feed.ts';
import { withImpliedKey } from '../../feed/implied-key.ts';
import { isFullFile } from '../../feed/modes.ts';
import { type ColumnType, parseType, scalarName } from '../../values/types.ts';
import type { ColumnV1, PlanV3, StoredPlan } from './stored.ts';

/** What publishing needs of a feed. The ledger stores it with each load, so that the load outlives a deploy. */
export interface Plan
  extends Pick<
    Feed,
    | 'schema'
    | 'tables'
    | 'records'
    | 'maxRejects'
    | 'maxShrinkPercent'
    | 'allowEmpty'
    | 'serialGaps'
    | 'waitForOldSnapshots'
    | 'ignore'
    | 'isFitted'
    | 'replaceBy'
    | 'namespaces'
    | 'checks'
    | 'afterLoad'
  > {
  mergeKey: Column[];
  /** Some of the feed's files are full ones, so its updates have something to start from. */
  hasFullFiles: boolean;
  hasStyleSheet: boolean;
  mergesInFileOrder: boolean;
  mergesByTable?: true | undefined;
  hasManyDocuments?: true | undefined;
}

export function planOf(written: Feed): Plan {
  const feed = withImpliedKey(written);
  const { modes, merge } = feed;
  // A file that matches no glob is a full one.
  const hasFullFiles = !modes.some(([glob]) => glob === '*') || modes.some(([, mode]) => isFullFile(mode));
  return {
    ...feed,
    mergeKey: merge?.key ?? [],
    hasFullFiles,
    mergesInFileOrder: merge?.order === 'file',
    mergesByTable: merge?.scope === 'table' || undefined,
    hasManyDocuments: feed.documents === 'many' || undefined,
    hasStyleSheet: feed.xslt !== undefined,
  };
}

export function storePlan(plan: Plan): PlanV3 {
  return {
    version: 3,
    schema: plan.schema,
    tables: plan.tables.map(
      ({ name, rows, columns, key, indexes, mergeKey, isKeyImplied, existing, expect, onDuplicate, history }) => ({
        name,
        rows,
        columns: columns.map(storeColumn),
        key,
        indexes,
        mergeKey,
        isKeyImplied,
        existing,
        expect,
        onDuplicate,
        history,
      }),
    ),
    replaceBy: plan.replaceBy,
    namespaces: plan.namespaces,
    checks: plan.checks,
    afterLoad: plan.afterLoad,
    records: plan.records,
    maxRejects: plan.maxRejects,
    maxShrinkPercent: plan.maxShrinkPercent,
    allowEmpty: plan.allowEmpty,
    serialGaps: plan.serialGaps,
    waitForOldSnapshots: plan.waitForOldSnapshots,
    ignore: plan.ignore,
    mergeKey: plan.mergeKey.map(storeColumn),
    hasRefreshes: plan.hasFullFiles,
    hasStyleSheet: plan.hasStyleSheet,
    mergesInFileOrder: plan.mergesInFileOrder,
    mergesByTable: plan.mergesByTable,
    hasManyDocuments: plan.hasManyDocuments,
    isFitted: plan.isFitted,
  };
}

export function readPlan({ version, tables, mergeKey, hasRefreshes, ...settings }: StoredPlan): Plan {
  return {
    namespaces: {},
    checks: [],
    afterLoad: [],
    hasStyleSheet: false,
    mergesInFileOrder: false,
    ...settings,
    tables: tables.map((table): Table => ({ existing: false, ...table, columns: table.columns.map(readColumn) })),
    mergeKey: mergeKey.map(readColumn),
    hasFullFiles: hasRefreshes,
  };
}

function storeColumn({ name, path, type, size, isArray, required, collate, timezone, ...rest }: Column): ColumnV1 {
  const isComputed = rest.xquery !== undefined || rest.convert !== undefined || undefined;
  return { name, path, type: scalarName({ type, size }), isArray, required, collate, timezone, isComputed };
}

function readColumn({ name, path, type, isArray, required, collate, timezone, isComputed }: ColumnV1): Column {
  return { name, path, ...(parseType(type) as ColumnType), isArray, required, collate, timezone, isComputed };
}
