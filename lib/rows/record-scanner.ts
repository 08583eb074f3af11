import { type Batch, Slot } from '../batch/batch.ts';
import { bufferOf } from '../byte-buffer.ts';
import { LoadError, RecordError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { formatSize } from '../size.ts';
import { formatCount, quote } from '../text.ts';
import { Doctype } from '../xml/doctype.ts';
import type { RepairCounts, RepairPolicy } from '../xml/rewrite.ts';
import { completeChildren, escapeFaults, noRepairs, rewrite } from '../xml/rewrite.ts';
import { Scanner } from '../xml/scanner.ts';
import { type Mark, Tree } from '../xml/tree.ts';
import { XmlError } from '../xml/xml-error.ts';

/** What a DTD may add to a batch: this many times its size, and enough for some records that each reach their limit. */
const MAX_AMPLIFICATION = 1000;
const RECORDS_AT_LIMIT = 100;

/** Scans a batch's records into a tree, one at a time, each under its context (its ancestors and headers). */
export class RecordScanner {
  readonly tree: Tree;
  /** What was repaired in the last record, if it had to be rewritten. */
  repairs: RepairCounts | undefined;
  /** Counts the contexts that it has scanned, so it changes whenever the nodes outside the record do. */
  contexts = 0;
  private readonly scanner: Scanner;
  private body: Buffer = Buffer.alloc(0);
  private records: Int32Array = new Int32Array();
  private width = 0;
  private recordStart = 0;
  private expansionAllowed = 0;
  private contextStart = -1;
  private contextMark: Mark;

  constructor(private readonly feed: Pick<Feed, 'limits' | 'namespaces'> & RepairPolicy) {
    this.tree = new Tree(feed.namespaces);
    this.scanner = new Scanner(this.tree, feed.limits.depth);
    this.contextMark = this.tree.mark();
  }

  open(batch: Batch): void {
    const { tree } = this;
    tree.doctype = new Doctype(batch.declarations, this.feed.limits.entityExpansion);
    tree.input.length = 0;
    tree.input.append(batch.body);
    this.body = bufferOf(batch.body);
    this.records = batch.records;
    this.width = batch.width;
    this.contextStart = -1;
    const { entityExpansion, inflatedSize } = this.feed.limits;
    const forBatch = RECORDS_AT_LIMIT * entityExpansion + MAX_AMPLIFICATION * batch.body.length;
    this.expansionAllowed = Math.min(inflatedSize, this.scanner.totalExpansion + forBatch);
  }

  /** Leaves only a record's context in the tree. */
  scanContext(index: number): void {
    const { records, scanner, tree } = this;
    const contextStart = records[index * this.width + Slot.ContextStart];
    if (contextStart === this.contextStart && !scanner.needsRestart()) tree.reset(this.contextMark);
    else {
      scanner.restart(contextStart, records[index * this.width + Slot.ContextEnd]);
      this.contextStart = contextStart;
      this.contextMark = tree.mark();
      this.contexts++;
    }
  }

  /** Returns the record's element, or throws a RecordError. */
  scan(index: number): number {
    const end = this.records[index * this.width + Slot.End];
    this.scanContext(index);
    this.repairs = undefined;
    if (this.scanner.totalExpansion > this.expansionAllowed) throw this.tooMuchExpansion();
    this.recordStart = this.records[index * this.width + Slot.Start];
    try {
      return this.scanner.element(this.recordStart, end);
    } catch (error) {
      return this.scanRewritten(error, this.body.subarray(this.recordStart, end));
    }
  }

  /** Like `scan`, but for a record that is not well-formed it gives as much as can be trusted. That may have its key. */
  salvage(index: number): number {
    try {
      return this.scan(index);
    } catch (error) {
      if (!(error instanceof XmlError)) throw error;
    }
    const [start, end] = [Slot.Start, Slot.End].map((slot) => this.records[index * this.width + slot]);
    const escaped = Buffer.from(escapeFaults(this.body.toString('utf8', start, end)));
    try {
      return this.scanInstead(escaped);
    } catch (error) {
      if (!(error instanceof XmlError)) throw error;
      return this.scanInstead(
        Buffer.from(completeChildren(escaped.toString('utf8', 0, error.offset - this.recordStart))),
      );
    }
  }

  /** Puts a style sheet's result in the last record's place, and returns its element. */
  replace(markup: string): number {
    const { tree } = this;
    try {
      const element = markup.startsWith('<') ? this.scanInstead(Buffer.from(markup)) : undefined;
      if (element !== undefined && tree.endOffset(element) === tree.input.length) return element;
    } catch (error) {
      if (!(error instanceof XmlError)) throw error;
    }
    throw new RecordError(
      `The style sheet must give one element or nothing, but it gave ${quote(markup.slice(0, 80))}.`,
    );
  }

  /** The number of lines from the start of the last record to an offset in the tree's bytes. */
  linesTo(offset: number): number {
    return this.tree.linesBetween(this.recordStart, offset);
  }

  private tooMuchExpansion(): LoadError {
    const { inflatedSize } = this.feed.limits;
    const [amount, limit] =
      this.expansionAllowed === inflatedSize
        ? [`add more than ${formatSize(inflatedSize)} to the file`, 'inflatedSize']
        : [`make the records more than ${formatCount(MAX_AMPLIFICATION)} times as large`, 'entityExpansion'];
    return new LoadError(`The DTD's entities and defaults ${amount}. If that is meant, raise \`limits.${limit}\`.`);
  }

  private scanRewritten(error: unknown, record: Buffer): number {
    const { tree } = this;
    this.repairs ??= noRepairs();
    const rewritten = error instanceof XmlError && rewrite(record, error, this.feed, tree.doctype, this.repairs);
    if (!rewritten) throw error;
    this.scanner.totalExpansion += Math.max(0, rewritten.length - record.length);
    try {
      return this.scanInstead(rewritten);
    } catch (next) {
      return this.scanRewritten(next, rewritten);
    }
  }

  private scanInstead(record: Buffer): number {
    const { tree } = this;
    this.recordStart = this.body.length;
    tree.input.length = this.recordStart;
    tree.input.append(record);
    tree.reset(this.contextMark);
    return this.scanner.element(this.recordStart, tree.input.length);
  }
}
