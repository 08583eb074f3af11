import { ByteBuffer } from '../byte-buffer.ts';
import { RecordError } from '../errors.ts';
import type { Feed, Merge } from '../feed/feed.ts';
import { FieldReader } from '../values/decode.ts';
import { NULL_LENGTH } from '../values/types.ts';
import { WasmBuffer } from '../wasm/buffer.ts';
import { ReadState } from '../wasm/layout.ts';
import { ColumnWriter } from './column.ts';
import type { Cursor } from './cursor.ts';
import { type Place, TableWriter } from './table.ts';

export const HASH_BYTES = 16;

const ANYWHERE: Place = { progress: 0, position: 0 };

/** Writes one row for each record: its key, its number, and in a full file its hash or in a merge the tables that it touches. */
export class MergeKeys {
  readonly writer: TableWriter;
  private readonly marker: ColumnWriter | undefined;
  private readonly scratch = new ByteBuffer();
  /** For each table and each of its fields: which of the key's fields it holds, from 1, or else 0. */
  private readonly parts: WasmBuffer[];
  /** For each table, whether a record's first row stands for all, since the rest get a copy of its key. */
  private readonly sharesKey: boolean[];

  constructor(
    private readonly merge: Merge,
    { tables, transform }: Pick<Feed, 'tables' | 'transform'>,
    writers: TableWriter[],
    private readonly cursor: Cursor,
  ) {
    this.writer = new TableWriter({ name: 'merge.key', rows: '.', columns: merge.key }, cursor, true);
    const path = merge.delete?.path;
    const marker = { name: 'delete', type: 'text', isArray: false, required: false, trim: true } as const;
    this.marker = path === undefined ? undefined : new ColumnWriter('merge.delete', { ...marker, path }, cursor);
    this.parts = tables.map(({ columns, mergeKey }) => {
      const parts = new WasmBuffer(cursor.selector.tree.engine);
      for (const { name } of columns) parts.appendWord(mergeKey.indexOf(name) + 1);
      // For the record's number.
      parts.appendWord(0);
      return parts;
    });
    this.sharesKey = tables.map(
      ({ columns, mergeKey }, table) =>
        !transform && columns.every(({ name }, at) => !mergeKey.includes(name) || writers[table].isShared[at]),
    );
  }

  isDelete(record: number): boolean {
    const { marker, scratch } = this;
    if (!marker) return false;
    scratch.length = 0;
    marker.write(record, scratch);
    const value = new FieldReader(scratch.bytes).read('text', false);
    return value !== null && value === (this.merge.delete?.equals ?? value);
  }

  /** Marks `merge.delete` as read, so that a load that is not a merge does not warn that no column reads it. */
  markRead(record: number): void {
    const { selector } = this.cursor;
    const count = selector.select(this.marker?.expression.path ?? [], record);
    for (const node of selector.found.slice(0, count)) {
      if (this.marker?.expression.kind === 'value') selector.tree.markAs(node, ReadState.Read);
    }
  }

  /** A delete's number is negative. In what earlier releases staged it is 0, as if it came first. */
  write(record: number, recordNumber: number, isDelete: boolean, maxBytes: number): number {
    const count = this.writer.write(record, ANYWHERE, recordNumber, maxBytes);
    const { start, length } = this.writer.out;
    if (isDelete && count > 0)
      this.cursor.selector.tree.engine.view.setBigInt64(start + length - 8, BigInt(-recordNumber));
    return count;
  }

  /** Adds a hash to the last row, which begins at `start`. With none, the record is read again every time. */
  addHash(start: number, hashes: Buffer | undefined, index: number): void {
    this.addField(start, hashes, index * HASH_BYTES, HASH_BYTES);
  }

  addTouches(start: number, letters: string[]): void {
    this.addField(start, Buffer.from(letters.join('')), 0, letters.length);
  }

  private addField(start: number, bytes: Buffer | undefined, from: number, length: number): void {
    const { scratch } = this;
    const { out } = this.writer;
    scratch.length = 0;
    scratch.int32(bytes ? length : NULL_LENGTH);
    if (bytes) scratch.append(bytes, from, from + length);
    out.appendAll(scratch);
    this.cursor.selector.tree.engine.view.setInt16(out.start + start, this.merge.key.length + 2);
  }

  /** The first table in which a row does not hold its record's key. The rows begin at `starts`, the key's row last. */
  strayTable(tables: TableWriter[], starts: number[]): string | undefined {
    const { exports } = this.cursor.selector.tree.engine;
    const key = this.writer.out.start + starts[tables.length];
    for (let at = 0; at < tables.length; at++) {
      const { out, table } = tables[at];
      const end = this.sharesKey[at] ? Math.min(starts[at] + 1, out.length) : out.length;
      if (!exports.rowsHaveKey(out.start + starts[at], out.start + end, this.parts[at].start, key)) return table.name;
    }
    return undefined;
  }

  /** A merge finds a record's live rows by its key, so such a row would be taken for another record's. */
  checkFindsAllRows(tables: TableWriter[], starts: number[]): void {
    const table = this.strayTable(tables, starts);
    if (table === undefined) return;
    throw new RecordError(
      `A row of ${table} does not hold its record's \`merge.key\`, so a merge would remove the rows of other records. ` +
        "Set the table's `mergeKey` to the columns that do hold it, or fix the record.",
    );
  }
}
