// Turns binary COPY rows into the columns of values that the Parquet writer takes.
import type { Column } from '../feed/feed.ts';
import { FieldReader, type Value } from '../values/decode.ts';
import type { ParquetType } from './parquet-types.ts';

const MAX_SHARED_BYTES = 128;
const MAX_SHARED_VALUES = 10_000;

/** Equal fields share one value. Codes, dates and lists repeat, so that saves most of the time and the memory. */
export function columnsOf(data: Buffer, columns: readonly Column[], types: ParquetType[]): unknown[][] {
  const reader = new FieldReader(data, 0, true);
  const values = columns.map((): unknown[] => []);
  const known = columns.map(() => new Map<string, unknown>());

  function next(column: number): unknown {
    const length = data.readInt32BE(reader.at);
    const end = reader.at + 4 + length;
    const isShared = length >= 0 && length <= MAX_SHARED_BYTES && known[column].size < MAX_SHARED_VALUES;
    const key = isShared ? reader.latin1?.slice(reader.at + 4, end) : undefined;
    let value = key === undefined ? undefined : known[column].get(key);
    if (value !== undefined) reader.at = end;
    else {
      value = converted(reader.read(columns[column].type, columns[column].isArray), types[column]);
      if (key !== undefined) known[column].set(key, value);
    }
    return value;
  }

  while (reader.at < data.length) {
    const fields = data.readInt16BE(reader.at);
    reader.at += 2;
    for (let column = 0; column < columns.length; column++) values[column].push(next(column));
    // A merge adds the record's number.
    if (fields > columns.length) reader.read('bigint', false);
  }
  return values;
}

function converted(value: Value, type: ParquetType): unknown {
  if (Array.isArray(value)) return value.map((element) => converted(element, type));
  return type.convert && typeof value === 'string' ? type.convert(value) : value;
}
