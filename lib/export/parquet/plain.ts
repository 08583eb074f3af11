// Writes COPY fields in Parquet's plain encoding, and finds the least and the greatest, by which readers skip row groups.
import type { SchemaElement } from 'hyparquet-writer';
import { unconvertMinMax } from 'hyparquet-writer/src/unconvert.js';
import { type ByteBuffer, viewOf } from '../../byte-buffer.ts';
import type { ParquetType } from '../../values/types.ts';
import type { Decoder, Encoder } from '../../values/value-format.ts';

type Scalar = number | bigint | boolean;

interface Bounds {
  min_value?: Scalar | Uint8Array;
  max_value?: Scalar | Uint8Array;
  is_min_value_exact?: boolean;
  is_max_value_exact?: boolean;
}

interface Layout {
  bits: number;
  put(view: DataView, at: number, value: Scalar, index: number): void;
}

const LAYOUTS: Record<string, Layout> = {
  BOOLEAN: {
    bits: 1,
    put: (view, at, value, index) => view.setUint8(at, view.getUint8(at) | (Number(value) << (index % 8))),
  },
  INT32: { bits: 32, put: (view, at, value) => view.setInt32(at, value as number, true) },
  INT64: { bits: 64, put: (view, at, value) => view.setBigInt64(at, value as bigint, true) },
  DOUBLE: { bits: 64, put: (view, at, value) => view.setFloat64(at, value as number, true) },
  // A decimal. It alone is big-endian.
  FIXED_LEN_BYTE_ARRAY: {
    bits: 128,
    put(view, at, value) {
      view.setBigInt64(at, (value as bigint) >> 64n);
      view.setBigInt64(at + 8, value as bigint);
    },
  },
};

/** `out` is emptied first. */
export function writePlain(bytes: Buffer, fields: Uint32Array, type: ParquetType, out: ByteBuffer): Bounds {
  out.length = 0;
  if (fields.length === 0) return {};
  return 'decode' in type
    ? writeScalars(bytes, fields, type.decode, LAYOUTS[type.element.type], out)
    : writeBytes(bytes, fields, type.copy, { name: '', ...type.element }, out);
}

function writeScalars(
  bytes: Buffer,
  fields: Uint32Array,
  decode: Decoder,
  { bits, put }: Layout,
  out: ByteBuffer,
): Bounds {
  const size = Math.ceil((fields.length * bits) / 8);
  out.reserve(size);
  out.length = size;
  out.contents().fill(0);
  const source = viewOf(bytes);
  let min: Scalar | undefined;
  let max: Scalar | undefined;
  for (let index = 0; index < fields.length; index++) {
    const start = fields[index] + 4;
    const value = decode(bytes, start, start + source.getInt32(start - 4)) as Scalar;
    put(out.view, Math.floor((index * bits) / 8), value, index);
    if (min === undefined || value < min) min = value;
    if (max === undefined || value > max) max = value;
    // Readers disagree on whether bounds cover NaN, and some would skip it.
    if (Number.isNaN(value)) min = max = value;
  }
  if (min === undefined || max === undefined || Number.isNaN(min)) return {};
  return { min_value: min === 0 ? -0 : min, max_value: max === 0 ? 0 : max };
}

function writeBytes(
  bytes: Buffer,
  fields: Uint32Array,
  copy: Encoder,
  element: SchemaElement,
  out: ByteBuffer,
): Bounds {
  const hasLength = element.type === 'BYTE_ARRAY';
  const source = viewOf(bytes);
  let [minStart, minEnd, maxStart, maxEnd] = [0, 0, 0, 0];
  for (let index = 0; index < fields.length; index++) {
    const from = fields[index] + 4;
    if (hasLength) out.int32(0);
    const start = out.length;
    copy(bytes, from, from + source.getInt32(from - 4), out);
    const end = out.length;
    if (hasLength) out.view.setInt32(start - 4, end - start, true);
    if (index === 0 || isBefore(out.bytes, start, end, minStart, minEnd)) [minStart, minEnd] = [start, end];
    if (index === 0 || isBefore(out.bytes, maxStart, maxEnd, start, end)) [maxStart, maxEnd] = [start, end];
  }
  const [min, max] = [out.bytes.subarray(minStart, minEnd), out.bytes.subarray(maxStart, maxEnd)];
  // They are kept until the footer is written, so long ones are shortened now.
  const [min_value, max_value] = [min, max].map((value) =>
    Uint8Array.from(unconvertMinMax(value, element, value === max) ?? value),
  );
  return { min_value, max_value, is_min_value_exact: min.equals(min_value), is_max_value_exact: max.equals(max_value) };
}

/** Most values differ early, so this is faster than a native comparison. */
function isBefore(bytes: Buffer, start: number, end: number, otherStart: number, otherEnd: number): boolean {
  let [at, other] = [start, otherStart];
  for (; at < end && other < otherEnd; at++, other++) if (bytes[at] !== bytes[other]) return bytes[at] < bytes[other];
  return other < otherEnd;
}
