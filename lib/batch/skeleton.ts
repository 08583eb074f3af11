import { LoadError, RecordError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { parseCountPath } from '../path/count-path.ts';
import type { Path } from '../path/path.ts';
import { isAt, Selector } from '../path/select.ts';
import { formatSize } from '../size.ts';
import type { WasmBuffer } from '../wasm/buffer.ts';
import { Byte, Field, Node } from '../wasm/layout.ts';
import { endOfName } from '../xml/bytes.ts';
import type { Doctype } from '../xml/doctype.ts';
import { noRepairs, rewrite } from '../xml/rewrite.ts';
import { Scanner } from '../xml/scanner.ts';
import type { Shape } from '../xml/shapes.ts';
import { type Mark, Tree } from '../xml/tree.ts';
import { XmlError } from '../xml/xml-error.ts';
import { Placement, placedTables } from './batch.ts';
import type { BatchBuilder } from './builder.ts';
import { CountReader } from './count-reader.ts';
import type { CountTally } from './count-tally.ts';
import { Headers } from './headers.ts';
import { type Location, Locator } from './locator.ts';
import { outerRows, outerSlotCount } from './outer.ts';

interface Checkpoint {
  mark: Mark;
  length: number;
}

interface Frame {
  node: number;
  line: number;
  before: Checkpoint;
  location: Location;
  /** It is, or contains, an element with the name of a record or a row. */
  hasRecordOrRow: boolean;
  /** Its `outer-id()`, once a record has needed it. */
  id?: number;
}

/** Limits on the collected paths, which must fit in one SQS message. */
const MAX_PATHS = 500;
const MAX_PATH_LENGTH = 400;

/**
 * The document without its records: the open elements, and the header elements that columns read. It checks that the
 * XML outside the records is well-formed. Its bytes are the context of the next record.
 */
export class Skeleton {
  /** Changes whenever `context` does. */
  version = 0;
  repairs = noRepairs();
  outerRecords = 0;
  /** The placements and outer ids of the record that was last accepted. */
  readonly placements: number[];
  readonly locator: Locator;
  private readonly text: WasmBuffer;
  private readonly tree: Tree;
  private readonly scanner: Scanner;
  private readonly selector: Selector;
  private readonly headers: Headers;
  private readonly counts: CountReader | undefined;
  private frames: Frame[] = [];
  private readonly notedShapes = new WeakSet<Shape>();
  private top: Frame;
  private headersSeenAt = -1;
  private readonly outerRows: Path;
  private readonly outerSlots: number;
  /** The last id for each depth and name, through all the documents of the file. */
  private readonly lastIds = new Map<string, number>();

  constructor(
    private readonly feed: Feed,
    /** Collects the paths of the elements and attributes outside the records. */
    private readonly paths: Set<string>,
    private readonly builder: Pick<BatchBuilder, 'add'>,
    tally?: CountTally,
  ) {
    this.outerRows = outerRows(feed);
    this.outerSlots = outerSlotCount(feed);
    this.placements = Array(placedTables(feed).length * Placement.Width + this.outerSlots).fill(0);
    this.tree = new Tree(feed.namespaces);
    this.text = this.tree.input;
    this.scanner = new Scanner(this.tree, feed.limits.depth);
    this.selector = new Selector(this.tree);
    this.locator = new Locator(feed, this.selector);
    this.headers = new Headers(feed, this.selector);
    this.counts =
      tally &&
      new CountReader(parseCountPath(tally.path, feed.namespaces), this.selector, tally, feed.limits.headerSize);
    this.top = this.startDocument();
  }

  /** Forgets the last document. */
  startDocument(): Frame {
    this.tree.reset();
    this.text.length = 0;
    this.headers.startDocument();
    this.counts?.startDocument();
    this.version++;
    this.top = {
      node: Node.Document,
      line: 1,
      before: this.checkpoint(),
      location: this.locator.locationWith(),
      hasRecordOrRow: false,
    };
    this.frames = [this.top];
    return this.top;
  }

  set doctype(doctype: Doctype) {
    this.tree.doctype = doctype;
  }

  /** The first namespaces that have been declared outside the records. */
  get namespaces(): string[] {
    return [...this.tree.scopes.met];
  }

  /** For a record that is a document of its own, like the one before it. */
  forgetSiblings(): void {
    this.top.location = this.locator.locationWith();
  }

  get depth(): number {
    return this.frames.length - 1;
  }

  get keepsContent(): boolean {
    return this.headers.keepsContent;
  }

  context(): Buffer {
    return this.text.contents();
  }

  innermost(): { name: string; line: number } {
    return { name: this.tree.shapeOf(this.top.node).name, line: this.top.line };
  }

  mayBeRecord(tag: Buffer): boolean {
    const name = tag.toString('utf8', 1, endOfName(tag, 1));
    return this.locator.mayBeRecord(name.slice(name.indexOf(':') + 1), this.top.location);
  }

  /**
   * Decides whether an element is a record. `xml` is its start tag or the whole element. For a record, returns the
   * progress to pass to `accept`. A malformed element counts as a record, so that a loader rejects it and it is not
   * silently lost.
   */
  examine(xml: Buffer, counts = true): number[] | undefined {
    const { location } = this.top;
    return this.temporarily((node) => {
      const isWellFormed = this.tryScan(xml);
      const bareTag = (): Buffer => Buffer.concat([xml.subarray(0, endOfName(xml, 1)), Buffer.from('/>')]);
      if (!isWellFormed && !this.tryScan(bareTag())) return [];
      const progress = this.locator.progressAt(node, location);
      if (isWellFormed && !this.locator.isRecord(progress)) return undefined;
      if (this.locator.looksInside) this.checkAncestors(node);
      if (counts) this.locator.count(node, location);
      return progress;
    });
  }

  accept(progress: number[]): void {
    this.top.hasRecordOrRow = true;
    this.locator.place(progress, this.top.location, this.placements);
    if (this.headersSeenAt === this.version) return;
    this.headers.noteRecord();
    this.writeOuterIds(this.placements, 1);
    this.headersSeenAt = this.version;
  }

  /** Call it for each record. */
  count(bytes: Buffer, start: number, end: number): void {
    const { counts } = this;
    counts?.noteRecord(counts.mayBeIn(bytes, start) && this.readCounts(counts, bytes.subarray(start, end)));
  }

  open(tag: Buffer, line: number): void {
    const { tree, locator, top: parent } = this;
    const before = this.checkpoint();
    const node = tree.end;
    this.scan(tag);
    this.notePaths(node);
    this.headers.open(node, line);
    this.counts?.open(node, tag);
    const location = locator.locationWith(locator.progressThrough(node, parent.location));
    this.top = {
      node,
      line,
      before,
      location,
      hasRecordOrRow: locator.looksInside && locator.isRecordOrRowName(tree.shapeOf(node).local),
    };
    this.frames.push(this.top);
    this.version++;
    if (tag[tag.length - 2] === Byte.Slash) this.leave();
    this.checkSize();
  }

  close(tag: Buffer): void {
    this.scan(tag);
    this.counts?.add(tag);
    this.leave();
  }

  /** Text, CDATA, a comment or a processing instruction. */
  content(xml: Buffer): void {
    const before = this.checkpoint();
    this.scan(xml);
    this.counts?.add(xml);
    if (!this.keepsContent) this.restore(before);
    else {
      this.version++;
      this.checkSize();
    }
  }

  finish(): void {
    this.headers.close();
    this.counts?.endDocument();
  }

  /** `nearest` is how many levels the innermost open element is above the record. */
  private writeOuterIds(slots: number[], nearest: number): void {
    for (let levels = nearest; levels < this.outerSlots; levels++) {
      const depth = this.depth + nearest - levels;
      slots[slots.length - 1 - levels] = depth > 0 ? this.idAt(depth) : 0;
    }
  }

  private idAt(depth: number): number {
    const frame = this.frames[depth];
    if (frame.id === undefined) {
      const name = `${depth} ${this.tree.shapeOf(frame.node).local}`;
      frame.id = (this.lastIds.get(name) ?? 0) + 1;
      this.lastIds.set(name, frame.id);
    }
    return frame.id;
  }

  /** What has been kept of the element that has just ended is the record, and what comes before it is the context. */
  private addOuterRecord({ before, line }: Frame): void {
    const placements = this.placements.map(() => 0);
    this.writeOuterIds(placements, 0);
    const bytes = this.text.contents();
    const context = { version: ++this.version, context: () => bytes.subarray(0, before.length), placements };
    this.builder.add(bytes, before.length, bytes.length, line, context);
    this.outerRecords++;
  }

  private leave(): void {
    if (this.outerRows.some(({ steps }) => isAt(this.tree, this.top.node, steps))) this.addOuterRecord(this.top);
    const closed = this.frames.pop() as Frame;
    this.top = this.frames[this.frames.length - 1];
    this.locator.count(closed.node, this.top.location);
    if (!this.headers.close()) this.restore(closed.before);
    const whole = this.counts?.close();
    if (this.counts && whole) this.readCounts(this.counts, whole);
    this.top.hasRecordOrRow ||= closed.hasRecordOrRow;
    if (this.locator.looksInside && this.depth > 0) this.rematch();
    this.version++;
  }

  private readCounts(counts: CountReader, element: Buffer): boolean {
    return this.temporarily((node) => this.tryScan(element) && counts.readWhole(node));
  }

  /** Forgets whatever `work` scans. It gets the number of the first such node. */
  private temporarily<T>(work: (node: number) => T): T {
    const before = this.checkpoint();
    const repairs = { ...this.repairs };
    try {
      return work(this.tree.end);
    } finally {
      this.restore(before);
      this.repairs = repairs;
    }
  }

  /** Matches the open element again after a child closes, since a predicate such as [country='UK'] may now be true. */
  private rematch(): void {
    const { node, location, hasRecordOrRow } = this.top;
    const progress = this.locator.progressThrough(node, this.frames[this.frames.length - 2].location);
    if (progress.every((bits, index) => bits === location.progress[index])) return;
    if (hasRecordOrRow) throw this.latePredicateError(node);
    location.progress = progress;
  }

  /** Records do not stay in the tree, so a predicate on an ancestor may not depend on one. */
  private checkAncestors(record: number): void {
    const { selector, frames } = this;
    selector.record = record;
    selector.readsOtherRecords = false;
    const dependent = frames.slice(1).find(({ node }, outer) => {
      this.locator.progressThrough(node, frames[outer].location);
      return selector.readsOtherRecords;
    });
    selector.record = Node.StillOpen;
    if (dependent) throw this.latePredicateError(dependent.node);
  }

  private latePredicateError(element: number): LoadError {
    return new LoadError(
      `A predicate on <${this.tree.shapeOf(element).name}> is settled only here or later, too late for elements that depend on it. ` +
        'Point `records` at that element, and select the rest with `rows`.',
    );
  }

  private tryScan(xml: Buffer): boolean {
    const before = this.checkpoint();
    try {
      this.scan(xml, true);
      return true;
    } catch (error) {
      if (!(error instanceof RecordError)) throw error;
      this.restore(before);
      return false;
    }
  }

  /** Appends `xml` and checks that it is well-formed. An XmlError's offset is relative to `xml`. */
  private scan(xml: Buffer, expandsMarkup = false): void {
    const { text, tree, scanner } = this;
    const before = this.checkpoint();
    text.append(xml);
    try {
      if (scanner.needsRestart()) scanner.restart(0, before.length);
      scanner.expansion = 0;
      scanner.scan(before.length, text.length);
    } catch (error) {
      if (!(error instanceof XmlError)) throw error;
      // Outside a record, an entity may expand to records, so the cutter must expand it.
      const isForCutter = error.rewritable === 'markup entity' && !expandsMarkup;
      const rewritten = isForCutter ? undefined : rewrite(xml, error, this.feed, tree.doctype, this.repairs);
      this.restore(before);
      if (!rewritten) throw new XmlError(error.message, error.offset - before.length, error.rewritable);
      this.scan(rewritten, expandsMarkup);
    }
  }

  private notePaths(element: number): void {
    const { tree, paths } = this;
    for (let node = element; node < tree.end && paths.size < MAX_PATHS; node += Field.Width) {
      const shape = tree.shapeOf(node);
      if (this.notedShapes.has(shape)) continue;
      this.notedShapes.add(shape);
      const path = tree.shapes.pathOf(shape);
      if (path.length <= MAX_PATH_LENGTH) paths.add(path);
    }
  }

  private checkSize(): void {
    const { headerSize } = this.feed.limits;
    if (this.text.length <= headerSize) return;
    throw new LoadError(
      `The open tags, and the header elements that columns read, pass ${formatSize(headerSize)}. ` +
        'Narrow the paths that leave the record, or raise `limits.headerSize`.',
    );
  }

  private checkpoint(): Checkpoint {
    return { mark: this.tree.mark(), length: this.text.length };
  }

  private restore({ mark, length }: Checkpoint): void {
    this.tree.reset(mark);
    this.text.length = length;
  }
}
