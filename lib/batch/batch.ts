import type { Feed } from '../feed/feed.ts';
import { parseElementPath, parseExpression } from '../path/parse.ts';
import type { CheckResult } from '../report.ts';
import { MB } from '../size.ts';
import type { Declarations } from '../xml/doctype.ts';
import type { Repair } from '../xml/rewrite.ts';

export const DEFAULT_BATCH_SIZE = 8 * MB;
export const MAX_BATCH_SIZE = 128 * MB;

export interface Origin {
  file: string;
  /** The name in an archive or a folder, or null if the file is one document. */
  entry: string | null;
}

/** A group of whole records, with everything that is needed to read them without the rest of the file. */
export interface Batch {
  /** The batch's number in the file, from 0. */
  number: number;
  /** The archive entry of its first record, or null if the file is not an archive. */
  entry: string | null;
  /** Where its records come from, each with the index of its first record. The first release did not write it. */
  origins?: (Origin & { index: number })[];
  /** The number of its first record in the file, from 1, and the line on which that record starts. */
  firstRecord: number;
  firstLine: number;
  declarations: Declarations;
  /** UTF-8 XML: the records and their contexts. A context is the open ancestors' start tags and the kept headers. */
  body: Uint8Array;
  /** `width` numbers for each record: its `Slot`s, a `Placement` for each placed table, and the ids of outer elements. */
  records: Int32Array;
  width: number;
}

/** The numbers that `Batch.records` stores for each record. Starts and ends are offsets in `Batch.body`. */
export const enum Slot {
  Start,
  End,
  /** Counted from `firstLine`. */
  Line,
  ContextStart,
  ContextEnd,
  Placements,
}

/** Facts about a record's place in the document. The splitter stores them, since a loader sees only one batch. */
export const enum Placement {
  /** How much of the table's absolute `rows` path has matched at the record. See `PathProgress`. */
  Progress,
  /** The record's position among the table's rows with the same parent. */
  Position,
  Width,
}

export function recordCount(batch: Batch): number {
  return batch.records.length / batch.width;
}

/**
 * The indexes of the "placed" tables: those with an absolute `rows` or a `position()` column, which need a `Placement`.
 */
export function placedTables({ tables, namespaces }: Feed): number[] {
  return tables.flatMap(({ rows, columns, outer }, index) => {
    const isPlaced =
      parseElementPath(rows, namespaces).some(({ absolute }) => absolute) ||
      columns.some(({ path }) => parseExpression(path, namespaces).kind === 'position');
    return isPlaced && !outer ? [index] : [];
  });
}

/** What the splitter knows once it has read the whole file. */
export interface Totals {
  batches: number;
  records: number;
  /** Those of them that are outer elements, if any are. */
  outerRecords?: number;
  /** Bytes of XML, as UTF-8. */
  bytes: number;
  /** Forbidden characters that were stripped or replaced outside the records. */
  mended: number;
  /** What `repair` did outside the records, and to invalid bytes anywhere. The first release did not write these two. */
  repaired?: Record<Repair, number>;
  /** The first namespaces that are declared outside the records. */
  namespaces?: string[];
  /** The paths of the elements and attributes outside the records. */
  skeleton: string[];
  warnings: string[];
  /** The result of the feed's `recordCount`, and the paths that it read. */
  recordCount?: CheckResult | undefined;
  countPaths?: string[];
}

export function originOf({ entry, origins }: Batch, index: number): Origin {
  if (!origins) return { file: '', entry };
  let [low, high] = [0, origins.length - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (origins[middle].index <= index) low = middle;
    else high = middle - 1;
  }
  return origins[low];
}
