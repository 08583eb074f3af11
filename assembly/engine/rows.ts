// Writes a table's rows as binary COPY data. It writes plain text and cached values itself, and asks the host for the rest.
import { ColumnFlag, Form, Node, ReadState, Result } from '../../lib/wasm/layout';
import { cachedLength, findCached, MAX_KEY_LENGTH, MAX_VALUE_LENGTH, remember } from './cache';
import { decode } from './decode';
import * as host from './host';
import { allocate, Buffer, copy, copyShort, input } from './memory';
import { markShape } from './shapes';
import { forgetMatches, listMatches, matchCount, Step, walkFrom } from './steps';
import { nodeAt, state } from './tree';

const NULL_LENGTH: i32 = -1;
/** Enough for `writeQuickly` to finish most rows. */
const ROOM_FOR_ROW: i32 = 4096;

@unmanaged
class Column {
  /** What the host knows it by. */
  id: i32;
  flags: i32;
  /** The last step of its path, or zero if the host evaluates it. */
  step: Step;
  /** The shape of the last node that the engine wrote for it, or 0. */
  lastShape: i32;
}

/** Neighbouring columns that all start from the same ancestor. Rows that share the ancestor get a copy of their fields. */
@unmanaged
class Run {
  /** How many levels above the row the ancestor is. */
  ascent: i32;
  /** The start of the steps from that ancestor. Runs of one table with the same ascent share it. */
  steps: Step;
  columnsEnd: i32;
  /** The ancestor that the fields were last written for, and where they are in the output. */
  ancestor: i32;
  fieldsStart: i32;
  fieldsEnd: i32;
}

@unmanaged
class Table {
  out: Buffer;
  columns: i32;
  columnCount: i32;
  runs: i32;
  runsEnd: i32;
}

/** The rows to write, as nodes. */
const rows = changetype<Buffer>(memory.data(offsetof<Buffer>()));
/** The matches of the column that the host is asked to write. */
const matches = changetype<Buffer>(memory.data(offsetof<Buffer>()));

export function rowsBuffer(): Buffer {
  return rows;
}

export function matchesBuffer(): Buffer {
  return matches;
}

export function newTable(out: Buffer, columns: i32): Table {
  const table = changetype<Table>(allocate(offsetof<Table>()));
  table.out = out;
  table.columns = allocate(columns * offsetof<Column>());
  table.runs = allocate(columns * offsetof<Run>());
  table.runsEnd = table.runs;
  return table;
}

export function addColumn(table: Table, id: i32, flags: i32, ascent: i32, steps: Step, step: Step): Column {
  const column = changetype<Column>(table.columns + table.columnCount++ * offsetof<Column>());
  column.id = id;
  column.flags = flags;
  column.step = step;
  const hasRun = table.runsEnd > table.runs && changetype<Run>(table.runsEnd - offsetof<Run>()).ascent === ascent;
  if (!hasRun) table.runsEnd += offsetof<Run>();
  const run = changetype<Run>(table.runsEnd - offsetof<Run>());
  run.ascent = ascent;
  run.steps = steps;
  run.columnsEnd = changetype<i32>(column) + offsetof<Column>();
  return column;
}

export function hasMatched(column: Column): bool {
  return column.lastShape !== 0;
}

/** Fills `rows` with the matches of a simple path. */
export function selectRows(steps: Step, step: Step, record: i32): void {
  forgetMatches();
  walkFrom(steps, record);
  rows.length = 0;
  if (matchCount(steps, step) > 0) listMatches(step, rows);
}

/**
 * Writes `rows`, and returns how many they are, unless they take more than `maxBytes`. If `number` is not negative, it
 * is each row's last field.
 */
export function writeRows(table: Table, record: i32, number: f64, maxBytes: i32): i32 {
  const out = table.out;
  const start = out.length;
  const count = rows.length >> 2;
  const fieldCount = bswap<u16>(u16(table.columnCount + i32(number >= 0)));
  forgetMatches();
  for (let at = table.runs; at < table.runsEnd; at += offsetof<Run>()) changetype<Run>(at).steps.first = -1;

  for (let index = 0; index < count; index++) {
    const row = load<i32>(rows.start + 4 * index);
    markShape(nodeAt(row).shape, ReadState.Visited);
    store<u16>(out.reserve(ROOM_FOR_ROW), fieldCount);
    out.length += 2;
    let column = table.columns;
    for (let at = table.runs; at < table.runsEnd; at += offsetof<Run>()) {
      const run = changetype<Run>(at);
      const ancestor = ancestorOf(row, run.ascent);
      if (index > 0 && ancestor === run.ancestor) repeatFields(out, run);
      else {
        const isInRecord = ancestor >= record;
        if (isInRecord && run.steps.first !== ancestor) walkFrom(run.steps, ancestor);
        run.ancestor = ancestor;
        run.fieldsStart = out.length;
        for (; column < run.columnsEnd; column += offsetof<Column>()) {
          if (isInRecord) column = writeQuickly(column, run.columnsEnd, run.steps, out);
          if (column === run.columnsEnd) break;
          writeColumn(changetype<Column>(column), run.steps, isInRecord, row, index, out);
          if (out.length - start > maxBytes) return Result.TooManyRows;
        }
        run.fieldsEnd = out.length;
      }
      column = run.columnsEnd;
    }
    if (number >= 0) writeNumber(out, number);
    if (out.length - start > maxBytes) return Result.TooManyRows;
  }
  return count;
}

