import type { Batch, Origin } from '../batch/batch.ts';
import { originOf } from '../batch/batch.ts';
import { outerIdOf } from '../batch/outer.ts';
import { ByteBuffer } from '../byte-buffer.ts';
import type { Functions } from '../feed/module.ts';
import type { Selector } from '../path/select.ts';
import type { Queries } from '../tools/xquery.ts';
import { WasmBuffer } from '../wasm/buffer.ts';
import type { Namespaces } from '../xml/scopes.ts';

export type FieldWriter = (row: number, rowIndex: number, matches: number, out: ByteBuffer) => WasmBuffer;

/** What the tables and columns of one mapper share. The mapper moves it from record to record and from row to row. */
export class Cursor {
  /** Differs for each attempt at a record. */
  attempt = 0;
  batch: Batch | undefined;
  recordNumber = 0;
  position = 0;
  /** Differs for each context. It is -1 if a path that leaves the record could depend on this record. */
  context = -1;
  /** Only if a column has `xquery`. */
  queries: Queries | undefined;
  /** The rows that the engine is to write. */
  readonly rows: WasmBuffer;
  private readonly writers: FieldWriter[] = [];

  constructor(
    readonly selector: Selector,
    readonly namespaces: Namespaces,
    readonly functions: Functions,
  ) {
    const { engine } = selector.tree;
    const found = new WasmBuffer(engine, engine.exports.matchesBuffer());
    const field = new ByteBuffer();
    this.rows = new WasmBuffer(engine, engine.exports.rowsBuffer());
    engine.host.writeField = (column, row, rowIndex, matches) => {
      for (let index = 0; index < matches; index++) selector.found[index] = found.wordAt(index);
      field.length = 0;
      this.writers[column](row, rowIndex, matches, field).appendAll(field);
    };
  }

  get origin(): Origin {
    const batch = this.batch as Batch;
    return originOf(batch, this.recordNumber - batch.firstRecord);
  }

  /** The `outer-id()` of an element, or null if it is not around the records. */
  outerId(element: number): number | null {
    const { tree, record } = this.selector;
    if (element < 0 || element > record) return null;
    let levels = 0;
    for (let each = record; each !== element; each = tree.parentOf(each)) levels++;
    const batch = this.batch as Batch;
    return outerIdOf(batch, this.recordNumber - batch.firstRecord, levels) || null;
  }

  /** Returns the id by which the engine asks for a column's field. `write` returns the rows that the field belongs to. */
  addColumn(write: FieldWriter): number {
    return this.writers.push(write) - 1;
  }
}
