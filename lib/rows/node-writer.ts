import { ByteBuffer } from '../byte-buffer.ts';
import { defaultField } from '../feed/defaults.ts';
import type { Column } from '../feed/feed.ts';
import type { Functions } from '../feed/module.ts';
import type { Selector } from '../path/select.ts';
import { closeArray, openArray } from '../values/arrays.ts';
import { closeField, FieldEncoder } from '../values/encode.ts';
import { NULL_LENGTH } from '../values/types.ts';
import { markupOf } from '../xml/markup.ts';
import { Use } from '../xml/shapes.ts';
import { Field, Form, type Tree } from '../xml/tree.ts';
import { stringValue, writeValue } from '../xml/values.ts';
import { Converter } from './converter.ts';
import { FieldCache } from './field-cache.ts';

/** Types with short values that often repeat, so that a cache helps. */
const CACHED_TYPES = ['date', 'boolean', 'smallint'];

/** Writes the nodes that a column's path matched as a binary COPY field of the column's type. */
export class NodeWriter {
  /** The last node written, so that an error can give its line. */
  node = 0;
  private readonly tree: Tree;
  private readonly encoder: FieldEncoder;
  private readonly converter: Converter | undefined;
  readonly cache: FieldCache | undefined;
  readonly isPlainText: boolean;
  private readonly isXml: boolean;
  private readonly missingWords: Int32Array;
  private readonly missingLength: number;
  private readonly scratch = new ByteBuffer();
  private lastShape = -1;

  constructor(
    private readonly column: Column,
    private readonly selector: Selector,
    functions: Functions,
  ) {
    this.tree = selector.tree;
    this.encoder = new FieldEncoder(column);
    this.converter = column.convert ? new Converter(column, functions(column.convert)) : undefined;
    this.cache = this.converter
      ? new FieldCache(112)
      : CACHED_TYPES.includes(column.type)
        ? new FieldCache(8)
        : undefined;
    this.isPlainText = column.type === 'text' && !column.trim && !column.convert;
    this.isXml = column.type === 'xml';
    defaultField(column, this.scratch);
    this.missingLength = this.scratch.length;
    this.missingWords = new Int32Array(Math.ceil(this.missingLength / 4));
    this.scratch.readWords(0, this.missingWords, 0);
  }

  get isMissingNull(): boolean {
    return this.missingWords[0] === NULL_LENGTH;
  }

  writeMissing(out: ByteBuffer): void {
    out.appendWords(this.missingWords, 0, this.missingLength);
  }

  /** Writes one node: as a scalar, as an array element, or as whatever the converter returns for it. */
  write(node: number, out: ByteBuffer): void {
    const { tree, cache } = this;
    const { nodes } = tree;
    this.node = node;
    if (nodes[node + Field.Shape] !== this.lastShape) {
      this.lastShape = nodes[node + Field.Shape];
      tree.shapeOf(node).use = Use.Read;
    }
    if (nodes[node + Field.Form] !== Form.Literal || this.isXml) {
      this.writeDecoded(node, out);
      return;
    }
    const start = nodes[node + Field.ValueStart];
    const end = nodes[node + Field.ValueEnd];
    if (this.isPlainText) {
      out.int32(end - start);
      out.appendFrom(tree.bytes, tree.view, start, end);
    } else if (cache === undefined) this.encoder.write(tree.bytes, start, end, out);
    else if (!cache.write(tree.view, start, end, tree.bytes.length, out)) {
      const fieldStart = out.length;
      this.writeBytes(tree.bytes, start, end, out);
      // NULL is not cached, so that a cache hit needs no check for `required`.
      if (out.view.getInt32(fieldStart) !== NULL_LENGTH) cache.remember(out, fieldStart);
    }
  }

  /** Writes the selector's first `count` nodes as an array. */
  writeArray(count: number, out: ByteBuffer): void {
    const { found } = this.selector;
    if (this.converter) {
      this.converter.writeMany(
        found.slice(0, count).map((node) => this.textOf(node)),
        out,
      );
      return;
    }
    const start = openArray(this.column.type, out);
    for (let index = 0; index < count; index++) this.write(found[index], out);
    closeArray(start, count, out);
  }

  writeText(text: string, out: ByteBuffer): void {
    const { scratch } = this;
    scratch.length = 0;
    scratch.text(text);
    this.writeBytes(scratch.bytes, 0, scratch.length, out);
  }

  private writeDecoded(node: number, out: ByteBuffer): void {
    const { tree, scratch } = this;
    if (this.isXml) this.writeText(this.textOf(node), out);
    else if (this.isPlainText) {
      const start = out.length;
      out.int32(0);
      writeValue(tree, node, out);
      closeField(start, out);
    } else {
      scratch.length = 0;
      writeValue(tree, node, scratch);
      this.writeBytes(scratch.bytes, 0, scratch.length, out);
    }
  }

  private textOf(node: number): string {
    const { tree } = this;
    tree.shapeOf(node).use = Use.Read;
    if (!this.isXml) return stringValue(tree, node);
    if (this.selector.isElement(node)) return markupOf(tree, node);
    return stringValue(tree, node).replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
  }

  private writeBytes(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
    if (this.converter) this.converter.writeOne(bytes, start, end, out);
    else this.encoder.write(bytes, start, end, out);
  }
}
