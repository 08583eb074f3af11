import { ByteBuffer } from '../byte-buffer.ts';
import { messageOf, RecordError } from '../errors.ts';
import type { UserFunction } from '../feed/module.ts';
import { quote } from '../text.ts';
import { ValueEncoder } from '../values/from-code.ts';
import { NULL_LENGTH } from '../values/types.ts';
import { decodeRows, type Row, rowOf } from './decode-rows.ts';
import { ColumnError } from './reject.ts';
import type { TableWriter } from './table.ts';

/** One record's rows, by table. */
export type RecordRows = Record<string, Row[]>;

/** Calls the feed's `transform` with a record's rows, and replaces the rows with its result. */
export class Transform {
  private readonly encoders: ValueEncoder[][];
  private readonly out = new ByteBuffer();

  constructor(
    private readonly name: string,
    private readonly transform: UserFunction,
    private readonly writers: TableWriter[],
  ) {
    this.encoders = writers.map(({ table }) => table.columns.map((column) => new ValueEncoder(column)));
  }

  /** The record's rows begin at `starts`. Updates `counts`, and returns false if the record is filtered out. */
  apply(starts: number[], counts: number[], recordNumber: number): boolean {
    const given: RecordRows = Object.fromEntries(
      this.writers.map(({ table: { name, columns }, out }, index) => {
        const rows = [...decodeRows(out.contents(starts[index]), columns)];
        out.length = starts[index];
        return [name, rows.map((values) => rowOf(values, columns))];
      }),
    );
    const result = this.call(given);
    if (result === null) return false;
    this.checkKeys(
      result,
      this.writers.map(({ table }) => table.name),
      'table',
    );
    for (const [index, writer] of this.writers.entries()) {
      const rows = result[writer.table.name] ?? [];
      if (!Array.isArray(rows))
        throw new RecordError(`${this.name} must give a list of rows for ${writer.table.name}.`);
      this.out.length = 0;
      for (const row of rows) this.writeRow(index, row, recordNumber);
      writer.out.appendAll(this.out);
      counts[index] = rows.length;
    }
    return true;
  }

  private call(rows: RecordRows): RecordRows | null {
    let result: unknown;
    try {
      result = this.transform(rows);
    } catch (error) {
      throw new RecordError(`${this.name} threw: ${messageOf(error)}`);
    }
    if (result instanceof Promise) result.catch(() => {});
    if (result === undefined) return rows;
    if (typeof result === 'object' && !Array.isArray(result) && !(result instanceof Promise))
      return result as RecordRows | null;
    throw new RecordError(`${this.name} must return rows by table, null or nothing, and must not be async.`);
  }

  private writeRow(index: number, row: Row, recordNumber: number): void {
    const writer = this.writers[index];
    const { out } = this;
    const { table } = writer;
    if (typeof row !== 'object' || row === null)
      throw new RecordError(`${this.name} gave ${table.name} a row that is no object.`);
    this.checkKeys(
      row,
      table.columns.map(({ name }) => name),
      `column of ${table.name}`,
    );
    writer.startRow(out);
    for (const [position, { column, label }] of writer.columns.entries()) {
      const start = out.length;
      const encoder = this.encoders[index][position];
      try {
        if (column.isArray) encoder.writeArray(row[column.name], out);
        else encoder.write(row[column.name], out);
        if (column.required && out.view.getInt32(start) === NULL_LENGTH) throw new RecordError('A value is required.');
      } catch (error) {
        throw error instanceof RecordError ? new ColumnError(`After ${this.name}: ${error.message}`, label) : error;
      }
    }
    writer.endRow(recordNumber, out);
  }

  /** Without this check, the data under a misspelled name would be silently lost. */
  private checkKeys(object: object, known: string[], kind: string): void {
    const unknown = Object.keys(object).find((key) => !known.includes(key));
    if (unknown !== undefined) throw new RecordError(`${this.name} gave ${quote(unknown)}, which is no ${kind}.`);
  }
}
