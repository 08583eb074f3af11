import type { Column } from '../feed/feed.ts';
import { FieldReader } from '../values/decode.ts';
import { TYPES } from '../values/types.ts';
import type { Value } from '../values/value-format.ts';

/** Column names and their values. */
export type Row = Record<string, Value>;

/** Reads rows of binary COPY data as lists of values, in the columns' order. */
export function* decodeRows(data: Buffer, columns: readonly Column[]): Generator<Value[]> {
  const reader = new FieldReader(data);
  while (reader.nextRow()) yield columns.map(({ type, isArray }) => reader.read(type, isArray));
}

export function rowOf(values: Value[], columns: readonly Column[]): Row {
  return Object.fromEntries(columns.map(({ name }, index) => [name, values[index]]));
}

/** Like `decodeRows` and `rowOf`, but several times as fast for many rows. */
export function* decodeObjects(data: Buffer, columns: readonly Column[]): Generator<Row> {
  // A copy of this has all its keys already, so even `__proto__` is assigned as a plain value.
  const empty = rowOf([], columns);
  const reader = new FieldReader(data, 0, true);
  const fields = columns.map(({ name, type, isArray }) => ({ name, isArray, decode: TYPES[type].decode }));
  while (reader.nextRow()) {
    const row = { ...empty };
    for (const { name, isArray, decode } of fields)
      row[name] = reader.nextField() ? reader.value(decode, isArray) : null;
    yield row;
  }
}
