import type { Column } from '../../feed/feed.ts';
import { usesRecordKeys } from '../../feed/modes.ts';
import { indexedColumns } from '../catalog/indexes.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { internal, RECORD_COLUMN, stagingName } from '../names.ts';

export interface StagingTable {
  /** In the ledger's schema. */
  plainName: string;
  /** The quoted name, for SQL. */
  name: string;
  /** The live table's name, for messages. */
  label: string;
  columns: Column[];
  /** The columns of each index that the feed asks for. */
  indexes: string[][];
}

export const RECORD: Column = { name: RECORD_COLUMN, path: '', type: 'bigint', isArray: false, required: true };

/** In the order of a chunk's data: the feed's tables, then the record keys of a merge. Columns have the feed's types. */
export function stagingTables(load: LoadRow): StagingTable[] {
  const keys = recordKeysTable(load);
  const tables = load.plan.tables.map((table, index) => ({
    ...namesOf(stagingName(load.number, index, table.name)),
    label: table.name,
    columns: keys ? [...table.columns, RECORD] : table.columns,
    indexes: [table.key, ...indexedColumns(table)].filter((columns) => columns.length > 0),
  }));
  return keys ? [...tables, keys] : tables;
}

/** Has one row for each record of a merge. */
export function recordKeysTable({ number, mode, plan }: LoadRow): StagingTable | undefined {
  if (!usesRecordKeys(mode)) return undefined;
  const columns = [...plan.mergeKey, RECORD];
  return { ...namesOf(stagingName(number, 'merge', 'keys')), label: 'merge.key', columns, indexes: [] };
}

function namesOf(plainName: string): Pick<StagingTable, 'plainName' | 'name'> {
  return { plainName, name: internal(plainName) };
}
