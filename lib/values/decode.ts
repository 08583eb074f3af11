import { MB } from '../size.ts';
import { ARRAY_HEAD_BYTES } from './arrays.ts';
import { decodeNumeric } from './numeric.ts';
import { NULL_LENGTH, type ScalarType } from './types.ts';
import { DAY_SECONDS, EPOCH_MS } from './zones.ts';

/** bigint is a BigInt and bytea is bytes. numeric, dates, times and jsonb are strings, so that they lose nothing. */
export type Value = string | number | bigint | boolean | Uint8Array | null | Value[];

/** V8 copies a slice of up to this length. A longer one would keep the whole string alive. */
const MAX_COPIED_SLICE = 12;
const MAX_STRING_BYTES = 16 * MB;

/**
 * Decodes the binary COPY data that this package writes. `export` and `rows` use it, so they always agree with a load.
 */
export class FieldReader {
  /** All the bytes as one string. Cutting a short text out of it is much faster than decoding that. */
  readonly latin1: string | undefined;

  constructor(
    private readonly bytes: Buffer,
    public at = 0,
    readsAll = false,
  ) {
    this.latin1 = readsAll && bytes.length <= MAX_STRING_BYTES ? bytes.toString('latin1') : undefined;
  }

  read(type: ScalarType, isArray: boolean): Value {
    const { bytes, at, latin1 } = this;
    const length = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
    this.at += 4;
    if (length === NULL_LENGTH) return null;
    const start = this.at;
    const end = start + length;
    this.at = isArray ? Math.min(start + ARRAY_HEAD_BYTES, end) : end;
    if (!isArray)
      return latin1 && type === 'text' && isShortAscii(bytes, start, end)
        ? latin1.slice(start, end)
        : decode(type, bytes, start, end);
    const elements: Value[] = [];
    while (this.at < end) elements.push(this.read(type, false));
    return elements;
  }
}

function isShortAscii(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > MAX_COPIED_SLICE) return false;
  for (let at = start; at < end; at++) if (bytes[at] > 0x7f) return false;
  return true;
}

const MAX_DATES = 100_000;
const dates = new Map<number, string>();

function isoDate(days: number): string {
  let date = dates.get(days);
  if (date === undefined) {
    if (dates.size === MAX_DATES) dates.clear();
    [date] = isoSeconds(days * DAY_SECONDS).split('T');
    dates.set(days, date);
  }
  return date;
}

function decode(type: ScalarType, bytes: Buffer, start: number, end: number): Value {
  switch (type) {
    case 'text':
    case 'xml':
      return bytes.toString('utf8', start, end);
    case 'jsonb':
      return bytes.toString('utf8', start + 1, end);
    case 'smallint':
      return bytes.readInt16BE(start);
    case 'integer':
      return bytes.readInt32BE(start);
    case 'bigint':
      return bytes.readBigInt64BE(start);
    case 'numeric':
      return decodeNumeric(bytes.subarray(start, end));
    case 'double precision':
      return bytes.readDoubleBE(start);
    case 'boolean':
      return bytes[start] === 1;
    case 'date':
      return isoDate(bytes.readInt32BE(start));
    case 'time': {
      const microseconds = bytes.readBigInt64BE(start);
      return microseconds === BigInt(DAY_SECONDS * 1e6) ? '24:00:00' : isoTimestamp(microseconds).split('T')[1];
    }
    case 'timestamp':
      return isoTimestamp(bytes.readBigInt64BE(start));
    case 'timestamptz':
      return `${isoTimestamp(bytes.readBigInt64BE(start))}Z`;
    case 'uuid':
      return bytes.toString('hex', start, end).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-');
    case 'bytea':
      return Buffer.from(bytes.subarray(start, end));
  }
}

function isoSeconds(seconds: number): string {
  return new Date(EPOCH_MS + seconds * 1000).toISOString().slice(0, -'.000Z'.length).replace(/^\+0/, '');
}

function isoTimestamp(microseconds: bigint): string {
  const fraction = ((microseconds % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const digits = `.${String(fraction).padStart(6, '0')}`.replace(/\.?0*$/, '');
  return isoSeconds(Number((microseconds - fraction) / 1_000_000n)) + digits;
}
