import { LoadError, RecordError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { formatSize } from '../size.ts';
import { formatCount } from '../text.ts';
import { endOfElement, endOfSection, endOfStartTag, findByte, INCOMPLETE } from '../xml/boundaries.ts';
import { Byte, endOfName, isSpace, NAME_BYTES, startsWith } from '../xml/bytes.ts';
import type { Doctype } from '../xml/doctype.ts';
import { expandMarkupEntities } from '../xml/rewrite.ts';
import { malformed, XmlError } from '../xml/xml-error.ts';
import type { BatchBuilder } from './builder.ts';
import { Prolog } from './prolog.ts';
import { Skeleton } from './skeleton.ts';
import { Window } from './window.ts';

/** The last record, whose decision holds for the next one of the same name while the skeleton stays as it is. */
interface CachedRecordMatch {
  version: number;
  name: Buffer;
  progress: number[];
  dependsOnNamespaces: boolean;
}

/** Cuts one UTF-8 document at its records' boundaries. Where it cuts depends on the bytes alone, not on how they arrive. */
export class Cutter {
  private readonly window = new Window();
  private readonly prolog: Prolog;
  private skeleton: Skeleton | undefined;
  private doctype: Doctype | undefined;
  private cachedMatch: CachedRecordMatch | undefined;
  private hasRoot = false;
  private isComplete = false;
  /** A token that is cut off is tried again only once the window has doubled, which keeps the work linear. */
  private wanted = 0;
  /** Bytes that entities have made outside the records. */
  private expanded = 0;

  constructor(
    private readonly feed: Feed,
    private readonly entry: string | null,
    private readonly builder: BatchBuilder,
    private readonly skeletonPaths: Set<string>,
  ) {
    this.prolog = new Prolog(feed, this.window);
  }

  get replacedCharacters(): number {
    return this.skeleton?.replacedCharacters ?? 0;
  }

  /** The line that the input has reached. Nothing more may be cut afterwards. */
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
    if (window.pending < this.wanted && !this.isComplete) return false;
    this.wanted = 0;
    try {
      const skeleton = this.skeleton ?? this.readProlog();
      while (skeleton && window.pending > 0 && this.cutToken(skeleton)) if (builder.hasFinished) return true;
      this.checkSize(window.bytes.length);
      this.wanted = Math.min(2 * window.pending, this.feed.limits.recordSize + 1);
      if (this.isComplete) this.finish();
      return false;
    } catch (error) {
      if (!(error instanceof RecordError || error instanceof LoadError)) throw error;
      throw new LoadErrorAtLine(error.message, window.lineAt(error instanceof XmlError ? error.offset : window.at));
    }
  }

  private readProlog(): Skeleton | undefined {
    this.doctype = this.prolog.read(this.isComplete);
    if (!this.doctype) return undefined;
    this.builder.startDocument(this.entry, this.doctype.declarations);
    this.skeleton = new Skeleton(this.feed, this.doctype, this.skeletonPaths);
    return this.skeleton;
  }

  /** Returns false if the token has not arrived whole. */
  private cutToken(skeleton: Skeleton): boolean {
    const { bytes, at } = this.window;
    if (bytes[at] !== Byte.Less) return this.cutText(skeleton);
    if (at + 1 === bytes.length) return false;
    const kind = bytes[at + 1];
    if (kind === Byte.Slash) return this.pass(endOfStartTag(bytes, at), (tag) => skeleton.close(tag));
    if (kind !== Byte.Bang && kind !== Byte.Question) return this.cutElement(skeleton);
    if (skeleton.depth === 0 && startsWith(bytes, at, '<![')) throw afterRoot(bytes, at);
    return this.pass(endOfSection(bytes, at), (section) => skeleton.content(section));
  }

  private cutText(skeleton: Skeleton): boolean {
    const { window } = this;
    const { bytes } = window;
    let { at } = window;
    if (!skeleton.keepsContent) {
      while (at < bytes.length && isSpace(bytes[at])) at++;
      window.at = at;
      if (at === bytes.length || bytes[at] === Byte.Less) return true;
    }
    if (skeleton.depth === 0) throw afterRoot(bytes, at);
    const end = findByte(bytes, Byte.Less, at);
    try {
      return this.pass(end, (text) => skeleton.content(text));
    } catch (error) {
      if (!(error instanceof XmlError && error.rewritable === 'markup entity' && this.doctype)) throw error;
      const markup = Buffer.from(expandMarkupEntities(bytes.toString('utf8', at, end), this.doctype));
      this.expanded += markup.length;
      checkInflatedSize(this.expanded, this.feed);
      window.replace(end, markup);
      return true;
    }
  }

  private cutElement(skeleton: Skeleton): boolean {
    const { window } = this;
    const { bytes, at: start } = window;
    if (skeleton.depth === 0 && this.hasRoot) throw afterRoot(bytes, start);
    let progress = this.reuseCachedMatch(skeleton);
    let end = progress ? endOfElement(bytes, start, window.view) : endOfStartTag(bytes, start);
    if (end === INCOMPLETE) return false;

    if (!progress) {
      const tagEnd = end;
      if (skeleton.mayBeRecord(bytes.subarray(start, tagEnd))) {
        // Examining counts the element among its siblings, so it must not happen twice.
        end = endOfElement(bytes, start, window.view);
        if (end === INCOMPLETE && !this.isSurelyNoRecord(skeleton, tagEnd)) return false;
        if (end !== INCOMPLETE)
          progress = skeleton.examine(bytes.subarray(start, skeleton.locator.looksInside ? end : tagEnd));
      }
      this.hasRoot = true;
      if (!progress) return this.pass(tagEnd, (tag) => skeleton.open(tag, window.lineAt(start)));
      this.cacheMatch(skeleton, progress, tagEnd);
    }

    this.checkSize(end);
    skeleton.accept(progress);
    this.builder.add(bytes, start, end, window.lineAt(start), skeleton);
    window.at = end;
    return true;
  }

  /** Spares a large element, which has a record's name but fails a test on its start tag, from being held whole. */
  private isSurelyNoRecord(skeleton: Skeleton, tagEnd: number): boolean {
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
    return cachedMatch.dependsOnNamespaces && this.declaresNamespace(endOfStartTag(bytes, at))
      ? undefined
      : cachedMatch.progress;
  }

  private cacheMatch({ locator, version }: Skeleton, progress: number[], tagEnd: number): void {
    const { bytes, at } = this.window;
    const name = Buffer.from(bytes.subarray(at + 1, endOfName(bytes, at + 1)));
    const dependsOnNamespaces = locator.hasPrefixes || name.includes(Byte.Colon);
    const isGeneral =
      locator.isRecord(progress) && !locator.hasPredicates && !(dependsOnNamespaces && this.declaresNamespace(tagEnd));
    this.cachedMatch = isGeneral ? { version, name, progress, dependsOnNamespaces } : undefined;
  }

  private declaresNamespace(tagEnd: number): boolean {
    return tagEnd === INCOMPLETE || this.window.bytes.subarray(this.window.at, tagEnd).includes('xmlns');
  }

  /** Gives the skeleton the token that ends at `end`. */
  private pass(end: number, take: (token: Buffer) => void): boolean {
    if (end === INCOMPLETE) return false;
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
    const remedy = 'It is truncated, or an end tag is missing. Get a complete copy.';
    if (window.pending > 0) throw new LoadError(`${this.describePending()} never ends: the file ends first. ${remedy}`);
    if (!skeleton) throw new LoadError(`The file ends before its root element. ${remedy}`);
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

/** A fault at a known line of the document. */
export class LoadErrorAtLine extends LoadError {
  constructor(
    message: string,
    readonly line: number,
  ) {
    super(message);
  }
}

function afterRoot(bytes: Buffer, at: number): XmlError {
  return malformed(
    'content after the root element (send each document as its own file or entry)',
    bytes,
    at,
    bytes.length,
  );
}