/** Returns -1 above the document. */
function ancestorOf(node: i32, levels: i32): i32 {
  let ancestor = node;
  for (let level = levels; level > 0; level--) {
    if (ancestor === Node.Document) return -1;
    ancestor = nodeAt(ancestor).parent;
  }
  return ancestor;
}

function repeatFields(out: Buffer, run: Run): void {
  const length = run.fieldsEnd - run.fieldsStart;
  const to = out.extend(length);
  copy(to, out.start + run.fieldsStart, length);
}

function writeNumber(out: Buffer, number: f64): void {
  const field = out.extend(12);
  store<i32>(field, bswap(8));
  store<i64>(field, bswap(i64(number)), 4);
}

/**
 * Writes the fields that are missing, cached, or short text as it stands, and returns the first column that is none of
 * those. It makes no call and keeps its place in a register, which makes it twice as fast as `writeColumn`.
 */
function writeQuickly(first: i32, end: i32, steps: Step, out: Buffer): i32 {
  const limit = out.start + out.capacity - 4 - MAX_VALUE_LENGTH;
  let to = out.end;
  let at = first;
  for (; at < end; at += offsetof<Column>()) {
    if (to > limit) break;
    const column = changetype<Column>(at);
    const step = column.step;
    if (changetype<i32>(step) === 0) break;
    const count = matchCount(steps, step);
    if (count === 0) {
      if (!(column.flags & ColumnFlag.MayBeNull)) break;
      store<i32>(to, NULL_LENGTH);
      to += 4;
      continue;
    }
    const node = nodeAt(step.first);
    let value = input.start + node.valueStart;
    let length = node.valueEnd - node.valueStart;
    // One test, since the compiler makes slow code of `||`.
    if ((count ^ 1) | (node.shape ^ column.lastShape) | (node.form ^ Form.Literal) | i32(length > MAX_KEY_LENGTH))
      break;
    if (column.flags & ColumnFlag.PlainText) {
      store<i32>(to, bswap(length));
      to += 4;
    } else {
      value = findCached(column.id, value, length);
      if (value === 0) break;
      length = cachedLength(value);
    }
    copyShort(to, value, length);
    to += length;
  }
  out.length = to - out.start;
  return at;
}

function writeColumn(column: Column, steps: Step, isInRecord: bool, row: i32, rowIndex: i32, out: Buffer): void {
  const step = column.step;
  const count = isInRecord && changetype<i32>(step) !== 0 ? matchCount(steps, step) : Result.NotEvaluated;
  let key = 0;
  let length = 0;
  if (count === 1 && column.flags & (ColumnFlag.PlainText | ColumnFlag.Cached)) {
    const node = nodeAt(step.first);
    const form = node.form;
    column.lastShape = node.shape;
    markShape(node.shape, ReadState.Read);
    if (column.flags & ColumnFlag.PlainText) {
      if (
        form === Form.Literal ||
        form === Form.EscapedText ||
        (form === Form.EscapedAttribute && !state.hasAttributeRules)
      ) {
        writeText(out, node.valueStart, node.valueEnd, form === Form.EscapedAttribute);
        return;
      }
    } else if (form === Form.Literal && node.valueEnd - node.valueStart <= MAX_KEY_LENGTH) {
      key = input.start + node.valueStart;
      length = node.valueEnd - node.valueStart;
    }
  }

  matches.length = 0;
  if (count > 0) listMatches(step, matches);
  const fieldStart = out.length;
  host.writeField(column.id, row, rowIndex, count);
  if (key !== 0 && findCached(column.id, key, length) === 0) remember(column.id, key, length, out, fieldStart);
}

function writeText(out: Buffer, start: i32, end: i32, inAttribute: bool): void {
  const field = out.length;
  out.extend(4);
  decode(out, input, start, end, inAttribute);
  store<i32>(out.start + field, bswap(out.length - field - 4));
}
