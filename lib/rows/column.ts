import { reachesOtherRecords } from '../batch/header-guard.ts';
import type { ByteBuffer } from '../byte-buffer.ts';
import { LoadError, RecordError } from '../errors.ts';
import type { Column } from '../feed/feed.ts';
import { parseExpression } from '../path/parse.ts';
import type { Expression, Path } from '../path/path.ts';
import { quote } from '../text.ts';
import type { Queries } from '../tools/xquery.ts';
import { NULL_LENGTH, scalarName } from '../values/types.ts';
import { ColumnFlag, Field, ReadState, Result } from '../wasm/layout.ts';
import type { Tree } from '../xml/tree.ts';
import type { Cursor } from './cursor.ts';
import { NodeWriter } from './node-writer.ts';
import { ColumnError } from './reject.ts';
import { ascentOf } from './simple-paths.ts';

/** Evaluates one column for a row, and appends its field. */
export class ColumnWriter {
  /** Whether its path has matched anything. */
  matched = false;
  readonly expression: Expression;
  readonly ascent: number;
  /** What the engine may do without calling `write`. */
  readonly flags: number;
  private readonly tree: Tree;
  private readonly writer: NodeWriter;
  private readonly ancestorPosition: AncestorPosition | undefined;
  /** Whether one match is written as the whole field. */
  private readonly takesOne: boolean;
  /** The last field that came from outside the record. All records with the same context have the same one. */
  private fromContext: { context: number; ancestor: number; field: Buffer } | undefined;

  constructor(
    readonly label: string,
    readonly column: Column,
    private readonly cursor: Cursor,
  ) {
    this.tree = cursor.selector.tree;
    this.expression = parseExpression(column.path, cursor.namespaces);
    const { kind, path } = this.expression;
    this.writer = new NodeWriter(column, cursor.selector, cursor.functions);
    this.ancestorPosition =
      this.expression.kind === 'ancestor-position'
        ? new AncestorPosition(this.tree, this.expression.levels)
        : undefined;
    this.takesOne = kind === 'value' && (!column.isArray || column.convert !== undefined);
    this.ascent = path ? ascentOf(path) : 0;
    const mayBeNull = kind === 'value' && this.writer.isMissingNull && !column.required;
    const isPlainValue = this.takesOne && column.xquery === undefined;
    this.flags = (isPlainValue ? this.writer.flags : 0) | (mayBeNull ? ColumnFlag.MayBeNull : 0);
  }

  /** If the path has been evaluated, `matches` is the count of its nodes, which are in the selector. */
  write(row: number, out: ByteBuffer, matches: number = Result.NotEvaluated): void {
    const { cursor, fromContext } = this;
    const ancestor = this.tree.ancestorOf(row, this.ascent);
    const context = ancestor < cursor.selector.record ? cursor.context : -1;
    if (fromContext?.context === context && fromContext.ancestor === ancestor) {
      out.append(fromContext.field);
      return;
    }
    const start = out.length;
    this.writer.node = -1;
    try {
      this.evaluate(row, matches, out);
    } catch (error) {
      throw error instanceof RecordError ? this.blame(error.message, row) : error;
    }
    if (this.column.required && out.view.getInt32(start) === NULL_LENGTH) throw this.blameMissing(row);
    if (context >= 0)
      this.fromContext = { context, ancestor, field: Buffer.from(out.bytes.subarray(start, out.length)) };
  }

