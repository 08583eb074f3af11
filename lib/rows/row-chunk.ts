import type { RepairCounts } from '../xml/rewrite.ts';
import { noRepairs } from '../xml/rewrite.ts';
import type { Reject } from './reject.ts';

/** Some of a batch's records as rows. Its buffers are reused for the next chunk. */
export interface RowChunk {
  /** Binary COPY rows for each table, and last for the records' keys, if they are written. */
  data: Buffer[];
  /** The index in the batch of each record that was accepted. */
  records: number[];
  /** For each of those records and each table: where its rows end in `data`, and how many they are. */
  ends: number[];
  rows: number[];
  rejects: Reject[];
  filtered: number;
  repairs: RepairCounts;
  /** Some row does not hold its record's key. In a merge, such a record is rejected. */
  hasStrayRows: boolean;
}

/** Where one record's rows are in a table's data. Records are counted within the chunk. */
export function extentOf({ ends, data }: RowChunk, record: number, table: number): [start: number, end: number] {
  return [record === 0 ? 0 : ends[(record - 1) * data.length + table], ends[record * data.length + table]];
}

export function emptyChunk(): RowChunk {
  return {
    data: [],
    records: [],
    ends: [],
    rows: [],
    rejects: [],
    filtered: 0,
    repairs: noRepairs(),
    hasStrayRows: false,
  };
}
