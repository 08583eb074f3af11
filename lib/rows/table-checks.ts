// The checks that need no database, for `check`.

import { needsPlaces } from '../feed/duplicate-rules.ts';
import type { Feed, Table } from '../feed/feed.ts';
import { isFullFile, type Mode } from '../feed/modes.ts';
import type { CheckResult, Counts } from '../report.ts';
import { FieldReader } from '../values/decode.ts';
import { judgeTable } from './expectations.ts';
import type { RowChunk } from './row-chunk.ts';

/** Judges a full file's tables by their `expect`. What an update leaves in a table depends on the live rows. */
export class TableChecks {
  private readonly tables: Table[];
  /** For each table, and each column in its `filled`. */
  private readonly filled: number[][];

  constructor(feed: Feed, mode: Mode) {
    // Only the database knows what `onDuplicate` leaves.
    const tables = feed.tables.map((table) => (needsPlaces(feed, table) ? { ...table, expect: undefined } : table));
    this.tables = isFullFile(mode) ? tables : [];
    this.filled = this.tables.map(({ expect }) => expect?.filled.map(() => 0) ?? []);
  }

  add({ data }: RowChunk): void {
    for (const [index, { columns, expect }] of this.tables.entries()) {
      for (const [at, { column }] of (expect?.filled ?? []).entries())
        this.filled[index][at] += countFilled(data[index], columns, column);
    }
  }

  results(counts: Counts): CheckResult[] {
    return this.tables
      .flatMap((table, index) => judgeTable(table, { rows: counts.tables[index].rows, filled: this.filled[index] }))
      .map(({ about, ...check }) => check);
  }
}

function countFilled(data: Buffer, columns: Table['columns'], name: string): number {
  const position = columns.findIndex((column) => column.name === name);
  const { type, isArray } = columns[position];
  const reader = new FieldReader(data);
  let filled = 0;
  while (reader.nextRow()) {
    for (let before = 0; before < position; before++) reader.nextField();
    const value = reader.read(type, isArray);
    if (isArray ? (value as unknown[] | null)?.length : value !== null && value !== '') filled++;
  }
  return filled;
}
