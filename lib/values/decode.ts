import { MB } from '../size.ts';
import { ARRAY_HEAD_BYTES } from './encode.ts';
import { decodeText, NULL_LENGTH, type ScalarType, TYPES } from './types.ts';
import type { Decoder, Value } from './value-format.ts';

/** V8 copies a slice of up to this length. A longer one would keep the whole string alive. */
const MAX_COPIED_SLICE = 12;
const MAX_STRING_BYTES = 16 * MB;

/**
 * Walks the rows and fields of the binary COPY data that this package writes. `export` and `rows` use it, so they always
 * agree with a load.
 */
export class FieldReader {
  /** All the bytes as one string. Cutting a short text out of it is much faster than decoding that. */
  readonly latin1: string | undefined;
  /** Where the present field's value starts. It ends at `at`. */
  start = 0;
  private fieldsLeft = 0;

  constructor(
    readonly bytes: Buffer,
    public at = 0,
    readsAll = false,
  ) {
    this.latin1 = readsAll && bytes.length <= MAX_STRING_BYTES ? bytes.toString('latin1') : undefined;
  }

  /** Moves to the next row before `end`, if there is one. It passes unread fields, such as a merge's record number. */
  nextRow(end = this.bytes.length): boolean {
    while (this.fieldsLeft > 0) this.nextField();
    if (this.at >= end) return false;
    this.fieldsLeft = (this.bytes[this.at] << 8) | this.bytes[this.at + 1];
    this.at += 2;
    return true;
  }

  /** Moves over one field. Returns false if it is NULL. */
  nextField(): boolean {
    this.fieldsLeft--;
    return this.passValue();
  }

  /** Decodes the next field. */
  read(type: ScalarType, isArray: boolean): Value {
    return this.nextField() ? this.value(TYPES[type].decode, isArray) : null;
  }

  /** Decodes the present field, which is not NULL. */
  value(decode: Decoder, isArray: boolean): Value {
    const { bytes, start, at: end, latin1 } = this;
    if (!isArray)
      return latin1 && decode === decodeText && isShortAscii(bytes, start, end)
        ? latin1.slice(start, end)
        : decode(bytes, start, end);
    const elements: Value[] = [];
    this.at = Math.min(start + ARRAY_HEAD_BYTES, end);
    while (this.at < end) elements.push(this.passValue() ? this.value(decode, false) : null);
    return elements;
  }

  private passValue(): boolean {
    const { bytes, at } = this;
    const length = (bytes[at] << 24) | (bytes[at + 1] << 16) | (bytes[at + 2] << 8) | bytes[at + 3];
    this.start = at + 4;
    this.at = length === NULL_LENGTH ? at + 4 : at + 4 + length;
    return length !== NULL_LENGTH;
  }
}

function isShortAscii(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > MAX_COPIED_SLICE) return false;
  for (let at = start; at < end; at++) if (bytes[at] > 0x7f) return false;
  return true;
}
