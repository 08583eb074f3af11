import { type Batch, Slot } from '../batch/batch.ts';
import { bufferOf } from '../byte-buffer.ts';
import type { Feed } from '../feed/feed.ts';
import { Doctype, NO_DECLARATIONS } from '../xml/doctype.ts';
import { rewrite } from '../xml/rewrite.ts';
import { Scanner } from '../xml/scanner.ts';
import { type Mark, Tree } from '../xml/tree.ts';
import { XmlError } from '../xml/xml-error.ts';
import { linesBetween } from './reject.ts';

/** Scans a batch's records into a tree, one at a time, each under its context (its ancestors and headers). */
export class RecordScanner {
  readonly tree: Tree;
  /** Forbidden characters that were stripped or replaced in the last record. */
  replacedCharacters = 0;
  private readonly scanner: Scanner;
  private body: Buffer = Buffer.alloc(0);
  private records: Int32Array = new Int32Array();
  private width = 0;
  private recordStart = 0;
  private contextStart = -1;
  private contextMark: Mark;

  constructor(private readonly feed: Pick<Feed, 'limits' | 'forbiddenCharacters'>) {
    this.tree = new Tree(new Doctype(NO_DECLARATIONS, 0));
    this.scanner = new Scanner(this.tree, feed.limits.depth);
    this.contextMark = this.tree.mark();
  }

  open(batch: Batch): void {
    this.tree.doctype = new Doctype(batch.declarations, this.feed.limits.entityExpansion);
    this.body = bufferOf(batch.body);
    this.records = batch.records;
    this.width = batch.width;
    this.contextStart = -1;
  }

  /** Returns the record's element, or throws a RecordError. */
  scan(index: number): number {
    const { records, scanner, tree, body } = this;
    const slots = index * this.width;
    const contextStart = records[slots + Slot.ContextStart];
    const contextEnd = records[slots + Slot.ContextEnd];
    if (contextStart === this.contextStart && !scanner.hasTooManyShapes()) tree.reset(this.contextMark);
    else {
      scanner.restart(body, contextStart, contextEnd);
      this.contextStart = contextStart;
      this.contextMark = tree.mark();
    }
    this.replacedCharacters = 0;
    this.recordStart = records[slots + Slot.Start];
    try {
      return scanner.element(this.recordStart, records[slots + Slot.End]);
    } catch (error) {
      return this.scanRewritten(
        error,
        body.subarray(contextStart, contextEnd),
        body.subarray(this.recordStart, records[slots + Slot.End]),
      );
    }
  }

  /** The number of lines from the start of the last record to an offset in the tree's bytes. */
  linesTo(offset: number): number {
    return linesBetween(this.tree.bytes, this.recordStart, offset);
  }

  private scanRewritten(error: unknown, context: Buffer, record: Buffer): number {
    const rewritten =
      error instanceof XmlError && rewrite(record, error, this.feed.forbiddenCharacters, this.tree.doctype);
    if (!rewritten) throw error;
    this.replacedCharacters += rewritten.characters;
    this.contextStart = -1;
    this.recordStart = context.length;
    const bytes = Buffer.concat([context, rewritten.xml]);
    this.scanner.restart(bytes, 0, context.length);
    try {
      return this.scanner.element(context.length, bytes.length);
    } catch (next) {
      return this.scanRewritten(next, context, rewritten.xml);
    }
  }
}
