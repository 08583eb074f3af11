// xmlsluice.reject_keys: which live rows belong to the records that a full file rejected.

import type { Sql } from '../driver.ts';
import { literal } from '../identifiers.ts';
import { storableJson } from './stored-rejects.ts';

/** The key of a rejected record in one table, or that of one of its rows. */
export interface StoredKey {
  record: number;
  table: string;
  columns: string[];
  isRecordKey: boolean;
  key: string[];
}

export type KeyedTable = Pick<StoredKey, 'table' | 'columns' | 'isRecordKey'>;

export async function saveRejectKeys(tx: Sql, load: string, keys: StoredKey[]): Promise<void> {
  if (keys.length === 0) return;
  await tx`
    insert into xmlsluice.reject_keys (load, record, "table", columns, is_record_key, key)
    select ${load}, * from json_to_recordset(${await storableJson(tx, keys)}::text::json)
      as given (record bigint, "table" text, columns text[], "isRecordKey" boolean, key text[])`;
}

/** The tables for which a load has any keys. */
export async function keyedTables(sql: Sql, load: string): Promise<KeyedTable[]> {
  return sql<
    KeyedTable[]
  >`select distinct "table", columns, is_record_key from xmlsluice.reject_keys where load = ${load}`;
}

/** A query for the `number`, `record` and `key` of a load's keys, in one table or in all. */
export function rejectKeysSql(load: string, table?: string): string {
  const inTable = table === undefined ? '' : ` and "table" = ${literal(table)}`;
  return `select number, record, is_record_key, key from xmlsluice.reject_keys where load = ${literal(load)}${inTable}`;
}

/** `condition` may read `number`, `record` and `is_record_key`. */
export async function deleteRejectKeys(tx: Sql, load: string, condition = 'true'): Promise<void> {
  await tx.unsafe(`delete from xmlsluice.reject_keys where load = ${literal(load)} and (${condition})`);
}
