// Reads `&#…;` and the five predefined entities.
import { Byte } from '../../lib/wasm/layout';
import { byteAt, isSpace } from './bytes';

export const NOT_A_CHARACTER: i32 = -1;
const PAST_UNICODE: i32 = 0x110000;
const MAX_LENGTH: i32 = 255;

/** Takes the address of an ampersand. Returns the code point times 256 plus the reference's length, or NOT_A_CHARACTER. */
export function characterReference(at: i32): i32 {
  const word = load<u32>(at, 1);
  if ((word & 0xff) === u32(Byte.Hash)) return numericReference(at);
  if ((word & 0xffffff) === 0x3b746c) return (Byte.Less << 8) | 4; // lt;
  if ((word & 0xffffff) === 0x3b7467) return (Byte.Greater << 8) | 4; // gt;
  if (word === 0x3b706d61) return (Byte.Ampersand << 8) | 5; // amp;
  if (byteAt(at + 5) !== Byte.Semicolon) return NOT_A_CHARACTER;
  if (word === 0x746f7571) return (Byte.Quote << 8) | 6; // quot
  return word === 0x736f7061 ? (Byte.Apostrophe << 8) | 6 : NOT_A_CHARACTER; // apos
}

/** Programs that work in UTF-16 write a character above U+FFFF as two references, one for each surrogate. */
function numericReference(at: i32): i32 {
  const high = oneNumber(at);
  const next = at + (high & 0xff);
  if (high >> 18 !== 0xd800 >> 10 || byteAt(next) !== Byte.Ampersand || byteAt(next + 1) !== Byte.Hash) return high;
  const low = oneNumber(next);
  const length = (high & 0xff) + (low & 0xff);
  if (low >> 18 !== 0xdc00 >> 10 || length > MAX_LENGTH) return high;
  return ((0x10000 + (((high >> 8) & 0x3ff) << 10) + ((low >> 8) & 0x3ff)) << 8) | length;
}

function oneNumber(start: i32): i32 {
  const radix = byteAt(start + 2) === Byte.LowerX ? 16 : 10;
  const firstDigit = start + (radix === 16 ? 3 : 2);
  let code = 0;
  let at = firstDigit;
  for (; byteAt(at) !== Byte.Semicolon; at++) {
    const digit = hexDigit(byteAt(at));
    if (digit >= radix) return NOT_A_CHARACTER;
    code = min(code * radix + digit, PAST_UNICODE);
  }
  const length = at + 1 - start;
  return at === firstDigit || length > MAX_LENGTH ? NOT_A_CHARACTER : (code << 8) | length;
}

/** Returns 16 for a byte that is no digit. */
function hexDigit(byte: i32): i32 {
  if (u32(byte - Byte.Zero) < 10) return byte - Byte.Zero;
  const letter = (byte | 0x20) - Byte.LowerA;
  return u32(letter) < 6 ? letter + 10 : 16;
}

export function isXmlCharacter(code: i32): bool {
  if (code < Byte.Space) return isSpace(code);
  return code < 0xd800 || (code >= 0xe000 && code <= 0xfffd) || (code >= 0x10000 && code < PAST_UNICODE);
}
