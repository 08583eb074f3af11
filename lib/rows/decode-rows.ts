import type { Column } from '../feed/feed.ts';
import { FieldReader, type Value } from '../values/decode.ts';

/** Column names and their values. */
export type Row = Record<string, Value>;

/** Reads rows of binary COPY data as lists of values, in the columns' order. */
export function* decodeRows(data: Buffer, columns: readonly Column[]): Generator<Value[]> {
  const reader = new FieldReader(data);
  while (reader.at < data.length) {
    const fields = data.readInt16BE(reader.at);
    reader.at += 2;
    const values = columns.map(({ type, isArray }) => reader.read(type, isArray));
    // A merge adds the record's number.
    if (fields > columns.length) reader.read('bigint', false);
    yield values;
  }
}

export function rowOf(values: Value[], columns: readonly Column[]): Row {
  return Object.fromEntries(columns.map(({ name }, index) => [name, values[index]]));
}

/** Like `decodeRows` and `rowOf`, but several times as fast for many rows. */
export function* decodeObjects(data: Buffer, columns: readonly Column[]): Generator<Row> {
  // A copy of this has all its keys already, so even `__proto__` is assigned as a plain value.
  const empty = rowOf([], columns);
  const reader = new FieldReader(data, 0, true);
  while (reader.at < data.length) {
    const fields = (data[reader.at] << 8) | data[reader.at + 1];
    reader.at += 2;
    const row = { ...empty };
    for (const { name, type, isArray } of columns) row[name] = reader.read(type, isArray);
    if (fields > columns.length) reader.read('bigint', false);
    yield row;
  }
}
