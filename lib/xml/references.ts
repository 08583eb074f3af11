import { Byte } from './bytes.ts';

export const NOT_A_CHARACTER = -1;

/**
 * Reads `&#…;` or one of the five predefined entities, at its ampersand. Returns the code point times 256 plus the
 * reference's length, packed so that the hot loops allocate nothing, or NOT_A_CHARACTER.
 */
export function characterReference(bytes: Buffer, at: number): number {
  const first = bytes[at + 1];
  if (first === Byte.Hash) return numericReference(bytes, at);
  const word = (first << 24) | (bytes[at + 2] << 16) | (bytes[at + 3] << 8);
  if (word === Word.Lt) return (Byte.Less << 8) | 4;
  if (word === Word.Gt) return (Byte.Greater << 8) | 4;
  const longer = word | bytes[at + 4];
  if (longer === Word.Amp) return (Byte.Ampersand << 8) | 5;
  if (bytes[at + 5] !== Byte.Semicolon) return NOT_A_CHARACTER;
  if (longer === Word.Quot) return (Byte.Quote << 8) | 6;
  return longer === Word.Apos ? (Byte.Apostrophe << 8) | 6 : NOT_A_CHARACTER;
}

/** "lt;", "gt;", "amp;", "quot" and "apos" as big-endian words. */
const enum Word {
  Lt = 0x6c743b00,
  Gt = 0x67743b00,
  Amp = 0x616d703b,
  Quot = 0x71756f74,
  Apos = 0x61706f73,
}

const PAST_UNICODE = 0x110000;
const MAX_REFERENCE_LENGTH = 255;

function numericReference(bytes: Buffer, start: number): number {
  const radix = bytes[start + 2] === Byte.LowerX ? 16 : 10;
  const firstDigit = start + (radix === 16 ? 3 : 2);
  let code = 0;
  let at = firstDigit;
  for (; bytes[at] !== Byte.Semicolon; at++) {
    const digit = hexDigit(bytes[at]);
    if (digit >= radix) return NOT_A_CHARACTER;
    code = Math.min(code * radix + digit, PAST_UNICODE);
  }
  const length = at + 1 - start;
  return at === firstDigit || length > MAX_REFERENCE_LENGTH ? NOT_A_CHARACTER : (code << 8) | length;
}

/** Returns 16 for a byte that is no digit. */
function hexDigit(byte: number): number {
  if (byte >= 0x30 && byte <= 0x39) return byte - 0x30;
  const lower = byte | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : 16;
}
