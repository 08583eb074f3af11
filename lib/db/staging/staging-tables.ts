import { needsPlaces } from '../../feed/duplicate-rules.ts';
import type { Column } from '../../feed/feed.ts';
import { usesRecordKeys } from '../../feed/modes.ts';
import { indexedColumns } from '../catalog/indexes.ts';
import { HASH_COLUMN, internal, RECORD_COLUMN, stagingName, TOUCHES_COLUMN } from '../identifiers.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { PLACE } from './places.ts';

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
const TOUCHES: Column = { name: TOUCHES_COLUMN, path: '', type: 'text', isArray: false, required: true };
const HASH: Column = { name: HASH_COLUMN, path: '', type: 'bytea', isArray: false, required: false };

/** In the order of a chunk's data: the feed's tables, then the records' keys, if it has them. Columns have the feed's types. */
export function stagingTables(load: LoadRow): StagingTable[] {
  const keys = recordKeysTable(load);
  const tables = load.plan.tables.map((table, index) => ({
    ...namesOf(stagingName(load.number, index, table.name)),
    label: table.name,
    columns: [
      ...table.columns,
      ...(usesRecordKeys(load.mode) ? [RECORD] : []),
      ...(needsPlaces(load.plan, table) ? [PLACE] : []),
    ],
    indexes: [table.key, ...indexedColumns(table)].filter((columns) => columns.length > 0),
  }));
  return keys ? [...tables, keys] : tables;
}

/** Has one row for each record that was read: its key, its number, and in a full file its hash. */
export function recordKeysTable({ number, mode, plan, hashing }: LoadRow): StagingTable | undefined {
  if (!usesRecordKeys(mode) && hashing === null) return undefined;
  const ofMerge = plan.mergesByTable ? [RECORD, TOUCHES] : [RECORD];
  const [suffix, last] = hashing === null ? ['merge', ofMerge] : ['hashed', [RECORD, HASH]];
  return {
    ...namesOf(stagingName(number, suffix, 'keys')),
    label: 'merge.key',
    columns: [...plan.mergeKey, ...last],
    indexes: [],
  };
}

function namesOf(plainName: string): Pick<StagingTable, 'plainName' | 'name'> {
  return { plainName, name: internal(plainName) };
}
