// Converts rows to the types of a user's own table. A value is read again as if the feed had named that type, so the
// rules are the same: nothing is guessed, cut or rounded.
import { ByteBuffer } from '../byte-buffer.ts';
import { RecordError } from '../errors.ts';
import type { Column } from '../feed/feed.ts';
import { quote } from '../text.ts';
import { FieldReader } from '../values/decode.ts';
import { ValueEncoder } from '../values/from-code.ts';
import { NULL_LENGTH, TYPES } from '../values/types.ts';
import type { Value } from '../values/value-format.ts';
import { ColumnError, type RejectCause } from './reject.ts';
import { extentOf, type RowChunk } from './row-chunk.ts';

interface TableTypes {
  label: string;
  columns: Column[];
}

/** Reads one field, and appends it in another type. */
type FieldConverter = (reader: FieldReader, out: ByteBuffer) => void;

export class Retyper {
  /** For each table that needs any, a converter for each column whose type differs. */
  private readonly converters: ((FieldConverter | undefined)[] | undefined)[];

  constructor(from: TableTypes[], to: TableTypes[]) {
    this.converters = from.map(({ label, columns }, table) => {
      const converters = columns.map((column, index) => converterFor(label, column, to[table].columns[index]));
      return converters.some(Boolean) ? converters : undefined;
    });
  }

  /** `causes` has the records, counted within the chunk, with a value that does not convert. They must not be copied. */
  apply(chunk: RowChunk): { chunk: RowChunk; causes: Map<number, RejectCause> } {
    const causes = new Map<number, RejectCause>();
    if (!this.converters.some(Boolean)) return { chunk, causes };
    const ends = [...chunk.ends];
    const data = chunk.data.map((bytes, table) => {
      const converters = this.converters[table];
      if (!converters) return bytes;
      const out = new ByteBuffer(Buffer.allocUnsafeSlow(bytes.length + 4096));
      for (let record = 0; record < chunk.records.length; record++) {
        const start = out.length;
        try {
          convertRows(bytes, extentOf(chunk, record, table), converters, out);
        } catch (error) {
          if (!(error instanceof ColumnError)) throw error;
          if (!causes.has(record)) causes.set(record, { reason: error.message, column: error.column });
          out.length = start;
        }
        ends[record * chunk.data.length + table] = out.length;
      }
      return out.contents();
    });
    return { chunk: { ...chunk, data, ends }, causes };
  }
}

function convertRows(
  bytes: Buffer,
  [start, end]: [number, number],
  converters: (FieldConverter | undefined)[],
  out: ByteBuffer,
): void {
  const reader = new FieldReader(bytes, start);
  while (reader.nextRow(end)) {
    out.int16(converters.length);
    for (const convert of converters) {
      const field = reader.at;
      if (convert) convert(reader, out);
      else {
        reader.nextField();
        out.append(bytes, field, reader.at);
      }
    }
  }
}

function converterFor(table: string, from: Column, to: Column): FieldConverter | undefined {
  if (from.type === to.type) return undefined;
  // Frameworks that use timestamp for instants, such as Rails and Prisma, keep UTC in it.
  const timezone = from.type === 'timestamptz' ? 'UTC' : from.timezone;
  const encoder = new ValueEncoder({ type: to.type, timezone });

  function adapt(value: Value): Value {
    if (Array.isArray(value)) return value.map(adapt);
    if (value === null) return null;
    const text = value instanceof Uint8Array ? `\\x${Buffer.from(value).toString('hex')}` : String(value);
    if (to.type === 'double precision' && digitsOf(text) !== digitsOf(String(Number(text))))
      throw new RecordError(
        `${quote(text)} would be rounded to fit a floating-point column. To allow that, set \`type: double precision\`.`,
      );
    return from.type === 'numeric' && TYPES[to.type].widensTo.includes('numeric') ? text.replace(/\.0+$/, '') : text;
  }

  return (reader, out) => {
    const start = out.length;
    try {
      const value = adapt(reader.read(from.type, from.isArray));
      if (from.isArray) encoder.writeArray(value, out);
      else encoder.write(value, out);
      if (from.required && out.view.getInt32(start) === NULL_LENGTH) throw new RecordError('A value is required.');
    } catch (error) {
      throw error instanceof RecordError ? new ColumnError(error.message, `${table}.${from.name}`) : error;
    }
  };
}

/** The significant digits of a number, or '' for text that is not one. */
function digitsOf(text: string): string {
  const [, digits = ''] = /^\s*[+-]?([\d.]*)(?:[eE][+-]?\d+)?\s*$/.exec(text) ?? [];
  return digits.replace('.', '').replace(/^0+|0+$/g, '');
}
