import { type Batch, Placement, placedTables, recordCount, Slot } from '../batch/batch.ts';
import { HeaderGuard } from '../batch/header-guard.ts';
import { LineError, RecordError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { type Mode, usesRecordKeys } from '../feed/modes.ts';
import { runModule } from '../feed/module.ts';
import { Selector } from '../path/select.ts';
import { formatSize, MB } from '../size.ts';
import { type RecordTools, toolsFor } from '../tools/record-tools.ts';
import { Field, Result } from '../wasm/layout.ts';
import { markupOf } from '../xml/markup.ts';
import { addRepairs } from '../xml/rewrite.ts';
import { XmlError } from '../xml/xml-error.ts';
import { Cursor } from './cursor.ts';
import { MergeKeys } from './merge-keys.ts';
import { RecordScanner } from './record-scanner.ts';
import { ColumnError, type RejectCause, rejectOf } from './reject.ts';
import type { RowChunk } from './row-chunk.ts';
import { emptyChunk } from './row-chunk.ts';
import type { Place } from './table.ts';
import { TableWriter } from './table.ts';
import { Transform } from './transform.ts';
import { type Usage, usageOf } from './usage.ts';

/** Rows can be far larger than their XML, as when each repeats a header, so they are handed over in chunks. */
const ROW_CHUNK_BYTES = 4 * MB;

export interface MapOptions {
  /** For a full file: each record's hash, which is then written with its key. */
  hashes?: Buffer | undefined;
  /** What is added to those records' numbers, so that no two loads' are the same. */
  firstNumber?: number;
  /** The indexes of the records to map, in order. Default: all. */
  only?: number[] | undefined;
}

/** Turns batches into rows. It handles one batch at a time. */
export class Mapper {
  private readonly isMerge: boolean;
  readonly scanner: RecordScanner;
  private readonly cursor: Cursor;
  private readonly tables: TableWriter[];
  private writers: TableWriter[] = [];
  private hashes: Buffer | undefined;
  private markedIn: Batch | undefined;
  private firstNumber = 0;
  private opened: Batch | undefined;
  private readonly guard: HeaderGuard;
  private readonly keys: MergeKeys | undefined;
  private readonly transform: Transform | undefined;
  /** For each table, where its `Placement` is among a record's slots, or -1. */
  private readonly placements: number[];
  private readonly starts: number[];
  private readonly counts: number[];
  private readonly place: Place = { progress: 0, position: 0 };
  private readonly maxRowBytes: number;

  static async create(feed: Feed, mode: Mode): Promise<Mapper> {
    return new Mapper(feed, mode, await toolsFor(feed));
  }

  private constructor(
    readonly feed: Feed,
    mode: Mode,
    private readonly tools: RecordTools,
  ) {
    this.isMerge = usesRecordKeys(mode);
    this.maxRowBytes = feed.limits.recordRows;
    this.scanner = new RecordScanner(feed);
    const functions = runModule(feed.module);
    const selector = new Selector(this.scanner.tree);
    this.cursor = new Cursor(selector, feed.namespaces, functions);
    this.cursor.queries = tools.Queries && new tools.Queries(this.cursor);
    this.guard = new HeaderGuard(feed, selector);
    this.tables = feed.tables.map((table) => new TableWriter(table, this.cursor, this.isMerge));
    this.keys = feed.merge && new MergeKeys(feed.merge, feed.tables, this.cursor);
    this.transform = feed.transform ? new Transform(feed.transform, functions(feed.transform), this.tables) : undefined;
    const placed = placedTables(feed);
    this.placements = feed.tables.map((_, table) =>
      placed.includes(table) ? Slot.Placements + placed.indexOf(table) * Placement.Width : -1,
    );
    this.starts = [0, ...this.tables.map(() => 0)];
    this.counts = [...this.starts];
  }

  /** Lets the scanner be used on a batch before it is mapped. */
  open(batch: Batch): void {
    this.scanner.open(batch);
    this.opened = batch;
  }

  /** Throws a LoadError if the feed cannot be applied to this file at all. */
  *map(batch: Batch, { hashes, firstNumber = 0, only }: MapOptions = {}): Generator<RowChunk> {
    if (this.opened !== batch) this.scanner.open(batch);
    this.opened = undefined;
    this.hashes = hashes;
    this.firstNumber = firstNumber;
    this.writers = this.keys && (this.isMerge || hashes) ? [...this.tables, this.keys.writer] : this.tables;
    for (let next = 0; next < (only?.length ?? recordCount(batch)); ) {
      const chunk = emptyChunk();
      next = this.fill(chunk, batch, next, only);
      chunk.data = this.writers.map(({ out }) => out.contents());
      yield chunk;
    }
  }

  /** What it has met and read in all its batches. */
  usage(): Usage {
    return usageOf(
      this.scanner.tree,
      this.tables.flatMap((writer) => writer.matched()),
    );
  }

  private fill(chunk: RowChunk, batch: Batch, first: number, only: number[] | undefined): number {
    const { writers, starts, counts } = this;
    const count = only?.length ?? recordCount(batch);
    for (const { out } of writers) out.length = 0;
    let next = first;
    for (let bytes = 0; next < count && bytes < ROW_CHUNK_BYTES; next++) {
      const index = only ? only[next] : next;
      for (let table = 0; table < writers.length; table++) starts[table] = writers[table].out.length;
      if (!this.tryRecord(chunk, batch, index)) {
        for (let table = 0; table < writers.length; table++) writers[table].out.length = starts[table];
        const [before, last] = [chunk.rejects.at(-2), chunk.rejects.at(-1)];
        if (last?.record === batch.firstRecord + index && last.context !== before?.context)
          bytes += last.context.length;
        continue;
      }
      if (writers.length > this.tables.length && !this.finishKey(index)) chunk.hasStrayRows = true;
      chunk.records.push(index);
      if (this.scanner.repairs) addRepairs(chunk.repairs, this.scanner.repairs);
      for (let table = 0; table < writers.length; table++) {
        const { length } = writers[table].out;
        chunk.ends.push(length);
        chunk.rows.push(counts[table]);
        bytes += length - starts[table];
      }
    }
    return next;
  }

  private tryRecord(chunk: RowChunk, batch: Batch, index: number): boolean {
    try {
      if (this.writeRecord(batch, index)) return true;
      chunk.filtered++;
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      chunk.rejects.push(rejectOf(batch, index, this.rejectCauseOf(error)));
    }
    return false;
  }

  /** Returns false if the record is filtered out. */
  private writeRecord(batch: Batch, index: number): boolean {
    const { cursor, tables, counts, keys, place } = this;
    const record = this.applyTools(this.scanner.scan(index));
    if (record === undefined) return false;
    const recordNumber = batch.firstRecord + index;
    cursor.selector.record = record;
    cursor.context = this.guard.check(this.scanner.contexts) ? this.scanner.contexts : -1;
    cursor.recordNumber = recordNumber;
    cursor.batch = batch;
    cursor.attempt = (cursor.attempt + 1) & 0x3fffffff;

    let isDelete = false;
    if (keys && this.isMerge) {
      isDelete = keys.isDelete(record);
      counts[tables.length] = this.checkRows(keys.write(record, recordNumber, isDelete, this.maxRowBytes));
    } else if (keys && this.markedIn !== batch) {
      keys.markRead(record);
      this.markedIn = batch;
    }

    for (let table = 0, room = this.maxRowBytes; table < tables.length; table++) {
      const slot = this.placements[table];
      const at = index * batch.width + slot;
      place.progress = slot < 0 ? 0 : batch.records[at + Placement.Progress];
      place.position = slot < 0 ? 0 : batch.records[at + Placement.Position];
      counts[table] = isDelete ? 0 : this.checkRows(tables[table].write(record, place, recordNumber, room));
      room -= tables[table].out.length - this.starts[table];
    }
    return isDelete || !this.transform || this.transform.apply(this.starts, counts, recordNumber);
  }

  /** Returns the element that the paths are to read, or undefined if the style sheet leaves the record out. */
  private applyTools(record: number): number | undefined {
    const { validate, checkRules, reshape } = this.tools;
    const { tree } = this.scanner;
    validate?.(markupOf(tree, record), tree.shapeOf(record).local);
    checkRules?.(tree, record);
    if (!reshape) return record;
    tree.markAllAsRead(record);
    const markup = reshape(markupOf(tree, record));
    return markup === '' ? undefined : this.scanner.replace(markup);
  }

  /** Writes a full file's key for the record that was just accepted. Returns whether the key finds all its rows. */
  private finishKey(index: number): boolean {
    const { tables, hashes, counts } = this;
    const keys = this.keys as MergeKeys;
    if (hashes) {
      try {
        counts[tables.length] = this.checkRows(
          keys.write(this.cursor.selector.record, this.firstNumber + this.cursor.recordNumber, false, this.maxRowBytes),
        );
      } catch (error) {
        if (!(error instanceof RecordError)) throw error;
        // A full file's record is good without a key.
        keys.writer.out.length = this.starts[tables.length];
        return false;
      }
      // The report counts a record's repairs, so such a record must be read each time.
      keys.addHash(this.starts[tables.length], this.scanner.repairs ? undefined : hashes, index);
    }
    return keys.findsAllRows(tables, this.starts);
  }

  private checkRows(count: number): number {
    if (count !== Result.TooManyRows) return count;
    throw new RecordError(
      `Its rows take more than ${formatSize(this.maxRowBytes)}. If they all repeat a large value, give that a table of ` +
        'its own. Or raise `limits.recordRows`.',
    );
  }

  private rejectCauseOf(error: RecordError): RejectCause {
    const { scanner } = this;
    const reason = error.message;
    if (error instanceof XmlError) return { reason, lines: scanner.linesTo(error.offset) };
    if (error instanceof LineError) return { reason, lines: error.lines };
    if (!(error instanceof ColumnError)) return { reason };
    const { column, node = 0 } = error;
    // A reshaped record's lines are not the file's.
    const isInRecord = node >= this.cursor.selector.record && !this.tools.reshape;
    return { reason, column, lines: isInRecord ? scanner.linesTo(scanner.tree.nodes[node + Field.Start]) : 0 };
  }
}
