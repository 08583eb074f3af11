import { type Column, type Feed, sqlType, type Table } from '../../feed/feed.ts';
import { identifier } from '../names.ts';

/** What publishing needs of a feed. The ledger stores it with each load. */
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
  > {
  mergeKey: Column[];
  /** Some of the feed's files replace, so its updates have something to start from. */
  hasRefreshes: boolean;
}

export function planOf(feed: Feed): Plan {
  const { schema, tables, records, maxRejects, maxShrinkPercent, allowEmpty, serialGaps, waitForOldSnapshots, ignore } =
    feed;
  const hasRefreshes = !feed.modes.some(([glob]) => glob === '*') || feed.modes.some(([, mode]) => mode === 'replace');
  const mergeKey = feed.merge?.key ?? [];
  return {
    schema,
    tables,
    records,
    maxRejects,
    maxShrinkPercent,
    allowEmpty,
    serialGaps,
    waitForOldSnapshots,
    ignore,
    mergeKey,
    hasRefreshes,
  };
}

function typeClause(column: Pick<Column, 'type' | 'isArray' | 'collate'>): string {
  return sqlType(column) + (column.collate === undefined ? '' : ` collate ${identifier(column.collate)}`);
}

export function columnClause(column: Column): string {
  return `${identifier(column.name)} ${typeClause(column)}${column.required ? ' not null' : ''}`;
}

/** The feed's indexes besides the key, and one for a merge to find its rows by if none of them will do. */
export function indexesOf({ key, indexes, mergeKey }: Table): string[][] {
  const findsMergeKey = (index: string[]): boolean =>
    mergeKey.every((name) => index.slice(0, mergeKey.length).includes(name));
  return [key, ...indexes].some(findsMergeKey) ? indexes : [...indexes, mergeKey];
}
