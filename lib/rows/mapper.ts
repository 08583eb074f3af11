import { type Batch, Placement, placedTables, recordCount, Slot } from '../batch/batch.ts';
import { HeaderGuard } from '../batch/header-guard.ts';
import { outerIdOf, outerRows } from '../batch/outer.ts';
import { LineError, RecordError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { withImpliedKey } from '../feed/implied-key.ts';
import { type Mode, usesRecordKeys } from '../feed/modes.ts';
import { runModule } from '../feed/module.ts';
import type { Path } from '../path/path.ts';
import { isAt, Selector } from '../path/select.ts';
import { formatSize, MB } from '../size.ts';
import { type RecordTools, toolsFor } from '../tools/record-tools.ts';
import type { RuleWarning } from '../tools/tool-usage.ts';
import { Field, Result } from '../wasm/layout.ts';
import { markupOf } from '../xml/markup.ts';
import { addRepairs } from '../xml/rewrite.ts';
import { XmlError } from '../xml/xml-error.ts';
import { Cursor } from './cursor.ts';
import type { TableKeys } from './key-reader.ts';
import { KeyReader } from './key-reader.ts';
import { MergeKeys } from './merge-keys.ts';
import { RecordScanner } from './record-scanner.ts';
import { ColumnError, type RejectCause, rejectOf } from './reject.ts';
import type { RowChunk } from './row-chunk.ts';
import { emptyChunk } from './row-chunk.ts';
import type { Place } from './table.ts';
import { TableWriter } from './table.ts';
import { TOUCH, TouchedTables } from './touched-tables.ts';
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
  /** Finds out whether all rows hold their record's `merge.key`, even if the keys are not wanted. */
  checksKeys?: boolean;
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
  private checksKeys = false;
  private keyReader: KeyReader | undefined;
  private opened: Batch | undefined;
  private readonly guard: HeaderGuard;
  private readonly keys: MergeKeys | undefined;
  private readonly touched: TouchedTables | undefined;
  private readonly transform: Transform | undefined;
  /** For each table, where its `Placement` is among a record's slots, or -1. */
  private readonly placements: number[];
  /** For each table, its `rows` if it is an outer one. Undefined if none is. */
  private readonly outerRows: Path[] | undefined;
  private readonly starts: number[];
  private readonly counts: number[];
  private readonly place: Place = { progress: 0, position: 0 };
  private readonly maxRowBytes: number;
  /** Of the last record. */
  private warnings: RuleWarning[] | undefined;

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
    this.cursor.queries = tools.Queries && new tools.Queries(this.cursor, tools.log);
    this.guard = new HeaderGuard(feed, selector);
    this.tables = feed.tables.map((table) => new TableWriter(table, this.cursor, this.isMerge));
    const keyed = withImpliedKey(feed);
    this.keys = keyed.merge && new MergeKeys(keyed.merge, keyed, this.tables, this.cursor);
    this.touched = feed.merge?.scope === 'table' ? new TouchedTables(feed, selector) : undefined;
    this.transform = feed.transform ? new Transform(feed.transform, functions(feed.transform), this.tables) : undefined;
    if (feed.tables.some(({ outer }) => outer))
      this.outerRows = feed.tables.map((table) => outerRows({ ...feed, tables: [table] }));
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
  *map(batch: Batch, { hashes, firstNumber = 0, only, checksKeys }: MapOptions = {}): Generator<RowChunk> {
    if (this.opened !== batch) this.scanner.open(batch);
    this.opened = undefined;
    this.tools.log.startBatch();
    this.hashes = hashes;
    this.firstNumber = firstNumber;
    const wantsKeys = this.isMerge || hashes !== undefined;
    this.checksKeys = !this.isMerge && (wantsKeys || checksKeys === true);
    this.writers = this.keys && wantsKeys ? [...this.tables, this.keys.writer] : this.tables;
    for (let next = 0; next < (only?.length ?? recordCount(batch)); ) {
      const chunk = emptyChunk();
      next = this.fill(chunk, batch, next, only);
      chunk.data = this.writers.map(({ out }) => out.contents());
      yield chunk;
    }
  }

  /** The keys of a rejected record of the batch that is being mapped, as far as they can be read. */
  keysOf(batch: Batch, index: number): TableKeys[] {
    if (this.isOuter(batch, index)) return [];
    this.keyReader ??= new KeyReader(this.feed, this.cursor);
    try {
      const record = this.reshaped(this.scanner.salvage(index));
      if (record === undefined) return [];
      this.enter(record, batch, index);
      const keys = this.keyReader.read(record, (table) => this.placeOf(batch, index, table), this.maxRowBytes);
      const touches = this.touchesOf(record, batch, index);
      const isTouched = (name: string): boolean =>
        touches?.[this.tables.findIndex(({ table }) => table.name === name)] === TOUCH.yes;
      return touches ? keys.filter(({ table }) => isTouched(table)) : keys;
    } catch (error) {
      if (error instanceof RecordError) return [];
      throw error;
    }
  }

  /** What it has met and read in all its batches, and the warnings of the last. */
  usage(): Usage {
    const { log } = this.tools;
    const matched = [...this.tables.flatMap((writer) => writer.matched()), ...log.found];
    return { ...usageOf(this.scanner.tree, matched), tools: log.usage() };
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
      if (this.keys && this.checksKeys && !this.finishKey(this.keys, index)) chunk.hasStrayRows = true;
      chunk.records.push(index);
      if (this.scanner.repairs) addRepairs(chunk.repairs, this.scanner.repairs);
      if (this.warnings?.length) this.tools.log.count(this.warnings, batch.firstRecord + index);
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
    const { tables, counts, keys } = this;
    const isOuter = this.isOuter(batch, index);
    const record = isOuter ? this.scanner.scan(index) : this.applyTools(this.scanner.scan(index));
    if (record === undefined) return false;
    const recordNumber = batch.firstRecord + index;
    this.enter(record, batch, index);

    let isDelete = false;
    if (keys && this.isMerge) {
      isDelete = keys.isDelete(record);
      counts[tables.length] = this.checkRows(keys.write(record, recordNumber, isDelete, this.maxRowBytes));
    } else if (keys && this.markedIn !== batch) {
      keys.markRead(record);
      this.markedIn = batch;
    }

    for (let table = 0, room = this.maxRowBytes; table < tables.length; table++) {
      const place = this.placeOf(batch, index, table);
      const hasNoRows = isDelete || !this.isFor(table, record, isOuter);
      counts[table] = hasNoRows ? 0 : this.checkRows(tables[table].write(record, place, recordNumber, room));
      room -= tables[table].out.length - this.starts[table];
    }
    if (!isDelete && this.transform && !this.transform.apply(this.starts, counts, recordNumber)) return false;
    if (!keys || !this.isMerge) return true;
    if (!isDelete) keys.checkFindsAllRows(tables, this.starts);
    // A transform may have given it rows in any table.
    const touches = this.touchesOf(record, batch, index)?.map((touch, table) =>
      counts[table] > 0 ? TOUCH.yes : touch,
    );
    if (touches) keys.addTouches(this.starts[tables.length], touches);
    return true;
  }

  /** Undefined if every record touches every table. */
  private touchesOf(record: number, batch: Batch, index: number): string[] | undefined {
    if (this.touched && this.isOuter(batch, index))
      return this.tables.map((_, table) => (this.isFor(table, record, true) ? TOUCH.yes : TOUCH.no));
    return this.touched?.of(record, (table) => this.placeOf(batch, index, table).progress);
  }

  private enter(record: number, batch: Batch, index: number): void {
    const { cursor } = this;
    cursor.selector.record = record;
    cursor.context =
      !this.isOuter(batch, index) && this.guard.check(this.scanner.contexts) ? this.scanner.contexts : -1;
    cursor.recordNumber = batch.firstRecord + index;
    cursor.batch = batch;
    cursor.attempt = (cursor.attempt + 1) & 0x3fffffff;
  }

  private placeOf(batch: Batch, index: number, table: number): Place {
    const { place } = this;
    const slot = this.placements[table];
    const at = index * batch.width + slot;
    place.progress = slot < 0 ? 0 : batch.records[at + Placement.Progress];
    place.position = slot < 0 ? 0 : batch.records[at + Placement.Position];
    return place;
  }

  private isOuter(batch: Batch, index: number): boolean {
    return this.outerRows !== undefined && outerIdOf(batch, index, 0) > 0;
  }

  /** An outer element goes only to its own tables, and no other record does. */
  private isFor(table: number, record: number, isOuter: boolean): boolean {
    const rows = this.outerRows?.[table];
    if (!rows) return true;
    return isOuter ? rows.some(({ steps }) => isAt(this.scanner.tree, record, steps)) : rows.length === 0;
  }

  /** Returns the element that the paths are to read, or undefined if the style sheet leaves the record out. */
  private applyTools(record: number): number | undefined {
    const { validate, checkRules } = this.tools;
    const { tree } = this.scanner;
    validate?.(tree, record);
    this.warnings = checkRules?.(tree, record);
    return this.reshaped(record);
  }

  private reshaped(record: number): number | undefined {
    const { reshape } = this.tools;
    const { tree } = this.scanner;
    if (!reshape) return record;
    tree.markAllAsRead(record);
    const markup = reshape(markupOf(tree, record));
    return markup === '' ? undefined : this.scanner.replace(markup);
  }

  /** Outside a merge, writes the key of the record that was just accepted. Returns whether it finds all its rows. */
  private finishKey(keys: MergeKeys, index: number): boolean {
    const { tables, hashes, counts, starts, cursor } = this;
    if (!hashes) keys.writer.out.length = starts[tables.length] = 0;
    try {
      const number = this.firstNumber + cursor.recordNumber;
      counts[tables.length] = this.checkRows(keys.write(cursor.selector.record, number, false, this.maxRowBytes));
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      // Only a merge needs the key, so the record is still good.
      keys.writer.out.length = starts[tables.length];
      counts[tables.length] = 0;
      return counts.every((rows) => rows === 0);
    }
    // The report counts a record's repairs and warnings, so such a record must be read each time.
    const isCounted = this.scanner.repairs || this.warnings?.length;
    if (hashes) keys.addHash(starts[tables.length], isCounted ? undefined : hashes, index);
    return keys.strayTable(tables, starts) === undefined;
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
