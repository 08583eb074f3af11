import type { ByteBuffer } from '../byte-buffer.ts';
import type { Table } from '../feed/feed.ts';
import { parseElementPath } from '../path/parse.ts';
import type { Path } from '../path/path.ts';
import { PathProgress } from '../path/path-progress.ts';
import { WasmBuffer } from '../wasm/buffer.ts';
import type { Address } from '../wasm/engine.ts';
import { ColumnWriter } from './column.ts';
import type { Cursor } from './cursor.ts';
import { addSteps } from './simple-paths.ts';

/** Where a record is in its document. Only the splitter can tell. */
export interface Place {
  progress: number;
  position: number;
}

/** Writes the rows that one table has in a record, as binary COPY data. The loop is in assembly/engine/rows.ts. */
export class TableWriter {
  readonly out: WasmBuffer;
  readonly columns: ColumnWriter[];
  /** For each column, whether all rows of a record get a copy of one field. */
  readonly isShared: boolean[];
  private hasRows = false;
  private readonly address: Address;
  private readonly columnAddresses: Address[];
  private readonly relative: Path;
  private readonly progress: PathProgress;
  /** The first and last step of `rows`, if the engine evaluates it. */
  private readonly simpleRows: [Address, Address] | undefined;
  /** `rows` as a path from the record, for each progress at the record. */
  private readonly paths = new Map<number, Path>();
  /** For each row, its `position()`, if a column asks for that. */
  private readonly positions: number[] | undefined;

  /** In a merge, rows are `numbered`: a last field says which record they came from. */
  constructor(
    readonly table: Pick<Table, 'name' | 'rows' | 'columns' | 'outer'>,
    private readonly cursor: Cursor,
    readonly numbered: boolean,
  ) {
    const { tree } = cursor.selector;
    const { exports } = tree.engine;
    const path = parseElementPath(table.outer ? '.' : table.rows, cursor.namespaces);
    this.relative = path.filter(({ absolute }) => !absolute);
    this.progress = new PathProgress(path);
    const start = exports.newStart();
    const last = addSteps(tree, start, path);
    this.simpleRows = last === 0 ? undefined : [start, last];

    this.out = new WasmBuffer(tree.engine);
    this.columns = table.columns.map((column) => new ColumnWriter(`${table.name}.${column.name}`, column, cursor));
    this.isShared = this.columns.map(({ ascent }) => last !== 0 && ascent === path[0].steps.length);
    this.positions = this.columns.some(({ expression }) => expression.kind === 'position') ? [] : undefined;
    this.address = exports.newTable(this.out.address, this.columns.length);
    const starts = new Map(this.columns.map(({ ascent }) => [ascent, exports.newStart()]));
    this.columnAddresses = this.columns.map((column) => {
      const { ascent, expression, flags } = column;
      const steps = starts.get(ascent) as Address;
      const id = cursor.addColumn((row, rowIndex, matches, field) => {
        cursor.position = this.positions?.[rowIndex] ?? 0;
        column.write(row, field, matches);
        return this.out;
      });
      return exports.addColumn(
        this.address,
        id,
        flags,
        ascent,
        steps,
        expression.path ? addSteps(tree, steps, expression.path) : 0,
      );
    });
  }

  /** The table if it has had a row, and each `table.column` whose path has matched anything. */
  matched(): string[] {
    const { exports } = this.cursor.selector.tree.engine;
    const columns = this.columns.filter(
      ({ matched }, index) => matched || exports.hasMatched(this.columnAddresses[index]),
    );
    return [...(this.hasRows ? [this.table.name] : []), ...columns.map(({ label }) => label)];
  }

  /** Returns how many rows it wrote, or `TooManyRows` if they pass `maxBytes`. `number` is the last field of numbered rows. */
  write(record: number, place: Place, number: number, maxBytes: number): number {
    const { selector, rows } = this.cursor;
    const { exports } = selector.tree.engine;
    if (this.simpleRows) exports.selectRows(this.simpleRows[0], this.simpleRows[1], record);
    else {
      const count = selector.select(this.pathFor(place.progress), record);
      rows.length = 0;
      for (let index = 0; index < count; index++) rows.appendWord(selector.found[index]);
    }
    if (rows.length === 0) return 0;
    this.hasRows = true;
    if (this.positions) this.findPositions(this.positions, record, place.position);
    return exports.writeRows(this.address, record, this.numbered ? number : -1, maxBytes);
  }

  /** For rows that do not come from the engine. */
  startRow(out: ByteBuffer): void {
    out.int16(this.columns.length + (this.numbered ? 1 : 0));
  }

  endRow(number: number, out: ByteBuffer): void {
    if (!this.numbered) return;
    out.int32(8);
    out.int64(number);
  }

  private findPositions(positions: number[], record: number, recordPosition: number): void {
    const { selector, rows } = this.cursor;
    const byParent = new Map<number, number>();
    for (let index = 0; index < rows.length / 4; index++) {
      const row = rows.wordAt(index);
      const parent = selector.tree.parentOf(row);
      positions[index] = row === record ? recordPosition : (byParent.get(parent) ?? 0) + 1;
      byParent.set(parent, positions[index]);
    }
  }

  private pathFor(progress: number): Path {
    let path = this.paths.get(progress);
    if (!path) {
      path = [...this.relative, ...this.progress.remainder(progress)];
      this.paths.set(progress, path);
    }
    return path;
  }
}
