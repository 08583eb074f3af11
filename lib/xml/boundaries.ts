// Finds where tags, elements and sections end, without checking that they are well-formed. Each `endOf` function takes
// the offset of a "<". It returns the offset after the last byte, or INCOMPLETE if `bytes` ends first.
import { viewOf } from '../byte-buffer.ts';
import { Byte, endOfName, isSpace, NAME_BYTES, startsWith } from './bytes.ts';

export const INCOMPLETE = -1;

/** Above this many bytes, a native search is faster than a loop, despite the cost of the call. */
const SHORT_SEARCH = 48;

export function findByte(bytes: Buffer, byte: number, start: number): number {
  const stop = Math.min(start + SHORT_SEARCH, bytes.length);
  for (let at = start; at < stop; at++) if (bytes[at] === byte) return at;
  return bytes.indexOf(byte, stop);
}

const SHORT_WORD_SEARCH = 192;

/**
 * Finds the next "<", four bytes at a time. The XOR turns each "<" into a zero byte, and the subtraction finds the
 * first.
 */
function findTag(bytes: Buffer, view: DataView, start: number): number {
  const stop = Math.min(start + SHORT_WORD_SEARCH, bytes.length - 3);
  let at = start;
  for (; at < stop; at += 4) {
    const difference = view.getInt32(at, true) ^ 0x3c3c3c3c;
    const zeros = (difference - 0x01010101) & ~difference & 0x80808080;
    if (zeros !== 0) return at + ((31 - Math.clz32(zeros & (0 - zeros))) >> 3);
  }
  return bytes.indexOf(Byte.Less, at);
}

function offsetAfter(bytes: Buffer, terminator: string, start: number): number {
  const found = bytes.indexOf(terminator, start, 'latin1');
  return found < 0 ? INCOMPLETE : found + terminator.length;
}

/** A comment, a CDATA section or a processing instruction. Any other "<!" is left for the scanner to refuse. */
export function endOfSection(bytes: Buffer, start: number): number {
  if (bytes[start + 1] === Byte.Question) return offsetAfter(bytes, '?>', start + 2);
  if (startsWith(bytes, start, '<!--')) return offsetAfter(bytes, '-->', start + 4);
  if (startsWith(bytes, start, '<![CDATA[')) return offsetAfter(bytes, ']]>', start + 9);
  const prefix = bytes.toString('latin1', start, start + 9);
  return '<!--'.startsWith(prefix) || '<![CDATA['.startsWith(prefix) ? INCOMPLETE : start + 2;
}

/** Also works for an end tag. */
export function endOfStartTag(bytes: Buffer, start: number): number {
  for (let at = start + 1; at < bytes.length; at++) {
    const byte = bytes[at];
    if (byte === Byte.Greater) return at + 1;
    if (byte !== Byte.Equals) continue;
    // Only a quote after "=" starts a value, so a stray quote breaks only this tag.
    while (at + 1 < bytes.length && isSpace(bytes[at + 1])) at++;
    if (at + 1 === bytes.length) break;
    const quote = bytes[at + 1];
    if (quote !== Byte.Quote && quote !== Byte.Apostrophe) continue;
    const valueStart = at + 2;
    at = findByte(bytes, quote, valueStart);
    if (at < 0 || at + 1 === bytes.length) break;
    const next = bytes[at + 1];
    if (next === Byte.Greater || next === Byte.Slash || isSpace(next)) continue;
    // The value's closing quote may be missing, and the quote that was found may belong to a later tag.
    const tagEnd = bytes.toString('latin1', valueStart, at).search(/>\s*<[^<]*$/);
    if (tagEnd >= 0) return bytes.indexOf(Byte.Greater, valueStart) + 1;
  }
  return INCOMPLETE;
}

export function endOfDoctype(bytes: Buffer, start: number): number {
  let inSubset = false;
  for (let at = start + 2; at >= 0 && at < bytes.length; ) {
    const byte = bytes[at];
    if (byte === Byte.Greater && !inSubset) return at + 1;
    if (byte === Byte.OpenBracket || byte === Byte.CloseBracket) inSubset = byte === Byte.OpenBracket;
    if (byte === Byte.Quote || byte === Byte.Apostrophe) at = offsetAfter(bytes, String.fromCharCode(byte), at + 1);
    else if (startsWith(bytes, at, '<!--') || startsWith(bytes, at, '<?')) at = endOfSection(bytes, at);
    else at++;
  }
  return INCOMPLETE;
}

/** Counts only tags with the element's own name, so it finds the end even if the content is malformed. */
export function endOfElement(bytes: Buffer, start: number, view = viewOf(bytes)): number {
  let at = endOfStartTag(bytes, start);
  if (at === INCOMPLETE || bytes[at - 2] === Byte.Slash) return at;
  const name = start + 1;
  const length = endOfName(bytes, name) - name;
  const first = bytes[name];
  let depth = 1;
  for (;;) {
    at = findTag(bytes, view, at);
    if (at < 0 || at + length + 2 >= bytes.length) return INCOMPLETE;
    const kind = bytes[at + 1];
    if (kind === Byte.Slash && bytes[at + 2] === first && sameName(bytes, name, at + 2, length)) {
      at = endOfStartTag(bytes, at);
      if (--depth === 0) return at;
    } else if (kind === first && sameName(bytes, name, at + 1, length)) {
      at = endOfStartTag(bytes, at);
      if (at !== INCOMPLETE && bytes[at - 2] !== Byte.Slash) depth++;
    } else if (kind === Byte.Bang || kind === Byte.Question) at = endOfSection(bytes, at);
    else at++;
    if (at === INCOMPLETE) return INCOMPLETE;
  }
}

function sameName(bytes: Buffer, name: number, other: number, length: number): boolean {
  if (NAME_BYTES[bytes[other + length]] === 1) return false;
  for (let index = 1; index < length; index++) if (bytes[name + index] !== bytes[other + index]) return false;
  return true;
}
