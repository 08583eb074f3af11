import { type Batch, Placement, placedTables, recordCount, Slot } from '../batch/batch.ts';
import { HeaderGuard } from '../batch/header-guard.ts';
import { RecordError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { type Mode, usesRecordKeys } from '../feed/modes.ts';
import { runModule } from '../feed/module.ts';
import { Selector } from '../path/select.ts';
import { formatSize, MB } from '../size.ts';
import { Field, Result } from '../wasm/layout.ts';
import { markupOf } from '../xml/markup.ts';
import { XmlError } from '../xml/xml-error.ts';
import { Cursor } from './cursor.ts';
import { MergeKeys } from './merge-keys.ts';
import { RecordScanner } from './record-scanner.ts';
import { ColumnError, LineError, type RejectCause, rejectOf } from './reject.ts';
import type { RowChunk } from './row-chunk.ts';
import type { Place } from './table.ts';
import { TableWriter } from './table.ts';
import { Transform } from './transform.ts';
import { type Usage, usageOf } from './usage.ts';
import type { Validate } from './xsd.ts';

/** Rows can be far larger than their XML, as when each repeats a header, so they are handed over in chunks. */
const ROW_CHUNK_BYTES = 4 * MB;

/** Turns batches into rows. It handles one batch at a time. */
export class Mapper {
  private readonly isMerge: boolean;
  private readonly scanner: RecordScanner;
  private readonly cursor: Cursor;
  private readonly tables: TableWriter[];
  private readonly writers: TableWriter[];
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
    // libxml2 takes time and memory to load, which a feed without `xsd` does not pay.
    return new Mapper(feed, mode, feed.xsd && (await import('./xsd.ts')).xsdValidator(feed.xsd));
  }

  private constructor(
    feed: Feed,
    mode: Mode,
    private readonly validate: Validate | undefined,
  ) {
    this.isMerge = usesRecordKeys(mode);
    this.maxRowBytes = feed.limits.recordRows;
    this.scanner = new RecordScanner(feed);
    const functions = runModule(feed.module);
    const selector = new Selector(this.scanner.tree);
    this.cursor = new Cursor(selector, feed.namespaces, functions);
    this.guard = new HeaderGuard(feed, selector);
    this.tables = feed.tables.map((table) => new TableWriter(table, this.cursor, this.isMerge));
    this.keys = feed.merge && new MergeKeys(feed.merge, this.cursor);
    this.writers = this.keys && this.isMerge ? [...this.tables, this.keys.writer] : this.tables;
    this.transform = feed.transform ? new Transform(feed.transform, functions(feed.transform), this.tables) : undefined;
    const placed = placedTables(feed);
    this.placements = feed.tables.map((_, table) =>
      placed.includes(table) ? Slot.Placements + placed.indexOf(table) * Placement.Width : -1,
    );
    this.starts = this.writers.map(() => 0);
    this.counts = this.writers.map(() => 0);
  }

  /** Throws a LoadError if the feed cannot be applied to this file at all. */
  *map(batch: Batch): Generator<RowChunk> {
    this.scanner.open(batch);
    for (let next = 0; next < recordCount(batch); ) {
      const chunk: RowChunk = { data: [], records: [], ends: [], rows: [], rejects: [], filtered: 0, mended: 0 };
      next = this.fill(chunk, batch, next);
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

  private fill(chunk: RowChunk, batch: Batch, first: number): number {
    const { writers, starts, counts } = this;
    const count = recordCount(batch);
    for (const { out } of writers) out.length = 0;
    let index = first;
    for (let bytes = 0; index < count && bytes < ROW_CHUNK_BYTES; index++) {
      for (let table = 0; table < writers.length; table++) starts[table] = writers[table].out.length;
      if (!this.tryRecord(chunk, batch, index)) {
        for (let table = 0; table < writers.length; table++) writers[table].out.length = starts[table];
        bytes += chunk.rejects.at(-1)?.context.length ?? 0;
        continue;
      }
      chunk.records.push(index);
      chunk.mended += this.scanner.replacedCharacters;
      for (let table = 0; table < writers.length; table++) {
        const { length } = writers[table].out;
        chunk.ends.push(length);
        chunk.rows.push(counts[table]);
        bytes += length - starts[table];
      }
    }
    return index;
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
    const record = this.scanner.scan(index);
    const { tree } = this.scanner;
    this.validate?.(markupOf(tree, record), tree.shapeOf(record).local);
    const recordNumber = batch.firstRecord + index;
    cursor.selector.record = record;
    cursor.context = this.guard.check(this.scanner.contexts) ? this.scanner.contexts : -1;
    cursor.recordNumber = recordNumber;
    cursor.attempt = (cursor.attempt + 1) & 0x3fffffff;

    let isDelete = false;
    if (keys && this.isMerge) {
      isDelete = keys.isDelete(record);
      counts[tables.length] = this.checkRows(keys.write(record, recordNumber, isDelete, this.maxRowBytes));
    } else if (keys && index === 0) keys.markRead(record);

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
    const isInRecord = node >= this.cursor.selector.record;
    return { reason, column, lines: isInRecord ? scanner.linesTo(scanner.tree.nodes[node + Field.Start]) : 0 };
  }
}
