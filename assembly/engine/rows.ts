// Writes a table's rows as binary COPY data. It writes plain text and cached values itself, and asks the host for the rest.
import { ColumnFlag, Form, Node, ReadState, Result } from '../../lib/wasm/layout';
import { MAX_KEY_LENGTH, remember, writeCached } from './cache';
import { decode } from './decode';
import * as host from './host';
import { allocate, Buffer, copy, input } from './memory';
import { markShape, shapeAt } from './shapes';
import { forgetMatches, listMatches, matchCount, Step, walkFrom } from './steps';
import { nodeAt, state } from './tree';

const NULL_LENGTH: i32 = -1;

@unmanaged
class Column {
  /** What the host knows it by. */
  id: i32;
  flags: i32;
  /** The last step of its path, or zero if the host evaluates it. */
  step: Step;
  hasMatched: bool;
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
  return column.hasMatched;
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
    store<u16>(out.extend(2), fieldCount);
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

function writeColumn(column: Column, steps: Step, isInRecord: bool, row: i32, rowIndex: i32, out: Buffer): void {
  const step = column.step;
  const count = isInRecord && changetype<i32>(step) !== 0 ? matchCount(steps, step) : Result.NotEvaluated;
  if (count === 0 && column.flags & ColumnFlag.MayBeNull) {
    store<i32>(out.extend(4), NULL_LENGTH);
    return;
  }
  let key = 0;
  let length = 0;
  if (count === 1 && column.flags & (ColumnFlag.PlainText | ColumnFlag.Cached)) {
    const node = nodeAt(step.first);
    const form = node.form;
    column.hasMatched = true;
    shapeAt(node.shape).readState = ReadState.Read;
    length = node.valueEnd - node.valueStart;
    if (column.flags & ColumnFlag.PlainText) {
      if (form === Form.Literal) {
        const field = out.extend(4 + length);
        store<i32>(field, bswap(length));
        copy(field + 4, input.start + node.valueStart, length);
        return;
      }
      if (form === Form.EscapedText || (form === Form.EscapedAttribute && !state.hasAttributeRules)) {
        writeDecoded(out, node.valueStart, node.valueEnd, form === Form.EscapedAttribute);
        return;
      }
    } else if (form === Form.Literal && length <= MAX_KEY_LENGTH) {
      key = input.start + node.valueStart;
      if (writeCached(column.id, key, length, out)) return;
    }
  }

  matches.length = 0;
  if (count > 0) listMatches(step, matches);
  const fieldStart = out.length;
  host.writeField(column.id, row, rowIndex, count);
  if (key !== 0) remember(column.id, key, length, out, fieldStart);
}

function writeDecoded(out: Buffer, start: i32, end: i32, inAttribute: bool): void {
  const field = out.length;
  out.extend(4);
  decode(out, input, start, end, inAttribute);
  store<i32>(out.start + field, bswap(out.length - field - 4));
}
