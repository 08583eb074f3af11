// Makes and alters live tables. Each is a partitioned table whose one partition holds the rows, so that swapping the
// partition leaves users' views, grants and indexes in place.
import type { Table } from '../../feed/feed.ts';
import { createSchema } from '../ledger/migrate.ts';
import { identifier, qualified } from '../names.ts';
import type { Sql } from '../sql.ts';
import { columnClause } from './definitions.ts';
import { dropIndex, type Index, indexesOn, without } from './indexes.ts';
import { hasSameType, type LiveColumn, type LiveTable } from './inspect.ts';

export async function createLiveTable(tx: Sql, schema: string, { name, key, columns }: Table): Promise<void> {
  // A primary key must include the partition column. xml has no ordering, so it cannot be one.
  const column = key[0] ?? columns.find(({ type }) => type !== 'xml')?.name;
  const partitionKey = column === undefined ? `(${identifier(columns[0].name)} is null)` : identifier(column);
  await createSchema(tx, schema);
  await tx.unsafe(
    `create table ${qualified(schema, name)} (${columns.map(columnClause).join(', ')}) partition by range (${partitionKey})`,
  );
}

/** The ALTER TABLE actions that take one set of columns to another. None of them drops a column. */
export function columnChanges(from: LiveColumn[], to: LiveColumn[]): string[] {
  return to.flatMap((column) => {
    const old = from.find(({ name }) => name === column.name);
    const name = identifier(column.name);
    const type = column.type + (column.collation === null ? '' : ` collate ${identifier(column.collation)}`);
    if (!old) return [`add column ${name} ${type}${column.required ? ' not null' : ''}`];
    return [
      ...(hasSameType(old, column) ? [] : [`alter column ${name} type ${type}`]),
      ...(old.required === column.required
        ? []
        : [`alter column ${name} ${column.required ? 'set' : 'drop'} not null`]),
    ];
  });
}

/** For a table whose old rows stay: they may hold NULLs wherever they could before. */
export function keepingNulls(from: LiveColumn[], to: LiveColumn[]): LiveColumn[] {
  return to.map((column) => ({
    ...column,
    required: column.required && from.some(({ name, required }) => name === column.name && required),
  }));
}

export async function alterColumns(tx: Sql, table: string, changes: string[]): Promise<void> {
  if (changes.length > 0) await tx.unsafe(`alter table ${table} ${changes.join(', ')}`);
}

export interface IndexChanges {
  /** Made for the feed, which no longer asks for them. */
  stale: Index[];
  /** All that the table is to have: the feed's and its users'. */
  wanted: Index[];
}

export async function indexChanges(sql: Sql, live: LiveTable | undefined, ofFeed: Index[]): Promise<IndexChanges> {
  if (!live) return { stale: [], wanted: ofFeed };
  const present = await indexesOn(sql, qualified(live.schema, live.name));
  const kept = without(
    present,
    without(
      live.indexes.map((definition) => ({ definition })),
      ofFeed,
    ),
  );
  return { stale: present.filter((index) => !kept.includes(index)), wanted: [...kept, ...without(ofFeed, kept)] };
}

export async function dropStaleIndexes(tx: Sql, { schema, name }: LiveTable, stale: Index[]): Promise<void> {
  for (const index of stale) await dropIndex(tx, schema, qualified(schema, name), index);
}
