import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { formatSize } from '../size.ts';
import { endOfDoctype, endOfSection, INCOMPLETE } from '../xml/boundaries.ts';
import { Byte, isSpace, startsWith } from '../xml/bytes.ts';
import { Doctype, NO_DECLARATIONS } from '../xml/doctype.ts';
import { readDeclarations } from '../xml/dtd.ts';
import { Scanner } from '../xml/scanner.ts';
import { Tree } from '../xml/tree.ts';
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
    const end = isDoctype ? endOfDoctype(bytes, start) : endOfSection(bytes, start);
    if (isDoctype && (end === INCOMPLETE ? bytes.length : end) - start > headerSize) {
      throw new LoadError(
        `The DOCTYPE is larger than ${formatSize(headerSize)}. If that is meant, raise \`limits.headerSize\`.`,
      );
    }
    if (end === INCOMPLETE) return false;

    const text = bytes.toString('utf8', start, end);
    if (isDoctype) {
      // It is parsed again at the root element. Parsing it here gives an error the right line number.
      readDeclarations(text, undefined, entityExpansion);
      this.doctype = text;
    } else if (text.startsWith('<![')) throw malformed('CDATA before the root element', bytes, start, end);
    else if (!this.isAtStart || !DECLARATION.test(text)) {
      new Scanner(new Tree(new Doctype(NO_DECLARATIONS, 0)), 0).restart(bytes, start, end);
    }
    this.isAtStart = false;
    window.at = end;
    return true;
  }
}
