export const enum Byte {
  Tab = 0x09,
  LineFeed = 0x0a,
  Return = 0x0d,
  Space = 0x20,
  Bang = 0x21,
  Quote = 0x22,
  Hash = 0x23,
  Ampersand = 0x26,
  Apostrophe = 0x27,
  Plus = 0x2b,
  Minus = 0x2d,
  Dot = 0x2e,
  Slash = 0x2f,
  Zero = 0x30,
  Colon = 0x3a,
  Semicolon = 0x3b,
  Less = 0x3c,
  Equals = 0x3d,
  Greater = 0x3e,
  Question = 0x3f,
  OpenBracket = 0x5b,
  CloseBracket = 0x5d,
  LowerX = 0x78,
  /** The first byte of U+FFFE and U+FFFF, which XML forbids, and of many characters that it allows. */
  NonCharacterLead = 0xef,
}

const NAME_START =
  'A-Z_a-z\\u00c0-\\u00d6\\u00d8-\\u00f6\\u00f8-\\u02ff\\u0370-\\u037d\\u037f-\\u1fff\\u200c-\\u200d\\u2070-\\u218f' +
  '\\u2c00-\\u2fef\\u3001-\\ud7ff\\uf900-\\ufdcf\\ufdf0-\\ufffd\\u{10000}-\\u{effff}';

/** A name without a colon, as the source of a regular expression with the `u` flag. */
export const SIMPLE_NAME = `[${NAME_START}][\\u0300-\\u036f${NAME_START}\\-.0-9\\u00b7\\u203f\\u2040]*`;
export const QUALIFIED_NAME = `(?:${SIMPLE_NAME}:)?${SIMPLE_NAME}`;

const WHOLE_NAME = new RegExp(`^${QUALIFIED_NAME}$`, 'u');

export function isName(text: string): boolean {
  return WHOLE_NAME.test(text);
}

/** A look-up table with 1 for each byte that passes the test. */
export function byteTable(test: (byte: number, character: string) => boolean): Uint8Array {
  return Uint8Array.from({ length: 256 }, (_, byte) => Number(test(byte, String.fromCharCode(byte))));
}

/**
 * Builds a look-up table for pairs of bytes (little-endian). Each entry says how many leading bytes pass `table`: 0, 1
 * or 2. Two look-ups check four bytes of text.
 */
export function pairTable(table: Uint8Array): Uint8Array {
  const pairs = new Uint8Array(0x10000);
  const doubled = table.map((passes) => 2 * passes);
  for (let high = 0; high < 256; high++) pairs.set(table[high] === 1 ? doubled : table, high << 8);
  return pairs;
}

/** Bytes that may occur in a name. A name is checked in full once, when it is first seen. */
export const NAME_BYTES = byteTable((byte, character) => byte > 0x7f || /[\w:.-]/.test(character));

export function isSpace(byte: number): boolean {
  return byte === Byte.Space || byte === Byte.LineFeed || byte === Byte.Return || byte === Byte.Tab;
}

export const FORBIDDEN_CHARACTER = /[^\t\n\r -\ufffd\u{10000}-\u{10ffff}]/gu;

/** Unlike `trim`, it removes only what XML counts as white space. */
export function trimSpace(text: string): string {
  return text.replace(/^[ \t\r\n]+|(?<![ \t\r\n])[ \t\r\n]+$/g, '');
}

export function isXmlCharacter(code: number): boolean {
  if (code < Byte.Space) return isSpace(code);
  return code < 0xd800 || (code >= 0xe000 && code <= 0xfffd) || (code >= 0x10000 && code <= 0x10ffff);
}

export function startsWith(bytes: Buffer, at: number, ascii: string): boolean {
  for (let index = 0; index < ascii.length; index++) if (bytes[at + index] !== ascii.charCodeAt(index)) return false;
  return true;
}

export function endOfName(bytes: Buffer, start: number): number {
  let at = start;
  while (NAME_BYTES[bytes[at]] === 1) at++;
  return at;
}