  private evaluate(row: number, matches: number, out: ByteBuffer): void {
    const { expression, cursor, column, writer } = this;
    if (column.xquery !== undefined) {
      this.writeQuery(column.xquery, row, out);
      return;
    }
    if (expression.path === undefined) {
      this.matched = true;
      const text = expression.kind === 'origin' ? cursor.origin[expression.part] : this.numberOf(row);
      if (text === null) writer.writeMissing(out);
      else writer.writeText(String(text), out);
      return;
    }
    const all = matches === Result.NotEvaluated ? this.select(expression.path, row) : matches;
    const count = expression.isFirst ? Math.min(all, 1) : all;
    const { found } = cursor.selector;
    if (count > 0) this.matched = true;
    if (expression.kind !== 'value') this.writeFunction(count, out);
    else if (count === 0) writer.writeMissing(out);
    else if (count === 1 && this.takesOne) writer.write(found[0], out);
    else if (column.isArray) writer.writeArray(count, out);
    else {
      writer.node = found[1];
      throw new RecordError(
        `${quote(column.path)} has ${count} matches. Add [1] to take the first, or use the type "${scalarName(column)}[]".`,
      );
    }
  }

  private writeQuery(query: string, row: number, out: ByteBuffer): void {
    const { column, writer } = this;
    const texts = (this.cursor.queries as Queries).evaluate(query, row, column);
    this.matched ||= texts.length > 0;
    if (texts.length === 0) writer.writeMissing(out);
    else if (column.isArray) writer.writeTexts(texts, out);
    else if (texts.length === 1) writer.writeText(texts[0], out);
    else
      throw new RecordError(
        `The xquery gives ${texts.length} items. Take the first, or use the type "${scalarName(column)}[]".`,
      );
  }

  private numberOf(row: number): number | null {
    const { cursor, ancestorPosition, expression } = this;
    if (expression.kind === 'outer-id') return cursor.outerId(this.tree.ancestorOf(row, expression.levels));
    if (!ancestorPosition) return expression.kind === 'position' ? cursor.position : cursor.recordNumber;
    const position = ancestorPosition.of(row, cursor.selector.record, cursor.attempt);
    if (position !== undefined) return position;
    throw new LoadError(
      `${this.column.path} of ${this.label} must stay inside the record. For the record itself, use record-number().`,
    );
  }

  private select(path: Path, row: number): number {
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
    for (let index = 0; index < count; index++) tree.markAs(found[index], ReadState.Visited);
    if (this.expression.kind === 'count') writer.writeText(String(count), out);
    else if (count === 0 && this.column.default !== undefined) writer.writeMissing(out);
    else writer.writeText(count > 0 && found[0] < tree.end ? tree.shapeOf(found[0]).local : '', out);
  }

  private blameMissing(row: number): ColumnError {
    return this.blame(
      `A value is required, but ${quote(this.column.xquery ?? this.column.path)} ${this.writer.node < 0 ? 'matches nothing' : 'is empty or nil'}.`,
      row,
    );
  }

  private blame(message: string, row: number): ColumnError {
    return new ColumnError(message, this.label, this.writer.node < 0 ? row : this.writer.node);
  }
}

/** Computes `position(..)`: the position of a row's ancestor among its siblings of the same name, from 1. */
class AncestorPosition {
  /** The positions found so far in one attempt at a record. All of a parent's children are numbered at once. */
  private readonly positions = new Map<number, number>();
  private attempt = -1;

  constructor(
    private readonly tree: Tree,
    private readonly levels: number,
  ) {}

  /** Returns undefined if the ancestor is not inside the record, since the record's siblings are not in the tree. */
  of(row: number, record: number, attempt: number): number | undefined {
    const { tree, positions } = this;
    const element = tree.ancestorOf(row, this.levels);
    if (element <= record) return undefined;
    if (attempt !== this.attempt) positions.clear();
    this.attempt = attempt;
    if (!positions.has(element)) this.numberChildren(tree.parentOf(element));
    return positions.get(element);
  }

  private numberChildren(parent: number): void {
    const { tree } = this;
    const counts = new Map<string, number>();
    for (let child = tree.nodes[parent + Field.Next]; child < tree.after(parent); child = tree.after(child)) {
      const namespace = tree.nodes[child + Field.Namespace];
      const { local } = tree.shapeOf(child);
      const name = namespace === 0 ? local : `${namespace} ${local}`;
      const position = (counts.get(name) ?? 0) + 1;
      counts.set(name, position);
      this.positions.set(child, position);
    }
  }
}
