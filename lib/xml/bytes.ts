import { Byte } from '../wasm/layout.ts';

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

/** Bytes that may occur in a name. A name is checked in full once, when it is first seen. */
export const NAME_BYTES = Uint8Array.from({ length: 256 }, (_, byte) =>
  Number(byte > 0x7f || /[\w:.-]/.test(String.fromCharCode(byte))),
);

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

const HIGH_SURROGATE = '(?:x0*[dD][89abAB][0-9a-fA-F]{2}|0*(?:5529[6-9]|55[3-9]\\d\\d|56[0-2]\\d\\d|563[01]\\d))';
const LOW_SURROGATE =
  '(?:x0*[dD][c-fC-F][0-9a-fA-F]{2}|0*(?:563[2-9]\\d|56[4-9]\\d\\d|57[0-2]\\d\\d|573[0-3]\\d|5734[0-3]))';

/** Two references that make one character, as the source of a regular expression. */
export const SURROGATE_REFERENCES = `&#${HIGH_SURROGATE};&#${LOW_SURROGATE};`;
