// Lists one column's values and levels. A field is the address of a length, which the value's bytes follow.
import { allocate, freeFrom, get, newList, set } from './memory';

const MIN_ROW_BYTES = 6;
/** An array has its count and its elements this far into its field. An empty one ends before either. */
const ARRAY_COUNT = 16;
const ARRAY_ELEMENTS = 24;

/** Parquet's definition levels, for a list. */
const enum Defined {
  Nothing,
  List,
  Element,
  Value,
}

let data: u32 = 0;
let dataEnd: u32 = 0;
let rows: u32 = 0;
/** For each row, its field of the next column. */
let cursors: u32 = 0;

/** There is an entry for each row, or for each element if the row has any. Each has its levels. */
export let entries: u32 = 0;
export let repetitions: u32 = 0;
export let definitions: u32 = 0;
/** The entries that are not NULL, and their fields. */
export let values: u32 = 0;
export let fields: u32 = 0;

/** Returns where the host must put the rows. */
export function reserveRows(bytes: u32): u32 {
  freeFrom(u32(__heap_base));
  data = allocate(bytes);
  dataEnd = data + bytes;
  return data;
}

export function findRows(): u32 {
  cursors = newList((dataEnd - data) / MIN_ROW_BYTES);
  let count: u32 = 0;
  for (let at = data; at < dataEnd; count++) {
    let left = bswap(load<u16>(at));
    at += 2;
    set(cursors, count, at);
    for (; left > 0; left--) at = after(at);
  }
  rows = count;
  return count;
}

export function nextColumn(isArray: bool): void {
  freeFrom(cursors + 4 * rows);
  entries = isArray ? countEntries() : rows;
  repetitions = newList(entries);
  definitions = newList(entries);
  fields = newList(entries);
  values = isArray ? listArrays() : listScalars();
}

function listScalars(): u32 {
  let count: u32 = 0;
  for (let row: u32 = 0; row < rows; row++) {
    const field = takeField(row);
    const hasValue = u32(lengthOf(field) >= 0);
    set(definitions, row, hasValue);
    set(fields, count, field);
    count += hasValue;
  }
  return count;
}

function listArrays(): u32 {
  let count: u32 = 0;
  let entry: u32 = 0;
  for (let row: u32 = 0; row < rows; row++) {
    const array = takeField(row);
    const elements = elementsOf(array);
    if (elements === 0) setLevels(entry++, false, lengthOf(array) < 0 ? Defined.Nothing : Defined.List);
    for (let index: u32 = 0, field = array + ARRAY_ELEMENTS; index < elements; index++, field = after(field)) {
      const hasValue = lengthOf(field) >= 0;
      setLevels(entry++, index > 0, hasValue ? Defined.Value : Defined.Element);
      if (hasValue) set(fields, count++, field);
    }
  }
  return count;
}

function countEntries(): u32 {
  let count: u32 = 0;
  for (let row: u32 = 0; row < rows; row++) count += max(1, elementsOf(get(cursors, row)));
  return count;
}

function setLevels(entry: u32, continuesRow: bool, defined: Defined): void {
  set(repetitions, entry, u32(continuesRow));
  set(definitions, entry, defined);
}

function takeField(row: u32): u32 {
  const field = get(cursors, row);
  set(cursors, row, after(field));
  return field;
}

function elementsOf(array: u32): u32 {
  return lengthOf(array) < ARRAY_COUNT ? 0 : bswap(load<u32>(array + ARRAY_COUNT));
}

/** It is negative for NULL. */
export function lengthOf(field: u32): i32 {
  return bswap(load<i32>(field));
}

function after(field: u32): u32 {
  return field + 4 + max(0, lengthOf(field));
}
