import type { Column } from '../../feed/feed.ts';
import { usesRecordKeys } from '../../feed/modes.ts';
import { columnClause, indexesOf } from '../catalog/definitions.ts';
import { addIndexes, indexesOn, isCheck } from '../catalog/indexes.ts';
import type { LiveTable } from '../catalog/inspect.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { internal, qualified, RECORD_COLUMN, stagingName } from '../names.ts';
import type { Sql } from '../sql.ts';

export interface StagingTable {
  name: string;
  /** The live table's name, for messages. */
  label: string;
  columns: Column[];
  /** The columns of each index that the live table is to have. */
  indexes: string[][];
}

const RECORD: Column = { name: RECORD_COLUMN, path: '', type: 'bigint', isArray: false, required: true };

/** In the order of a chunk's data: the feed's tables, then the record keys of a merge. */
export function stagingTables({ number, mode, plan }: Pick<LoadRow, 'number' | 'mode' | 'plan'>): StagingTable[] {
  const extra = usesRecordKeys(mode) ? [RECORD] : [];
  const tables = plan.tables.map((table, index) => ({
    name: stagingName(number, index, table.name),
    label: table.name,
    columns: [...table.columns, ...extra],
    indexes: [table.key, ...indexesOf(table)].filter((columns) => columns.length > 0),
  }));
  if (!usesRecordKeys(mode)) return tables;
  return [
    ...tables,
    {
      name: stagingName(number, 'merge', 'keys'),
      label: 'merge.key',
      columns: [...plan.mergeKey, RECORD],
      indexes: [],
    },
  ];
}

/** Staging is logged, since readers of an Aurora replica cannot see an unlogged table, and has no indexes yet. */
export async function createStaging(tx: Sql, load: LoadRow, live: (LiveTable | undefined)[]): Promise<void> {
  for (const [index, { name, columns }] of stagingTables(load).entries()) {
    await tx.unsafe(
      `create table ${internal(name)} (${columns.map(columnClause).join(', ')}) with (autovacuum_enabled = false)`,
    );
    const target = live[index];
    // With users' own checks in place from the start, a record that breaks one is a reject and not a failed load.
    if (target)
      await addIndexes(
        tx,
        internal(name),
        (await indexesOn(tx, qualified(target.schema, target.name))).filter(isCheck),
      );
  }
}
