// Finds where tags, elements and sections end, without checking that they are well-formed. Each function takes the
// address of a "<". It returns the address after the last byte, or `Incomplete` if `end` comes first.
import { Byte, Result } from '../../lib/wasm/layout';
import {
  anyOf,
  atMost,
  byteAt,
  endOfName,
  endsCdata,
  equal,
  find,
  haveSameBytes,
  isNameByte,
  isSpace,
  repeated,
  startsCdata,
  startsComment,
} from './bytes';

/** Enough bytes to tell any kind of section from another. */
const LONGEST_OPENING: i32 = 9;

/** A comment, a CDATA section or a processing instruction. Any other "<!" is left for the scanner to refuse. */
export function endOfSection(start: i32, end: i32): i32 {
  const isInstruction = byteAt(start + 1) === Byte.Question;
  const isComment = start + 4 <= end && startsComment(start);
  if (!isInstruction && !isComment) {
    if (start + LONGEST_OPENING > end) return Result.Incomplete;
    if (!startsCdata(start)) return start + 2;
  }
  for (let at = start + (isInstruction ? 3 : isComment ? 6 : 11); at < end; at++) {
    at = find(Byte.Greater, at, end);
    if (at === end) break;
    if (isInstruction ? byteAt(at - 1) === Byte.Question : isComment ? load<u16>(at - 2) === 0x2d2d : endsCdata(at - 2))
      return at + 1;
  }
  return Result.Incomplete;
}

/** Also works for an end tag. */
export function endOfTag(start: i32, end: i32): i32 {
  let at = start + 1;
  while (at < end) {
    const bytes = v128.load(at);
    const mask = i8x16.bitmask(v128.or(equal(bytes, Byte.Greater), equal(bytes, Byte.Equals)));
    at += ctz(mask | 0x10000);
    if (mask === 0 || at >= end) continue;
    if (byteAt(at++) === Byte.Greater) return at;

    // Only a quote after "=" starts a value, so a stray quote breaks only this tag.
    while (at < end && isSpace(byteAt(at))) at++;
    const quote = byteAt(at);
    if (quote !== Byte.Quote && quote !== Byte.Apostrophe) continue;
    const value = at + 1;
    at = find(quote, value, end) + 1;
    if (at >= end) break;
    const next = byteAt(at);
    // The value's closing quote may be missing, and the quote that was found may belong to a later tag.
    if (next !== Byte.Greater && next !== Byte.Slash && !isSpace(next) && endsInAnotherTag(value, at - 1))
      return find(Byte.Greater, value, end) + 1;
  }
  return Result.Incomplete;
}

/** Whether the last "<" in the text directly follows a ">". */
function endsInAnotherTag(start: i32, end: i32): bool {
  let at = end - 1;
  while (at >= start && byteAt(at) !== Byte.Less) at--;
  do at--;
  while (at >= start && isSpace(byteAt(at)));
  return at >= start && byteAt(at) === Byte.Greater;
}

/** Counts only tags with the element's own name, so it finds the end even if the content is malformed. */
export function endOfElement(start: i32, end: i32): i32 {
  let at = endOfTag(start, end);
  if (at === Result.Incomplete || byteAt(at - 2) === Byte.Slash) return at;
  const name = start + 1;
  const length = endOfName(name) - name;
  const last = end - length - 2;
  let depth = 1;
  do {
    at = findCandidate(at, last, byteAt(name), length);
    if (at >= last) return Result.Incomplete;
    const kind = byteAt(at + 1);
    if (kind === Byte.Slash && byteAt(at + 2) === byteAt(name) && isName(at + 2, name, length)) {
      at = endOfTag(at, end);
      if (--depth === 0) return at;
    } else if (kind === Byte.Bang || kind === Byte.Question) at = endOfSection(at, end);
    else if (kind === byteAt(name) && isName(at + 1, name, length)) {
      at = endOfTag(at, end);
      if (at !== Result.Incomplete && byteAt(at - 2) !== Byte.Slash) depth++;
    } else at++;
  } while (at !== Result.Incomplete);
  return Result.Incomplete;
}

/** The next "<" that starts a section, or a tag whose name has the right first byte and perhaps the right length. */
function findCandidate(from: i32, end: i32, first: i32, length: i32): i32 {
  const wanted = repeated(first);
  for (let at = from; at < end; at += 16) {
    const second = v128.load(at, 1);
    const goesOn = atMost(i8x16.sub(v128.or(v128.load(at + length, 1), repeated(0x20)), repeated(Byte.LowerA)), 25);
    const opens = v128.andnot(i8x16.eq(second, wanted), goesOn);
    const closes = v128.and(equal(second, Byte.Slash), i8x16.eq(v128.load(at, 2), wanted));
    const isSection = v128.or(equal(second, Byte.Bang), equal(second, Byte.Question));
    const mask = i8x16.bitmask(v128.and(equal(v128.load(at), Byte.Less), anyOf(opens, closes, isSection)));
    if (mask !== 0) return at + ctz(mask);
  }
  return end;
}

function isName(at: i32, name: i32, length: i32): bool {
  return !isNameByte(byteAt(at + length)) && haveSameBytes(at, name, length);
}

/** Counts LF, CR LF and lone CR. A CR just before `end` is left to the next call if the LF at `end` is before `limit`. */
export function countLineEnds(start: i32, end: i32, limit: i32): i32 {
  let count = 0;
  for (let at = start; at < end; at += 16) {
    const bytes = v128.load(at);
    const loneReturns = v128.andnot(equal(bytes, Byte.Return), equal(v128.load(at, 1), Byte.LineFeed));
    const mask = i8x16.bitmask(v128.or(equal(bytes, Byte.LineFeed), loneReturns));
    count += popcnt(at + 16 <= end ? mask : mask & ((1 << (end - at)) - 1));
  }
  const endsInReturn = end === limit && end > start && byteAt(end - 1) === Byte.Return;
  // What lies past the limit is old data.
  return endsInReturn && byteAt(end) === Byte.LineFeed ? count + 1 : count;
}
