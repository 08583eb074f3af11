import type { ByteBuffer } from '../byte-buffer.ts';
import { isSpace } from '../xml/bytes.ts';
import { dateTimeEncoder } from './dates.ts';
import { withGrouping, withLeadingZeros } from './grouping.ts';
import { doubleEncoder, integerEncoder } from './numbers.ts';
import { numericEncoder } from './numeric.ts';
import { badValue, type Encoder, NULL_LENGTH, type ValueFormat } from './types.ts';

/** Writes text as one field of binary COPY data: its length, then its value. */
export class FieldEncoder {
  private readonly encode: Encoder;
  private readonly trims: boolean;
  private readonly emptyIsNull: boolean;

  /** Throws a FeedError if the format is wrong. */
  constructor(format: ValueFormat) {
    this.encode = withLeadingZeros(format, withGrouping(format, encoderFor(format)));
    this.emptyIsNull = format.type !== 'text';
    this.trims = this.emptyIsNull || format.trim === true;
  }

  write(bytes: Buffer, from: number, to: number, out: ByteBuffer): void {
    let start = from;
    let end = to;
    if (this.trims) {
      while (start < end && isSpace(bytes[start])) start++;
      while (end > start && isSpace(bytes[end - 1])) end--;
    }
    const lengthAt = out.length;
    out.int32(NULL_LENGTH);
    if (start === end && this.emptyIsNull) return;
    this.encode(bytes, start, end, out);
    closeField(lengthAt, out);
  }

  writeText(text: string, out: ByteBuffer): void {
    const bytes = Buffer.from(text);
    this.write(bytes, 0, bytes.length, out);
  }
}

/** Fills in the length of the field that starts at `lengthAt` and ends the buffer. */
export function closeField(lengthAt: number, out: ByteBuffer): void {
  out.view.setInt32(lengthAt, out.length - lengthAt - 4);
}

function encoderFor(format: ValueFormat): Encoder {
  switch (format.type) {
    case 'text':
    case 'xml':
      return (bytes, start, end, out) => out.append(bytes, start, end);
    case 'smallint':
    case 'integer':
    case 'bigint':
      return integerEncoder(format.type);
    case 'numeric':
      return numericEncoder(format.decimal ?? '.');
    case 'double precision':
      return doubleEncoder(format.decimal ?? '.');
    case 'boolean':
      return encodeBoolean;
    case 'date':
    case 'time':
    case 'timestamp':
    case 'timestamptz':
      return dateTimeEncoder(format);
    case 'uuid':
      return encodeUuid;
    case 'bytea':
      return format.binary === 'hex' ? encodeHex : encodeBase64;
    case 'jsonb':
      return encodeJsonb;
  }
}

const BOOLEANS = ['true', 'false', '1', '0', 't', 'f', 'yes', 'no', 'y', 'n'].map((word) => Buffer.from(word));

function encodeBoolean(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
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

function encodeUuid(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
  const text = bytes.toString('latin1', start, end).replace(/^\{(.*)\}$/, '$1');
  if (!UUID.test(text)) throw badValue(bytes, start, end, 'is not a UUID');
  out.append(Buffer.from(text.replaceAll('-', ''), 'hex'));
}

function withoutSpace(bytes: Buffer, start: number, end: number): string {
  return bytes.toString('latin1', start, end).replace(/[ \t\r\n]+/g, '');
}

// Buffer.from skips what it cannot decode, so both of these check first.
function encodeHex(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
  const text = withoutSpace(bytes, start, end).replace(/^[0\\]x/, '');
  if (text.length % 2 !== 0 || /[^0-9a-f]/i.test(text))
    throw badValue(bytes, start, end, 'is not hexadecimal. Check `binary`');
  out.append(Buffer.from(text, 'hex'));
}

function encodeBase64(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
  const padded = withoutSpace(bytes, start, end);
  const text = padded.replace(/==?$/, '');
  if (/[^\w+/-]/.test(text) || text.length % 4 === 1 || (text !== padded && padded.length % 4 !== 0)) {
    throw badValue(bytes, start, end, 'is not base64. Check `binary`');
  }
  out.append(Buffer.from(text, 'base64'));
}

const JSONB_VERSION = 1;

function encodeJsonb(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
  try {
    JSON.parse(bytes.toString('utf8', start, end));
  } catch {
    throw badValue(bytes, start, end, 'is not JSON');
  }
  out.byte(JSONB_VERSION);
  out.append(bytes, start, end);
}
