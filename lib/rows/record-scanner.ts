import { type Batch, Slot } from '../batch/batch.ts';
import { bufferOf } from '../byte-buffer.ts';
import type { Feed } from '../feed/feed.ts';
import { Doctype } from '../xml/doctype.ts';
import { rewrite } from '../xml/rewrite.ts';
import { Scanner } from '../xml/scanner.ts';
import { type Mark, Tree } from '../xml/tree.ts';
import { XmlError } from '../xml/xml-error.ts';

/** Scans a batch's records into a tree, one at a time, each under its context (its ancestors and headers). */
export class RecordScanner {
  readonly tree: Tree;
  /** Forbidden characters that were stripped or replaced in the last record. */
  replacedCharacters = 0;
  /** Counts the contexts that it has scanned, so it changes whenever the nodes outside the record do. */
  contexts = 0;
  private readonly scanner: Scanner;
  private body: Buffer = Buffer.alloc(0);
  private records: Int32Array = new Int32Array();
  private width = 0;
  private recordStart = 0;
  private contextStart = -1;
  private contextMark: Mark;

  constructor(private readonly feed: Pick<Feed, 'limits' | 'forbiddenCharacters' | 'namespaces'>) {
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
    this.replacedCharacters = 0;
    this.recordStart = this.records[index * this.width + Slot.Start];
    try {
      return this.scanner.element(this.recordStart, end);
    } catch (error) {
      return this.scanRewritten(error, this.body.subarray(this.recordStart, end));
    }
  }

  /** The number of lines from the start of the last record to an offset in the tree's bytes. */
  linesTo(offset: number): number {
    return this.tree.linesBetween(this.recordStart, offset);
  }

  private scanRewritten(error: unknown, record: Buffer): number {
    const { tree } = this;
    const rewritten = error instanceof XmlError && rewrite(record, error, this.feed.forbiddenCharacters, tree.doctype);
    if (!rewritten) throw error;
    this.replacedCharacters += rewritten.characters;
    this.recordStart = this.body.length;
    tree.input.length = this.recordStart;
    tree.input.append(rewritten.xml);
    tree.reset(this.contextMark);
    try {
      return this.scanner.element(this.recordStart, tree.input.length);
    } catch (next) {
      return this.scanRewritten(next, rewritten.xml);
    }
  }
}
