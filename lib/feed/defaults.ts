import type { ByteBuffer } from '../byte-buffer.ts';
import { FeedError, RecordError } from '../errors.ts';
import { FieldEncoder } from '../values/encode.ts';
import { ValueEncoder } from '../values/from-code.ts';
import type { Column } from './feed.ts';

/** Writes the COPY field that a column has when its path matches nothing. */
export function defaultField(column: Column, out: ByteBuffer): void {
  const value = column.default === undefined && column.isArray ? [] : column.default;
  if (Array.isArray(value) && !column.isArray) throw new FeedError('A list cannot be the default of a scalar column.');
  const start = out.length;
  try {
    if (typeof value === 'string' && !column.isArray) {
      new FieldEncoder(column).writeText(value, out);
      return;
    }
  } catch (error) {
    // The default is not in the column's `format`. Try the type's standard form next.
    if (!(error instanceof RecordError)) throw error;
    out.length = start;
  }
  const encoder = new ValueEncoder(column);
  if (column.isArray) encoder.writeArray(value, out);
  else encoder.write(value, out);
}
