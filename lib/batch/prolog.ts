import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { formatSize } from '../size.ts';
import { Byte, Result } from '../wasm/layout.ts';
import { isSpace, startsWith } from '../xml/bytes.ts';
import { Doctype } from '../xml/doctype.ts';
import { readDeclarations } from '../xml/dtd.ts';
import { malformed } from '../xml/xml-error.ts';
import type { Window } from './window.ts';

const BYTE_ORDER_MARK = '\xef\xbb\xbf';
const DECLARATION = /^<\?xml(?:\s+(?:version|encoding|standalone)\s*=\s*(?:"[^"]*"|'[^']*'))*\s*\?>$/;

/** Reads what comes before the root element. */
export class Prolog {
  private doctype: string | undefined;
  private isAtStart = true;

  constructor(
    private readonly feed: Feed,
    private readonly window: Window,
    /** Checks a comment or a processing instruction, and throws an XmlError at an offset of the window. */
    private readonly checkSection: (end: number) => void,
  ) {}

  /** Reads as far as it can. Returns the document's DTD once it reaches the root element. */
  read(isComplete: boolean): Doctype | undefined {
    const { window, feed } = this;
    const { bytes } = window;
    while (window.pending >= (isComplete ? 1 : '<!DOCTYPE'.length)) {
      const start = window.at;
      if (isSpace(bytes[start])) window.at++;
      else if (startsWith(bytes, start, BYTE_ORDER_MARK)) window.at += BYTE_ORDER_MARK.length;
      else if (bytes[start] !== Byte.Less) throw malformed('text before the root element', bytes, start, bytes.length);
      else if (bytes[start + 1] === Byte.Bang || bytes[start + 1] === Byte.Question) {
        if (!this.readMarkup(start)) break;
      } else {
        const { entityExpansion } = feed.limits;
        const doctype = new Doctype(readDeclarations(this.doctype, feed.dtd, entityExpansion), entityExpansion);
        doctype.checkDefaults();
        return doctype;
      }
    }
    return undefined;
  }

  private readMarkup(start: number): boolean {
    const { window } = this;
    const { bytes } = window;
    const { headerSize, entityExpansion } = this.feed.limits;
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
      // It is parsed again at the root element. Parsing it here gives an error the right line number.
      readDeclarations(text, undefined, entityExpansion);
      this.doctype = text;
    } else if (text.startsWith('<![')) throw malformed('CDATA before the root element', bytes, start, end);
    else if (!this.isAtStart || !DECLARATION.test(text)) this.checkSection(end);
    this.isAtStart = false;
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
