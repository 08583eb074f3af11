import type { Column } from '../feed/feed.ts';
import { FieldReader } from '../values/decode.ts';
import { TYPES } from '../values/types.ts';
import type { Value } from '../values/value-format.ts';
import { WasmBuffer } from '../wasm/buffer.ts';
import { Engine } from '../wasm/engine.ts';
import { Rendering } from '../wasm/layout.ts';
import type { RowFormat } from './formats.ts';

/** Turns binary COPY rows into lines of text. The loop is in assembly/engine/render.ts. */
export class Renderer {
  private readonly engine = new Engine();
  private readonly input = new WasmBuffer(this.engine, this.engine.exports.inputBuffer());
  private readonly out = new WasmBuffer(this.engine);
  private readonly layout = new WasmBuffer(this.engine);
  private reader = new FieldReader(Buffer.alloc(0));

  constructor(
    private readonly columns: readonly Column[],
    private readonly format: RowFormat,
  ) {
    const { layout } = this;
    for (const [index, text] of [...format.prefixes, format.lineEnd].entries()) {
      if (index < columns.length) layout.appendWord(renderingOf(columns[index], format));
      layout.appendWord(Buffer.byteLength(text));
      layout.appendText(text);
    }
    this.engine.host.renderField = (column, offset) => {
      this.reader.at = offset;
      const value = this.reader.read(columns[column].type, columns[column].isArray) as Exclude<Value, null>;
      this.out.appendText(format.render(value, column));
    };
  }

  /** The result is good until the next call. */
  render(rows: Buffer): Buffer {
    const { input, out } = this;
    this.reader = new FieldReader(rows);
    input.length = 0;
    input.append(rows);
    out.length = 0;
    this.engine.exports.renderRows(out.address, this.layout.start, this.columns.length, this.format.isJson);
    return out.contents();
  }
}

function renderingOf({ type, isArray }: Column, { changesText }: RowFormat): Rendering {
  const { rendering } = TYPES[type];
  return isArray || (rendering === Rendering.Text && changesText) ? Rendering.Cached : rendering;
}
