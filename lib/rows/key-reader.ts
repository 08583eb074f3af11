// Reads the keys of a rejected record, so that a full file can leave its live rows alone.

import { RecordError } from '../errors.ts';
import type { Column, Feed } from '../feed/feed.ts';
import {
  COUNTERS,
  columnsHolding,
  depthOf,
  FILE_COUNTERS,
  identifies,
  keyOf,
  recordKeyOf,
} from '../feed/implied-key.ts';
import type { Value } from '../values/value-format.ts';
import { Result } from '../wasm/layout.ts';
import type { Cursor } from './cursor.ts';
import { decodeRows } from './decode-rows.ts';
import type { Place } from './table.ts';
import { TableWriter } from './table.ts';

/** What a record has in one table: its own key, or else the key of each of its rows. */
export interface TableKeys {
  table: string;
  columns: string[];
  isRecordKey: boolean;
  keys: Value[][];
}

export class KeyReader {
  private readonly readers: (Omit<TableKeys, 'keys'> & { index: number; writer: TableWriter })[];

  constructor(feed: Feed, cursor: Cursor) {
    const ofRecord = recordKeyOf(feed);
    const writerOf = (rows: string, columns: Column[]): TableWriter =>
      new TableWriter({ name: 'key', rows, columns }, cursor, false);
    const recordWriter = identifies(feed, ofRecord, COUNTERS) ? writerOf('.', ofRecord) : undefined;

    this.readers = feed.tables.flatMap((table, index) => {
      if (table.outer) return [];
      const holding = columnsHolding(feed, table, ofRecord);
      if (recordWriter && holding.length === ofRecord.length)
        return { table: table.name, columns: holding, isRecordKey: true, index, writer: recordWriter };
      if (!identifies(feed, keyOf(feed, table), depthOf(feed, table) ? FILE_COUNTERS : COUNTERS)) return [];
      return {
        table: table.name,
        columns: table.key,
        isRecordKey: false,
        index,
        writer: writerOf(table.rows, keyOf(feed, table)),
      };
    });
  }

  /** Leaves out each table whose keys cannot be read. */
  read(record: number, placeOf: (table: number) => Place, maxBytes: number): TableKeys[] {
    return this.readers.flatMap(({ index, writer, ...table }) => {
      writer.out.length = 0;
      try {
        if (writer.write(record, placeOf(index), 0, maxBytes) === Result.TooManyRows) return [];
      } catch (error) {
        if (error instanceof RecordError) return [];
        throw error;
      }
      return { ...table, keys: [...decodeRows(Buffer.from(writer.out.contents()), writer.table.columns)] };
    });
  }
}
