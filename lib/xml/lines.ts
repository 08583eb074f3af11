import { Byte } from './bytes.ts';

const LOW_BITS = 0x7f7f7f7f;
const TOP_BITS = 0x80808080 | 0;
const ONES = 0x01010101;
const SPACES = 0x20202020;

/** Sets the top bit of each byte where `word` equals `pattern`, which is one byte repeated four times. */
function matches(word: number, pattern: number): number {
  const difference = word ^ pattern;
  return ~(((difference & LOW_BITS) + LOW_BITS) | difference) & TOP_BITS;
}

/** Returns 1 in each byte of `word` that ends a line. `next` is the word that starts one byte later. */
function lineEnds(word: number, next: number): number {
  const loneReturns = matches(word, Byte.Return * ONES) & ~matches(next, Byte.LineFeed * ONES);
  return (matches(word, Byte.LineFeed * ONES) | loneReturns) >>> 7;
}

/**
 * Counts LF, CR LF and lone CR, eight bytes at a time. If `end` splits a CR LF and is less than `limit`, the CR is not
 * counted, because the next call counts the LF.
 */
export function countLineEnds(view: DataView, start: number, end: number, limit = end): number {
  let count = 0;
  let at = start;
  for (; at + 9 <= end; at += 8) {
    const first = view.getInt32(at, true);
    const second = view.getInt32(at + 4, true);
    // Most words have no control character at all.
    if ((((first - SPACES) & ~first) | ((second - SPACES) & ~second)) & TOP_BITS) {
      const ends = lineEnds(first, view.getInt32(at + 1, true)) + lineEnds(second, view.getInt32(at + 5, true));
      count += Math.imul(ends, ONES) >>> 24;
    }
  }
  for (; at < end; at++) {
    const byte = view.getUint8(at);
    if (byte === Byte.LineFeed) count++;
    else if (byte === Byte.Return && (at + 1 === limit || view.getUint8(at + 1) !== Byte.LineFeed)) count++;
  }
  return count;
}
