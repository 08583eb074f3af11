import { LoadError, RecordError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { formatSize, KB } from '../size.ts';
import type { Warn } from '../source/source.ts';
import { formatCount } from '../text.ts';
import { Byte, Result } from '../wasm/layout.ts';
import { endOfName, isSpace, NAME_BYTES } from '../xml/bytes.ts';
import type { Doctype } from '../xml/doctype.ts';
import { expandMarkupEntities } from '../xml/rewrite.ts';
import { malformed, XmlError } from '../xml/xml-error.ts';
import type { Origin } from './batch.ts';
import type { BatchBuilder } from './builder.ts';
import { CountTally } from './count-tally.ts';
import { Prolog } from './prolog.ts';
import { Skeleton } from './skeleton.ts';
import { Window } from './window.ts';

/**
 * The result of matching the last record. It is reused for the next element of that name, until the skeleton changes.
 */
interface CachedRecordMatch {
  version: number;
  name: Buffer;
  progress: number[];
  dependsOnNamespaces: boolean;
}

const SMALL_ENTRY = 256 * KB;
/** CDATA, a DOCTYPE or an XML declaration. */
const AFTER_ROOT = /^<(?:!\[|!D|\?xml\s)/;
/** All that may follow a root element. */
const MISCELLANY = /^(?:[ \t\r\n]|<!--(?:(?!-->).)*-->|<\?(?!xml\s)(?:(?!\?>).)*\?>)*$/s;

/**
 * Cuts UTF-8 documents into records. The result depends only on the bytes, not on how they are split into chunks.
 */
export class Cutter {
  private readonly window = new Window();
  readonly skeleton: Skeleton;
  /** For a feed with a `recordCount`. */
  readonly tally: CountTally | undefined;
  private readonly prolog: Prolog;
  private origin: Origin = { file: '', entry: null };
  /** Undefined until the root element. */
  private doctype: Doctype | undefined;
  private cachedMatch: CachedRecordMatch | undefined;
  private root: 'none' | 'record' | 'other' = 'none';
  private isFirstDocument = true;
  private isComplete = false;
  /** The pending bytes needed before an incomplete token is parsed again. Doubling it keeps the total work linear. */
  private retryAtBytes = 0;
  /** Bytes produced by expanding entities outside the records. */
  private expandedBytes = 0;

  constructor(
    private readonly feed: Feed,
    private readonly builder: BatchBuilder,
    skeletonPaths: Set<string>,
    warn: Warn = () => {},
  ) {
    this.tally = feed.recordCount === undefined ? undefined : new CountTally(feed.recordCount);
    this.skeleton = new Skeleton(feed, skeletonPaths, builder, this.tally);
    const checkSection = (end: number): void => void this.consume(end, (section) => this.skeleton.content(section));
    this.prolog = new Prolog(feed, this.window, checkSection, warn);
  }

  /** Forgets the last entry. */
  startEntry(origin: Origin): void {
    this.origin = origin;
    this.window.clear();
    this.isComplete = false;
    this.retryAtBytes = 0;
    this.startDocument(true);
  }

  /** The last line of the input so far. Do not call `cut` after this. */
  lastLine(): number {
    return this.window.lineAt(this.window.bytes.length);
  }

  /** Takes the next chunk, or undefined at the end. Then call `cut` until it returns false. */
  push(chunk: Buffer | undefined): void {
    if (chunk) this.window.append(chunk);
    else this.isComplete = true;
  }

  /** Cuts until a batch is finished, and returns true, or until the input runs out. */
  cut(): boolean {
    const { window, builder } = this;
    if (window.pending < this.retryAtBytes && !this.isComplete) return false;
    this.retryAtBytes = 0;
    try {
      while (window.pending > 0 && (this.doctype ? this.cutToken() : this.readProlog()))
        if (builder.hasFinished) return true;
      this.checkSize(window.bytes.length);
      this.retryAtBytes = Math.min(2 * window.pending, this.feed.limits.recordSize + 1);
      if (this.isComplete) this.finish();
      return false;
    } catch (error) {
      if (!(error instanceof RecordError || error instanceof LoadError)) throw error;
      throw new LoadErrorAtLine(
        error.message,
        window.lineAt(error instanceof XmlError ? error.offset : window.at),
        error,
      );
    }
  }

  private startDocument(isFirst: boolean): void {
    this.skeleton.startDocument();
    this.prolog.start(isFirst);
    this.doctype = undefined;
    this.root = 'none';
    this.isFirstDocument = isFirst;
  }

  private get takesManyDocuments(): boolean {
    return this.feed.documents === 'many' || this.prolog.isOfRejects;
  }

  /** Returns false if it needs more input. */
  private readProlog(): boolean {
    this.doctype = this.prolog.read(this.isComplete);
    if (!this.doctype) return false;
    this.builder.startDocument(this.origin, this.doctype.declarations);
    this.skeleton.doctype = this.doctype;
    this.tally?.startDocument(this.origin.entry, this.prolog.isOfRejects);
    return true;
  }

  /** Call it after a root element. Returns false if it needs more input. */
  private startNextDocument(): boolean {
    const { window, skeleton } = this;
    const { bytes } = window;
    while (window.pending > 0 && isSpace(bytes[window.at])) window.at++;
    if (window.pending < 2 && !this.isComplete) return false;
    // An event log has millions of records with nothing between them, which leave nothing to forget.
    const isBare = bytes[window.at] === Byte.Less && NAME_BYTES[bytes[window.at + 1]] === 1;
    if (isBare && this.root === 'record' && !this.prolog.hadDoctype) {
      skeleton.forgetSiblings();
      this.root = 'none';
    } else {
      skeleton.finish();
      this.startDocument(false);
    }
    return true;
  }

  /** Returns false if the token is incomplete. */
  private cutToken(): boolean {
    const { skeleton, window } = this;
    const { bytes, at } = window;
    if (skeleton.depth === 0 && this.root !== 'none' && this.takesManyDocuments) return this.startNextDocument();
    if (bytes[at] !== Byte.Less) return this.cutText();
    if (at + 1 === bytes.length) return false;
    const kind = bytes[at + 1];
    if (kind === Byte.Slash) return this.consume(window.endOfTag(at), (tag) => skeleton.close(tag));
    if (kind !== Byte.Bang && kind !== Byte.Question) return this.cutElement();
    if (skeleton.depth === 0 && AFTER_ROOT.test(bytes.toString('latin1', at, at + 6))) throw afterRoot(bytes, at);
    return this.consume(window.endOfSection(at), (section) => skeleton.content(section));
  }

  private cutText(): boolean {
    const { skeleton, window } = this;
    const { bytes } = window;
    let { at } = window;
    if (!skeleton.keepsContent) {
      while (at < bytes.length && isSpace(bytes[at])) at++;
      window.at = at;
      if (at === bytes.length || bytes[at] === Byte.Less) return true;
    }
    if (skeleton.depth === 0) throw afterRoot(bytes, at);
    const end = bytes.indexOf(Byte.Less, at);
    try {
      return this.consume(end, (text) => skeleton.content(text));
    } catch (error) {
      if (!(error instanceof XmlError && error.rewritable === 'markup entity' && this.doctype)) throw error;
      const markup = Buffer.from(expandMarkupEntities(bytes.toString('utf8', at, end), this.doctype));
      this.expandedBytes += markup.length;
      checkInflatedSize(this.expandedBytes, this.feed);
      window.replace(end, markup);
      return true;
    }
  }

  private cutElement(): boolean {
    const { skeleton, window } = this;
    const { bytes, at: start } = window;
    const isRoot = skeleton.depth === 0;
    if (isRoot && this.root !== 'none') throw afterRoot(bytes, start);
    // What follows a record that is a whole entry belongs to it, so wait for a small entry's end.
    if (isRoot && this.isWholeEntry && !this.isComplete && window.pending < SMALL_ENTRY) return false;
    let progress = this.reuseCachedMatch(skeleton);
    let end = progress ? window.endOfElement(start) : window.endOfTag(start);
    if (end === Result.Incomplete) return false;

    if (!progress) {
      const tagEnd = end;
      if (skeleton.mayBeRecord(bytes.subarray(start, tagEnd))) {
        // `examine` counts the element among its siblings, so call it only once, when the element is complete.
        end = window.endOfElement(start);
        if (end === Result.Incomplete && !this.isRuledOutByStartTag(skeleton, tagEnd)) return false;
        if (end !== Result.Incomplete)
          progress = skeleton.examine(bytes.subarray(start, skeleton.locator.looksInside ? end : tagEnd));
      }
      if (isRoot) this.root = 'other';
      if (!progress) return this.consume(tagEnd, (tag) => skeleton.open(tag, window.lineAt(start)));
      this.cacheMatch(skeleton, progress, tagEnd);
    }

    if (isRoot) this.root = 'record';
    const hasJunk = isRoot && this.isWholeEntry && this.isComplete && !MISCELLANY.test(bytes.toString('latin1', end));
    this.addRecord(hasJunk ? bytes.length : end, progress);
    return true;
  }

  /** Whether a root that is a record would be all of an archive's entry. If the entry is broken, that is then a reject. */
  private get isWholeEntry(): boolean {
    return this.origin.entry !== null && !this.takesManyDocuments;
  }

  private addRecord(end: number, progress: number[]): void {
    const { skeleton, window } = this;
    this.checkSize(end);
    skeleton.accept(progress);
    skeleton.count(window.bytes, window.at, end);
    this.builder.add(window.bytes, window.at, end, window.lineAt(window.at), skeleton);
    window.at = end;
  }

  /** Whether the start tag alone shows that this is not a record. A large element then need not be buffered whole. */
  private isRuledOutByStartTag(skeleton: Skeleton, tagEnd: number): boolean {
    const { bytes, at } = this.window;
    return !skeleton.locator.looksInside && skeleton.examine(bytes.subarray(at, tagEnd), false) === undefined;
  }

  private reuseCachedMatch({ version }: Skeleton): number[] | undefined {
    const { cachedMatch } = this;
    if (cachedMatch?.version !== version) return undefined;
    const { bytes, at } = this.window;
    const { name } = cachedMatch;
    if (at + name.length + 1 >= bytes.length || NAME_BYTES[bytes[at + 1 + name.length]] === 1) return undefined;
    for (let index = 0; index < name.length; index++) if (name[index] !== bytes[at + 1 + index]) return undefined;
    return cachedMatch.dependsOnNamespaces && this.declaresNamespace(this.window.endOfTag(at))
      ? undefined
      : cachedMatch.progress;
  }

  private cacheMatch({ locator, version }: Skeleton, progress: number[], tagEnd: number): void {
    const { bytes, at } = this.window;
    const name = Buffer.from(bytes.subarray(at + 1, endOfName(bytes, at + 1)));
    const dependsOnNamespaces = locator.hasPrefixes || name.includes(Byte.Colon);
    const isReusable =
      locator.isRecord(progress) && !locator.hasPredicates && !(dependsOnNamespaces && this.declaresNamespace(tagEnd));
    this.cachedMatch = isReusable ? { version, name, progress, dependsOnNamespaces } : undefined;
  }

  private declaresNamespace(tagEnd: number): boolean {
    return tagEnd === Result.Incomplete || this.window.bytes.subarray(this.window.at, tagEnd).includes('xmlns');
  }

  /** Passes the token that ends at `end` to `take`, and moves past it. Returns false if the token is incomplete. */
  private consume(end: number, take: (token: Buffer) => void): boolean {
    if (end === Result.Incomplete) return false;
    this.checkSize(end);
    const { window } = this;
    try {
      take(window.bytes.subarray(window.at, end));
    } catch (error) {
      throw error instanceof XmlError
        ? new XmlError(error.message, Math.min(window.at + error.offset, end), error.rewritable)
        : error;
    }
    window.at = end;
    return true;
  }

  private checkSize(end: number): void {
    const { recordSize } = this.feed.limits;
    if (end - this.window.at <= recordSize) return;
    throw new LoadError(
      `${this.describePending()} is larger than ${formatSize(recordSize)}. Check that it is closed, ` +
        'point `records` at something smaller, or raise `limits.recordSize`.',
    );
  }

  private finish(): void {
    const { skeleton, window } = this;
    const mayBeRecord = (): boolean =>
      skeleton.locator.takesOnlyRoots || skeleton.mayBeRecord(window.bytes.subarray(window.at));
    if (this.doctype && this.root === 'none' && this.isWholeEntry && window.pending > 0 && mayBeRecord())
      this.addRecord(window.bytes.length, []);
    const remedy = 'It is truncated, or an end tag is missing. Get a complete copy.';
    if (window.pending > 0) throw new LoadError(`${this.describePending()} never ends: the file ends first. ${remedy}`);
    if (!this.doctype && (this.isFirstDocument || this.prolog.hasStarted))
      throw new LoadError(`The file ends before its root element. ${remedy}`);
    if (skeleton.depth > 0) {
      const { name, line } = skeleton.innermost();
      throw new LoadError(`The file ends inside <${name}>, which opened on line ${formatCount(line)}. ${remedy}`);
    }
    skeleton.finish();
  }

  private describePending(): string {
    const { bytes, at } = this.window;
    const name =
      bytes[at] === Byte.Less ? bytes.toString('utf8', at + 1, Math.min(endOfName(bytes, at + 1), at + 80)) : '';
    return name ? `The <${name}> that starts here` : 'What starts here';
  }
}

export function checkInflatedSize(bytes: number, { limits: { inflatedSize } }: Feed): void {
  if (bytes <= inflatedSize) return;
  throw new LoadError(
    `The file holds more than ${formatSize(inflatedSize)} of XML. If that is meant, raise \`limits.inflatedSize\`.`,
  );
}

/** An error at a known line of the document. */
export class LoadErrorAtLine extends LoadError {
  constructor(
    message: string,
    readonly line: number,
    cause?: Error,
  ) {
    super(message, { cause });
  }
}

function afterRoot(bytes: Buffer, at: number): XmlError {
  return malformed(
    'content after the root element (for documents one after another, or elements with no root, set `documents: many` in the feed)',
    bytes,
    at,
    bytes.length,
  );
}
