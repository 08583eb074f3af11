// The encoders of boolean, uuid, bytea and jsonb.
import type { ByteBuffer } from '../byte-buffer.ts';
import { badValue } from './value-format.ts';

const BOOLEANS = ['true', 'false', '1', '0', 't', 'f', 'yes', 'no', 'y', 'n'].map((word) => Buffer.from(word));

export function encodeBoolean(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
  for (let index = 0; index < BOOLEANS.length; index++) {
    const word = BOOLEANS[index];
    if (word.length !== end - start) continue;
    let same = 0;
    // `| 0x20` makes a letter lower case. It would also turn a control character into a digit, but XML forbids those.
    while (same < word.length && word[same] === (bytes[start + same] | 0x20)) same++;
    if (same < word.length) continue;
    out.byte(index % 2 === 0 ? 1 : 0);
    return;
  }
  throw badValue(bytes, start, end, 'is not a boolean: true/false, t/f, yes/no, y/n or 1/0');
}

const UUID = /^(?:[0-9a-f]{4}-?){7}[0-9a-f]{4}$/i;

export function encodeUuid(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
  const text = bytes.toString('latin1', start, end).replace(/^\{(.*)\}$/, '$1');
  if (!UUID.test(text)) throw badValue(bytes, start, end, 'is not a UUID');
  out.append(Buffer.from(text.replaceAll('-', ''), 'hex'));
}

function withoutSpace(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('latin1', start, end).replace(/[ \t\r\n]+/g, '');
}

// Buffer.from skips what it cannot decode, so both of these check first.
export function encodeHex(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
  const text = withoutSpace(bytes, start, end).replace(/^[0\\]x/, '');
  if (text.length % 2 !== 0 || /[^0-9a-f]/i.test(text))
    throw badValue(bytes, start, end, 'is not hexadecimal. Check `binary`');
  out.append(Buffer.from(text, 'hex'));
}

export function encodeBase64(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
  const padded = withoutSpace(bytes, start, end);
  const text = padded.replace(/==?$/, '');
  if (/[^\w+/-]/.test(text) || text.length % 4 === 1 || (text !== padded && padded.length % 4 !== 0)) {
    throw badValue(bytes, start, end, 'is not base64. Check `binary`');
  }
  out.append(Buffer.from(text, 'base64'));
}

const JSONB_VERSION = 1;

export function encodeJsonb(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
  try {
    JSON.parse(bytes.toString('utf8', start, end));
  } catch {
    throw badValue(bytes, start, end, 'is not JSON');
  }
  out.byte(JSONB_VERSION);
  out.append(bytes, start, end);
}
