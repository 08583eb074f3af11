import type { ByteBuffer } from '../byte-buffer.ts';
import { messageOf, RecordError } from '../errors.ts';
import { closeArray, FieldEncoder, openArray } from './encode.ts';
import { NULL_LENGTH, type ScalarType, type ValueFormat } from './types.ts';

/**
 * Writes a value from a user's function or from `default`. Strings are in the type's standard form, not the column's
 * `format`.
 */
export class ValueEncoder {
  private readonly type: ScalarType;
  private readonly hasZone: boolean;
  private readonly encoder: FieldEncoder;

  constructor({ type, size, timezone }: ValueFormat) {
    this.type = type;
    this.hasZone = timezone !== undefined;
    this.encoder = new FieldEncoder({ type, size, timezone });
  }

  write(value: unknown, out: ByteBuffer): void {
    if (value === null || value === undefined) out.int32(NULL_LENGTH);
    else if (value instanceof Uint8Array && this.type === 'bytea') {
      out.int32(value.length);
      out.append(Buffer.from(value));
    } else this.encoder.writeText(this.textOf(value), out);
  }

  writeArray(values: unknown, out: ByteBuffer): void {
    if (values === null || values === undefined) {
      out.int32(NULL_LENGTH);
      return;
    }
    const elements: unknown[] = Array.isArray(values) ? values : [values];
    const start = openArray(this.type, out);
    for (const element of elements) this.write(element, out);
    closeArray(start, elements.length, out);
  }

  private textOf(value: unknown): string {
    const { type } = this;
    if (typeof value === 'string') {
      if (/[\0\p{Surrogate}]/u.test(value))
        throw new RecordError('The text has a NUL or half a surrogate pair, which PostgreSQL cannot store.');
      return value;
    }
    if (value instanceof Promise) {
      value.catch(() => {});
      throw new RecordError('The function returned a promise. It must not be async.');
    }
    if (type === 'jsonb' && typeof value === 'object') return jsonOf(value);
    if (value instanceof Date && !Number.isNaN(value.getTime())) {
      return type === 'timestamp' && !this.hasZone ? value.toISOString().slice(0, -1) : value.toISOString();
    }
    if (typeof value === 'number' && type === 'bigint' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
      throw new RecordError(`The number ${value} has lost digits. Return a BigInt or a string.`);
    }
    if (typeof value !== 'object' && typeof value !== 'function')
      return Object.is(value, -0) && type === 'double precision' ? '-0' : String(value);
    throw new RecordError(`${Array.isArray(value) ? 'An array' : 'An object'} does not fit the type ${type}.`);
  }
}

function jsonOf(value: unknown): string {
  try {
    return JSON.stringify(value, (_: string, part: unknown) => {
      // JSON.stringify would silently write NaN and Infinity as null.
      if (typeof part === 'number' && !Number.isFinite(part)) throw new Error(`it holds ${part}`);
      return part;
    });
  } catch (error) {
    throw new RecordError(
      `The value cannot be written as JSON (${messageOf(error)}). Return plain data, or JSON text.`,
    );
  }
}
