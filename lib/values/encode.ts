import type { ByteBuffer } from '../byte-buffer.ts';
import { isSpace } from '../xml/bytes.ts';
import { withGrouping, withLeadingZeros } from './grouping.ts';
import { NULL_LENGTH, type ScalarType, TYPES, type ValueFormat } from './types.ts';
import type { Encoder } from './value-format.ts';

/** Writes text as one field of binary COPY data: its length, then its value. */
export class FieldEncoder {
  private readonly encode: Encoder;
  private readonly trims: boolean;
  private readonly emptyIsNull: boolean;

  /** Throws a FeedError if the format is wrong. */
  constructor(format: ValueFormat) {
    const { encoder, keys } = TYPES[format.type];
    this.encode = withLeadingZeros(format, withGrouping(format, keys.includes('decimal'), encoder(format)));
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
function closeField(lengthAt: number, out: ByteBuffer): void {
  out.view.setInt32(lengthAt, out.length - lengthAt - 4);
}

/**
 * An array has dimensions, a flag for NULLs and the element type, then a length and a lower bound for each dimension.
 * Its elements follow, as fields.
 */
export const ARRAY_HEAD_BYTES = 20;

/** Starts an array field. The caller writes its elements as fields, and passes the result to `closeArray`. */
export function openArray(type: ScalarType, out: ByteBuffer): number {
  const start = out.length;
  out.int32(0);
  out.int32(1);
  // The server works out for itself whether there are NULLs.
  out.int32(0);
  out.int32(TYPES[type].oid);
  out.int32(0);
  out.int32(1);
  return start;
}

export function closeArray(start: number, count: number, out: ByteBuffer): void {
  if (count > 0) out.view.setInt32(start + 16, count);
  else {
    out.view.setInt32(start + 4, 0);
    out.length = start + 16;
  }
  closeField(start, out);
}
