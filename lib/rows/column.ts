import { reachesOtherRecords } from '../batch/header-guard.ts';
import type { ByteBuffer } from '../byte-buffer.ts';
import { LoadError, RecordError } from '../errors.ts';
import type { Column } from '../feed/feed.ts';
import type { Functions } from '../feed/module.ts';
import { type Namespaces, parseExpression } from '../path/parse.ts';
import type { Expression, Path } from '../path/path.ts';
import type { Selector } from '../path/select.ts';
import { Match, Shortcut } from '../path/shortcut.ts';
import { quote } from '../text.ts';
import { NULL_LENGTH } from '../values/types.ts';
import { Use } from '../xml/shapes.ts';
import { STILL_OPEN, type Tree } from '../xml/tree.ts';
import { AncestorPosition } from './ancestor-position.ts';
import type { AttributeColumn } from './attribute-column.ts';
import { NodeWriter } from './node-writer.ts';
import { ColumnError } from './reject.ts';

/** What the columns of one mapper share. The mapper moves it from record to record and from row to row. */
export interface Cursor {
  readonly selector: Selector;
  readonly namespaces: Namespaces;
  readonly functions: Functions;
  /** Differs for each attempt at a record. */
  attempt: number;
  recordNumber: number;
  position: number;
}

/** Evaluates one column for a row, and appends its field. */
export class ColumnWriter {
  /** Whether its path has matched anything. */
  matched = false;
  readonly expression: Expression;
  private readonly tree: Tree;
  private readonly writer: NodeWriter;
  private readonly shortcut: Shortcut | undefined;
  private readonly ancestorPosition: AncestorPosition | undefined;
  /** Whether one match is written as the whole field. */
  private readonly takesOne: boolean;
  private readonly required: boolean;
  /** The levels that every branch of the path starts by going up. Rows that share that ancestor share the value. */
  readonly ascent: number;

  constructor(
    readonly label: string,
    readonly column: Column,
    private readonly cursor: Cursor,
  ) {
    this.tree = cursor.selector.tree;
    this.expression = parseExpression(column.path, cursor.namespaces);
    const { kind, path } = this.expression;
    this.writer = new NodeWriter(column, cursor.selector, cursor.functions);
    this.shortcut = path && Shortcut.of(path, cursor.selector);
    this.ancestorPosition =
      'levels' in this.expression ? new AncestorPosition(this.tree, this.expression.levels) : undefined;
    this.takesOne = kind === 'value' && (!column.isArray || column.convert !== undefined);
    this.required = column.required;
    this.ascent = path ? commonAscent(path) : 0;
  }

  /** The column as `writeAttributeColumns` needs it, if it is of that kind. */
  asAttributeColumn(): AttributeColumn | undefined {
    const { shortcut, writer, column } = this;
    if (!shortcut?.attribute || shortcut.children.length > 0 || !this.takesOne || column.type === 'xml')
      return undefined;
    if (!writer.isPlainText && !writer.cache) return undefined;
    return {
      path: shortcut,
      cache: writer.cache,
      mayBeNull: writer.isMissingNull && !column.required,
      shape: undefined,
    };
  }

  write(row: number, out: ByteBuffer): void {
    const { writer, shortcut } = this;
    const start = out.length;
    const only = shortcut !== undefined && this.takesOne ? shortcut.only(row) : Match.Other;
    writer.node = -1;
    try {
      if (only >= 0) {
        this.matched = true;
        writer.write(only, out);
      } else if (only === Match.None) writer.writeMissing(out);
      else this.evaluate(row, out);
    } catch (error) {
      throw error instanceof RecordError ? this.blame(error.message, row) : error;
    }
    if (this.required && out.view.getInt32(start) === NULL_LENGTH) throw this.blameMissing(row);
  }

  private evaluate(row: number, out: ByteBuffer): void {
    const { expression, cursor, column, writer } = this;
    if (expression.path === undefined) {
      this.matched = true;
      writer.writeText(String(this.numberOf(row)), out);
      return;
    }
    const count = this.select(expression.path, row);
    const { found } = cursor.selector;
    if (count > 0) this.matched = true;
    if (expression.kind !== 'value') this.writeFunction(count, out);
    else if (count === 0) writer.writeMissing(out);
    else if (count === 1 && this.takesOne) writer.write(found[0], out);
    else if (column.isArray) writer.writeArray(count, out);
    else {
      writer.node = found[1];
      throw new RecordError(
        `${quote(column.path)} has ${count} matches. Add [1] to take the first, or use the type "${column.type}[]".`,
      );
    }
  }

  private numberOf(row: number): number {
    const { cursor, ancestorPosition } = this;
    if (!ancestorPosition) return this.expression.kind === 'position' ? cursor.position : cursor.recordNumber;
    const position = ancestorPosition.of(row, cursor.selector.record, cursor.attempt);
    if (position !== undefined) return position;
    throw new LoadError(
      `${this.column.path} of ${this.label} must stay inside the record. For the record itself, use record-number().`,
    );
  }

  private select(path: Path, row: number): number {
    const quick = this.shortcut === undefined ? Shortcut.NOT_APPLICABLE : this.shortcut.select(row);
    if (quick !== Shortcut.NOT_APPLICABLE) return quick;
    const { selector } = this.cursor;
    const count = selector.select(path, row);
    let readsOthers = selector.readsOtherRecords;
    for (let index = 0; index < count && this.expression.kind === 'value'; index++) {
      readsOthers ||= selector.isOpen(selector.found[index]);
    }
    if (readsOthers) throw reachesOtherRecords(this.label, this.column.path);
    return count;
  }

  private writeFunction(count: number, out: ByteBuffer): void {
    const { tree, writer } = this;
    const { found } = this.cursor.selector;
    for (let index = 0; index < count; index++) {
      const shape = tree.shapeOf(found[index]);
      if (shape.use === Use.None) shape.use = Use.Visited;
    }
    if (this.expression.kind === 'count') writer.writeText(String(count), out);
    else if (count === 0 && this.column.default !== undefined) writer.writeMissing(out);
    else writer.writeText(count > 0 && found[0] < tree.end ? tree.shapeOf(found[0]).local : '', out);
  }

  private blameMissing(row: number): ColumnError {
    return this.blame(
      `A value is required, but ${quote(this.column.path)} ${this.writer.node < 0 ? 'matches nothing' : 'is empty'}.`,
      row,
    );
  }

  private blame(message: string, row: number): ColumnError {
    return new ColumnError(message, this.label, this.writer.node < 0 ? row : this.writer.node);
  }
}

function commonAscent(path: Path): number {
  const ascents = path.map(({ absolute, steps }) => {
    const firstOther = steps.findIndex(({ axis, deep }) => axis !== 'parent' || deep);
    return absolute ? STILL_OPEN : firstOther < 0 ? steps.length : firstOther;
  });
  return Math.min(...ascents);
}
