import { ByteBuffer } from '../byte-buffer.ts';
import { messageOf, RecordError } from '../errors.ts';
import { defaultField } from '../feed/defaults.ts';
import type { Column } from '../feed/feed.ts';
import type { Functions, UserFunction } from '../feed/module.ts';
import type { Selector } from '../path/select.ts';
import { quote } from '../text.ts';
import { closeArray, FieldEncoder, openArray } from '../values/encode.ts';
import { ValueEncoder } from '../values/from-code.ts';
import { NULL_LENGTH, TYPES } from '../values/types.ts';
import { ColumnFlag, Field, Form, ReadState } from '../wasm/layout.ts';
import { trimSpace } from '../xml/bytes.ts';
import { escapeText, markupOf } from '../xml/markup.ts';
import type { Tree } from '../xml/tree.ts';

/** Writes the nodes that a column's path matched as a binary COPY field of the column's type. */
export class NodeWriter {
  /** The last node written, so that an error can give its line. */
  node = 0;
  /** How the engine may write one node by itself. */
  readonly flags: number;
  private readonly tree: Tree;
  private readonly encoder: FieldEncoder;
  private readonly converter: Converter | undefined;
  private readonly isXml: boolean;
  private readonly nullIf: Set<string> | undefined;
  private readonly missing = new ByteBuffer(Buffer.alloc(16));
  private readonly scratch = new ByteBuffer(Buffer.alloc(16));

  constructor(
    private readonly column: Column,
    private readonly selector: Selector,
    functions: Functions,
  ) {
    const { type, trim, convert, nullIf, markup } = column;
    this.tree = selector.tree;
    this.encoder = new FieldEncoder(column);
    this.converter = convert ? new Converter(column, functions(convert)) : undefined;
    this.isXml = type === 'xml';
    this.nullIf = nullIf && new Set(nullIf.map(trimSpace));
    const isCached = !this.isXml && (convert !== undefined || TYPES[type].isCached);
    this.flags = isCached
      ? ColumnFlag.Cached
      : type === 'text' && !trim && !nullIf && !markup
        ? ColumnFlag.PlainText
        : 0;
    defaultField(column, this.missing);
  }

  get isMissingNull(): boolean {
    return this.missing.view.getInt32(0) === NULL_LENGTH;
  }

  writeMissing(out: ByteBuffer): void {
    out.append(this.missing.bytes, 0, this.missing.length);
  }

  /** Writes one node: as a scalar, as an array element, or as whatever the converter returns for it. */
  write(node: number, out: ByteBuffer): void {
    const { tree } = this;
    const { nodes } = tree;
    this.node = node;
    tree.markAs(node, ReadState.Read);
    if (this.isXml) this.writeText(this.textOf(node), out);
    else if (this.isNil(node)) out.int32(NULL_LENGTH);
    else if (this.column.markup === 'keep' && this.selector.isElement(node))
      this.writeText(tree.values.textWithTags(node), out);
    else if (nodes[node + Field.Form] === Form.Literal)
      this.writeBytes(tree.bytes, nodes[node + Field.ValueStart], nodes[node + Field.ValueEnd], out);
    else {
      const bytes = tree.values.bytesOf(node);
      this.writeBytes(bytes, 0, bytes.length, out);
    }
  }

  /** Writes the selector's first `count` nodes as an array. */
  writeArray(count: number, out: ByteBuffer): void {
    const { found } = this.selector;
    if (this.converter) {
      this.converter.writeMany(
        found.slice(0, count).map((node) => {
          const text = this.textOf(node);
          return (!this.isXml && this.isNil(node)) || this.nullIf?.has(trimSpace(text)) ? null : text;
        }),
        out,
      );
      return;
    }
    const start = openArray(this.column.type, out);
    for (let index = 0; index < count; index++) this.write(found[index], out);
    closeArray(start, count, out);
  }

  writeTexts(texts: string[], out: ByteBuffer): void {
    if (this.converter) {
      this.converter.writeMany(
        texts.map((text) => (this.nullIf?.has(trimSpace(text)) ? null : text)),
        out,
      );
      return;
    }
    const start = openArray(this.column.type, out);
    for (const text of texts) this.writeText(text, out);
    closeArray(start, texts.length, out);
  }

  writeText(text: string, out: ByteBuffer): void {
    const { scratch } = this;
    scratch.length = 0;
    scratch.text(text);
    this.writeBytes(scratch.bytes, 0, scratch.length, out);
  }

  private isNil(node: number): boolean {
    const { tree } = this;
    if (tree.nodes[node + Field.Form] !== Form.Nil) return false;
    const text = trimSpace(tree.values.textOf(node));
    if (text === '') return true;
    throw new RecordError(
      `The element is marked as xsi:nil, but holds ${quote(text)}. Fix the file, or read its text().`,
    );
  }

  private textOf(node: number): string {
    const { tree } = this;
    tree.markAs(node, ReadState.Read);
    if (this.isXml && this.selector.isElement(node)) {
      tree.markAllAsRead(node);
      return markupOf(tree, node);
    }
    const text = tree.values.textOf(node);
    return this.isXml ? escapeText(text) : text;
  }

  private writeBytes(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
    if (this.nullIf?.has(trimSpace(bytes.toString('utf8', start, end)))) out.int32(NULL_LENGTH);
    else if (this.converter) this.converter.writeOne(bytes, start, end, out);
    else this.encoder.write(bytes, start, end, out);
  }
}

/** Calls a column's `convert` function, and writes the result as a COPY field. */
class Converter {
  private readonly encoder: ValueEncoder;

  constructor(
    private readonly column: Column,
    private readonly convert: UserFunction,
  ) {
    this.encoder = new ValueEncoder(column);
  }

  writeOne(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
    const value = this.call(bytes.toString('utf8', start, end));
    if (this.column.isArray) this.encoder.writeArray(value, out);
    else this.encoder.write(value, out);
  }

  /** For an array column with several matches. Arrays that the function returns are joined. */
  writeMany(texts: (string | null)[], out: ByteBuffer): void {
    this.encoder.writeArray(
      texts.flatMap((text) => (text === null ? null : this.call(text))),
      out,
    );
  }

  private call(text: string): unknown {
    const { type, trim, convert } = this.column;
    try {
      return this.convert((trim ?? type !== 'text') ? trimSpace(text) : text);
    } catch (error) {
      throw new RecordError(`${convert}(${quote(text)}) threw: ${messageOf(error)}`);
    }
  }
}
