// Tests on bytes, sixteen at a time where that pays. A mask has one bit for each byte of a vector.
import { Byte } from '../../lib/wasm/layout';

// V8 builds a vector constant anew at each use, which is slower than loading it.
const REPEATED = i32(memory.data(256 * 16, 16));
for (let byte = 0; byte < 256; byte++) v128.store(REPEATED + 16 * byte, i8x16.splat(i8(byte)));

const ONES_THEN_ZEROS = i32(memory.data<i64>([-1, -1, 0, 0]));

const GOLDEN_RATIO: u64 = 0x9e3779b97f4a7c15;

export function repeated(byte: i32): v128 {
  return v128.load(REPEATED + 16 * byte);
}

export function equal(bytes: v128, byte: i32): v128 {
  return i8x16.eq(bytes, repeated(byte));
}

export function atMost(bytes: v128, byte: i32): v128 {
  return i8x16.eq(i8x16.min_u(bytes, repeated(byte)), bytes);
}

export function anyOf(a: v128, b: v128, c: v128): v128 {
  return v128.or(v128.or(a, b), c);
}

/** The first `count` bytes at an address, up to 16, followed by zeros. */
export function firstBytes(at: i32, count: i32): v128 {
  return v128.and(v128.load(at), v128.load(ONES_THEN_ZEROS + 16 - count));
}

export function isSame(a: v128, b: v128): bool {
  return !v128.any_true(v128.xor(a, b));
}

export function haveSameBytes(a: i32, b: i32, count: i32): bool {
  let done = 0;
  for (; done + 16 < count; done += 16) if (!isSame(v128.load(a + done), v128.load(b + done))) return false;
  return isSame(firstBytes(a + done, count - done), firstBytes(b + done, count - done));
}

/** A quick hash for look-up tables. Its top bits are the best. */
export function hashOf(seed: i32, at: i32, count: i32): u64 {
  let hash = u64(seed) * 0xc2b2ae3d27d4eb4f;
  let done = 0;
  for (; done + 8 < count; done += 8) hash = rotl<u64>((hash ^ load<u64>(at + done)) * GOLDEN_RATIO, 32);
  const rest = load<u64>(at + done) & load<u64>(ONES_THEN_ZEROS + 16 - (count - done));
  return (hash ^ rest) * GOLDEN_RATIO;
}

export function byteAt(at: i32): i32 {
  return load<u8>(at);
}

export function isSpace(byte: i32): bool {
  return (
    byte <= Byte.Space && (byte === Byte.Space || byte === Byte.LineFeed || byte === Byte.Return || byte === Byte.Tab)
  );
}

export function skipSpace(from: i32): i32 {
  let at = from;
  while (isSpace(byteAt(at))) at++;
  return at;
}

/** Whether a byte may occur in a name. A name is checked in full once, when it is first seen. */
export function isNameByte(byte: i32): bool {
  if (u32((byte | 0x20) - Byte.LowerA) < 26 || byte > 0x7f) return true;
  return (byte >= Byte.Minus && byte <= Byte.Colon && byte !== Byte.Slash) || byte === Byte.Underscore;
}

export function endOfName(from: i32): i32 {
  let at = from;
  while (isNameByte(byteAt(at))) at++;
  return at;
}

/** The address of the next such byte, or `end`. */
export function find(byte: i32, from: i32, end: i32): i32 {
  for (let at = from; at < end; at += 16) {
    const mask = i8x16.bitmask(equal(v128.load(at), byte));
    if (mask !== 0) return min(at + ctz(mask), end);
  }
  return end;
}

/** "<![CDATA[" */
export function startsCdata(at: i32): bool {
  return load<u64>(at) === 0x41544144435b213c && byteAt(at + 8) === Byte.OpenBracket;
}

/** "<!--" */
export function startsComment(at: i32): bool {
  return load<u32>(at) === 0x2d2d213c;
}

/** "]]>" */
export function endsCdata(at: i32): bool {
  return (load<u32>(at) & 0xffffff) === 0x3e5d5d;
}
