import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { formatSize } from '../size.ts';
import { AUTO, declaredEncoding } from '../source/encoding.ts';
import type { Warn } from '../source/source.ts';
import { quote } from '../text.ts';
import { Byte, Result } from '../wasm/layout.ts';
import { isSpace, startsWith } from '../xml/bytes.ts';
import { Doctype } from '../xml/doctype.ts';
import { readDeclarations } from '../xml/dtd.ts';
import { malformed } from '../xml/xml-error.ts';
import type { Window } from './window.ts';

const BYTE_ORDER_MARK = '\xef\xbb\xbf';
const DECLARATION = /^<\?xml(?:\s+(?:version|encoding|standalone)\s*=\s*(?:"[^"]*"|'[^']*'))*\s*\?>$/;

/** Reads what comes before a root element. One serves all the documents of a file. */
export class Prolog {
  /** Whether it has read anything that promises a root element. */
  hasStarted = false;
  /** The file was written by `rejects --xml`, which may have needed several documents. */
  isOfRejects = false;
  private doctype: string | undefined;
  private isAtStart = true;
  private isFurther = false;
  /** The encoding that the entry is read in, if its first declaration decides that. */
  private encoding: string | undefined;
  /** Most documents of a file have the same DOCTYPE. */
  private last: { text: string | undefined; doctype: Doctype } | undefined;

  constructor(
    private readonly feed: Feed,
    private readonly window: Window,
    /** Checks the comment or processing instruction that ends at an offset of the window. */
    private readonly checkSection: (end: number) => void,
    private readonly warn: Warn,
  ) {}

  get hadDoctype(): boolean {
    return this.doctype !== undefined;
  }

  /** `isFirst` is false for a further document in the same entry. */
  start(isFirst: boolean): void {
    if (isFirst) this.isOfRejects = false;
    this.doctype = undefined;
    this.isAtStart = true;
    this.isFurther = !isFirst;
    this.hasStarted = false;
    this.encoding = isFirst ? undefined : (this.encoding ?? 'UTF-8');
  }

  /** Reads as far as it can. Returns the document's DTD once it reaches the root element. */
  read(isComplete: boolean): Doctype | undefined {
    const { window } = this;
    const { bytes } = window;
    while (window.pending >= (isComplete ? 1 : '<!DOCTYPE'.length)) {
      const start = window.at;
      if (isSpace(bytes[start])) window.at++;
      else if (startsWith(bytes, start, BYTE_ORDER_MARK)) window.at += BYTE_ORDER_MARK.length;
      else if (bytes[start] !== Byte.Less) throw malformed('text before the root element', bytes, start, bytes.length);
      else if (bytes[start + 1] === Byte.Bang || bytes[start + 1] === Byte.Question) {
        if (!this.readMarkup(start)) break;
      } else return this.doctypeFor(this.doctype);
    }
    return undefined;
  }

  private doctypeFor(text: string | undefined): Doctype {
    if (!this.last || this.last.text !== text) {
      const { dtd, limits } = this.feed;
      const doctype = new Doctype(
        readDeclarations(text, dtd, limits.entityExpansion, this.warn),
        limits.entityExpansion,
      );
      doctype.checkDefaults();
      this.last = { text, doctype };
    }
    return this.last.doctype;
  }

  /** The whole entry has been decoded by its first declaration. */
  private checkEncoding(declaration: string): void {
    const declared = declaredEncoding(declaration);
    const plain = (name: string): string =>
      name
        .toLowerCase()
        .replace(/[-_]/g, '')
        .replace(/^(?:us)?ascii$/, 'utf8');
    this.encoding ??= declared;
    if ((this.feed.encoding ?? AUTO) !== AUTO || plain(declared) === plain(this.encoding)) return;
    throw new LoadError(
      `This document declares ${quote(declared)}, and the first one ${quote(this.encoding)}. Send them as separate files or ` +
        'entries. If they are all really in one encoding, set `encoding` in the feed.',
    );
  }

  private readMarkup(start: number): boolean {
    const { window } = this;
    const { bytes } = window;
    const { headerSize } = this.feed.limits;
    const isDoctype = this.doctype === undefined && startsWith(bytes, start, '<!DOCTYPE');
    const end = isDoctype ? this.endOfDoctype(start) : window.endOfSection(start);
    if (isDoctype && (end === Result.Incomplete ? bytes.length : end) - start > headerSize) {
      throw new LoadError(
        `The DOCTYPE is larger than ${formatSize(headerSize)}. If that is meant, raise \`limits.headerSize\`.`,
      );
    }
    if (end === Result.Incomplete) return false;

    const text = bytes.toString('utf8', start, end);
    if (isDoctype) {
      this.doctypeFor(text);
      this.doctype = text;
      this.hasStarted = true;
    } else if (text.startsWith('<![')) throw malformed('CDATA before the root element', bytes, start, end);
    else if (this.isAtStart && DECLARATION.test(text)) {
      this.checkEncoding(text);
      this.hasStarted = true;
    } else this.checkSection(end);
    this.isOfRejects ||= text.startsWith('<?xmlsluice ');
    // Between documents, a comment may still belong to the one before.
    this.isAtStart &&= this.isFurther && !this.hasStarted;
    window.at = end;
    return true;
  }

  private endOfDoctype(start: number): number {
    const { window } = this;
    const { bytes } = window;
    let inSubset = false;
    for (let at = start + 2; at > 0 && at < bytes.length; ) {
      const byte = bytes[at];
      if (byte === Byte.Greater && !inSubset) return at + 1;
      if (byte === Byte.OpenBracket || byte === Byte.CloseBracket) inSubset = byte === Byte.OpenBracket;
      if (byte === Byte.Quote || byte === Byte.Apostrophe) at = bytes.indexOf(byte, at + 1) + 1;
      else if (startsWith(bytes, at, '<!--') || startsWith(bytes, at, '<?')) at = window.endOfSection(at);
      else at++;
    }
    return Result.Incomplete;
  }
}
