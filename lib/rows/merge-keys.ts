import { ByteBuffer } from '../byte-buffer.ts';
import type { Merge } from '../feed/feed.ts';
import { FieldReader } from '../values/decode.ts';
import { Use } from '../xml/shapes.ts';
import { ColumnWriter, type Cursor } from './column.ts';
import { TableWriter } from './table.ts';

/** A delete gets this in place of its record number, so that it sorts before every addition. */
const DELETE = 0;

/** Writes one row for each record of a merge: its key, and whether it is a delete. */
export class MergeKeys {
  readonly writer: TableWriter;
  private readonly marker: ColumnWriter | undefined;
  private readonly scratch = new ByteBuffer();

  constructor(
    private readonly merge: Merge,
    private readonly cursor: Cursor,
  ) {
    this.writer = new TableWriter({ name: 'merge.key', rows: '.', columns: merge.key }, cursor, true);
    const path = merge.delete?.path;
    const marker = { name: 'delete', type: 'text', isArray: false, required: false, trim: true } as const;
    this.marker = path === undefined ? undefined : new ColumnWriter('merge.delete', { ...marker, path }, cursor);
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
      if (this.marker?.expression.kind === 'value') selector.tree.shapeOf(node).use = Use.Read;
    }
  }

  write(record: number, recordNumber: number, isDelete: boolean): number {
    return this.writer.write(record, 0, 0, isDelete ? DELETE : recordNumber);
  }
}
