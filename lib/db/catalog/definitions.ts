// The SQL definitions that a feed's table asks for.
import { type Column, sqlType, type Table } from '../../feed/feed.ts';
import { identifier } from '../names.ts';

export function columnClause(column: Column): string {
  const collation = column.collate === undefined ? '' : ` collate ${identifier(column.collate)}`;
  return `${identifier(column.name)} ${sqlType(column)}${collation}${column.required ? ' not null' : ''}`;
}

/** The feed's indexes besides the key. A merge finds its rows by index, so one is added if none of them will do. */
export function indexesOf({ key, indexes, mergeKey }: Table): string[][] {
  const findsMergeKey = (index: string[]): boolean =>
    mergeKey.every((name) => index.slice(0, mergeKey.length).includes(name));
  return [key, ...indexes].some(findsMergeKey) ? indexes : [...indexes, mergeKey];
}
