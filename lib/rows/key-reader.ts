// Reads the keys of a rejected record, so that a full file can leave its live rows alone.

import { isDeepStrictEqual } from 'node:util';
import { RecordError } from '../errors.ts';
import type { Column, Feed, Table } from '../feed/feed.ts';
import { parseElementPath, parseExpression } from '../path/parse.ts';
import type { Branch, Expression, Step } from '../path/path.ts';
import { makeStep } from '../path/path.ts';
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

/** These count elements, so tomorrow the same value stands for another record. */
const FILE_COUNTERS: Expression['kind'][] = ['record-number', 'record-id', 'outer-id'];
const COUNTERS: Expression['kind'][] = [...FILE_COUNTERS, 'position', 'ancestor-position'];

export class KeyReader {
  private readonly readers: (Omit<TableKeys, 'keys'> & { index: number; writer: TableWriter })[];

  constructor(feed: Feed, cursor: Cursor) {
    const identifies = (columns: Column[], counters: Expression['kind'][]): boolean =>
      columns.length > 0 &&
      columns.every(({ path }) => !counters.includes(parseExpression(path, feed.namespaces).kind));
    // A transform may change a table's key, so the one that is read here would not be the one that is live.
    const keyOf = ({ key, columns }: Table): Column[] =>
      feed.transform ? [] : key.flatMap((name) => columns.filter((column) => column.name === name));
    const main = feed.tables.find((table) => depthOf(feed, table) === 0 && table.key.length > 0);
    const ofRecord = feed.merge?.key ?? (main ? keyOf(main) : []);
    const writerOf = (rows: string, columns: Column[]): TableWriter =>
      new TableWriter({ name: 'key', rows, columns }, cursor, false);
    const recordWriter = identifies(ofRecord, COUNTERS) ? writerOf('.', ofRecord) : undefined;

    this.readers = feed.tables.flatMap((table, index) => {
      if (table.outer) return [];
      const holding = feed.merge ? table.mergeKey : ofRecord.flatMap((key) => columnHolding(feed, table, key) ?? []);
      if (recordWriter && holding.length === ofRecord.length)
        return { table: table.name, columns: holding, isRecordKey: true, index, writer: recordWriter };
      if (!identifies(keyOf(table), depthOf(feed, table) ? FILE_COUNTERS : COUNTERS)) return [];
      return {
        table: table.name,
        columns: table.key,
        isRecordKey: false,
        index,
        writer: writerOf(table.rows, keyOf(table)),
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

/** The name of the table's column that reads the same value as `key` does from the record, such as `../@id`. */
function columnHolding(feed: Feed, table: Table, key: Column): string | undefined {
  const readingOf = ({ name, path, required, collate, ...format }: Column, depth: number | undefined): unknown => {
    const { kind, path: branches } = parseExpression(path, feed.namespaces);
    const steps = branches?.length === 1 ? stepsFromRecord(feed, branches[0], depth) : undefined;
    return depth === 0 && !steps ? [format, path] : steps && [format, kind, steps];
  };
  const [wanted, depth] = [readingOf(key, 0), depthOf(feed, table)];
  const isSame = (column: Column): boolean =>
    (depth === 0 || !column.xquery) && isDeepStrictEqual(readingOf(column, depth), wanted);
  return table.columns.find(isSame)?.name;
}

/** How far below the record a table's rows are, if that is always the same. */
function depthOf(feed: Feed, { rows }: Table): number | undefined {
  const depths = parseElementPath(rows, feed.namespaces).map((branch) => {
    const steps = stepsFromRecord(feed, branch, 0);
    return steps?.every(({ axis, deep }) => axis === 'child' && !deep) ? steps.length : undefined;
  });
  return new Set(depths).size === 1 ? depths[0] : undefined;
}

/** A path from an element `depth` levels below the record, as a path from the record, if it can be one. */
function stepsFromRecord(feed: Feed, { absolute, steps: all }: Branch, depth: number | undefined): Step[] | undefined {
  const steps = all.filter((step) => !isDeepStrictEqual(step, makeStep('self')));
  const [records, ...others] = parseElementPath(feed.records, feed.namespaces);
  if (absolute ? others.length > 0 : depth === undefined) return undefined;
  const start = absolute ? records.steps : Array<Step>(depth ?? 0).fill(makeStep('parent'));
  return isDeepStrictEqual(steps.slice(0, start.length), start) ? steps.slice(start.length) : undefined;
}
