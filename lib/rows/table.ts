import { ByteBuffer } from '../byte-buffer.ts';
import type { Table } from '../feed/feed.ts';
import { parseElementPath } from '../path/parse.ts';
import type { Path } from '../path/path.ts';
import { PathProgress } from '../path/progress.ts';
import { Shortcut } from '../path/shortcut.ts';
import { Use } from '../xml/shapes.ts';
import { type AttributeColumn, writeAttributeColumns } from './attribute-column.ts';
import { ColumnWriter, type Cursor } from './column.ts';

/** Neighbouring columns that all start from the same ancestor. Rows that share the ancestor get a copy of their fields. */
interface ColumnRun {
  firstColumn: number;
  endColumn: number;
  /** How many levels above the row the ancestor is. */
  ascent: number;
  /** The ancestor that the fields were last written for, and where they are in the output. */
  ancestor: number;
  start: number;
  end: number;
}

function runsOf(columns: ColumnWriter[]): ColumnRun[] {
  const runs: ColumnRun[] = [];
  for (const [index, { ascent }] of columns.entries()) {
    const last = runs.at(-1);
    if (last?.ascent === ascent) last.endColumn++;
    else runs.push({ firstColumn: index, endColumn: index + 1, ascent, ancestor: 0, start: 0, end: 0 });
  }
  return runs;
}

/** Writes the rows that one table has in a record, as binary COPY data. */
export class TableWriter {
  readonly out = new ByteBuffer();
  readonly columns: ColumnWriter[];
  /** Whether it has had a row. */
  matched = false;
  private readonly attributeColumns: (AttributeColumn | undefined)[];
  private readonly runs: ColumnRun[];
  private readonly relative: Path;
  private readonly progress: PathProgress;
  private readonly shortcut: Shortcut | undefined;
  /** `rows` as a path from the record, for each progress at the record. */
  private readonly paths = new Map<number, Path>();
  private readonly rows: number[] = [];
  private readonly positions: Map<number, number> | undefined;

  /** In a merge, rows are `numbered`: a last field says which record they came from. */
  constructor(
    readonly table: Pick<Table, 'name' | 'rows' | 'columns'>,
    private readonly cursor: Cursor,
    readonly numbered: boolean,
  ) {
    const path = parseElementPath(table.rows, cursor.namespaces);
    this.relative = path.filter(({ absolute }) => !absolute);
    this.progress = new PathProgress(path);
    this.shortcut = Shortcut.of(path, cursor.selector);
    this.columns = table.columns.map((column) => new ColumnWriter(`${table.name}.${column.name}`, column, cursor));
    this.attributeColumns = this.columns.map((column) => column.asAttributeColumn());
    this.runs = runsOf(this.columns);
    this.positions = this.columns.some(({ expression }) => expression.kind === 'position') ? new Map() : undefined;
  }

  /** Returns how many rows it wrote. `number` is the last field of numbered rows. */
  write(record: number, progress: number, recordPosition: number, number: number): number {
    const { cursor, rows, runs, out, positions } = this;
    const { selector } = cursor;
    const { tree } = selector;
    const count = this.shortcut ? this.shortcut.select(record) : selector.select(this.pathFor(progress), record);
    if (count === 0) return 0;
    this.matched = true;
    for (let index = 0; index < count; index++) rows[index] = selector.found[index];
    positions?.clear();

    for (let index = 0; index < count; index++) {
      const row = rows[index];
      const shape = tree.shapeOf(row);
      if (shape.use === Use.None) shape.use = Use.Visited;
      if (positions) {
        const parent = tree.parentOf(row);
        cursor.position = row === record ? recordPosition : (positions.get(parent) ?? 0) + 1;
        positions.set(parent, cursor.position);
      }
      this.startRow();
      for (const run of runs) {
        const ancestor = tree.ancestorOf(row, run.ascent);
        if (index > 0 && ancestor === run.ancestor) out.repeat(run.start, run.end);
        else {
          run.ancestor = ancestor;
          run.start = out.length;
          this.writeColumns(row, run.firstColumn, run.endColumn);
          run.end = out.length;
        }
      }
      this.endRow(number);
    }
    return count;
  }

  private writeColumns(row: number, first: number, end: number): void {
    const { columns, attributeColumns, out } = this;
    for (let column = first; column < end; column++) {
      if (attributeColumns[column] !== undefined)
        column = writeAttributeColumns(attributeColumns, column, end, row, this.cursor.selector, out);
      if (column < end) columns[column].write(row, out);
    }
  }

  startRow(): void {
    this.out.int16(this.columns.length + (this.numbered ? 1 : 0));
  }

  endRow(number: number): void {
    if (!this.numbered) return;
    this.out.int32(8);
    this.out.int64(number);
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
