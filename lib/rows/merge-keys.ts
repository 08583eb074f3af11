import { ByteBuffer } from '../byte-buffer.ts';
import type { Merge } from '../feed/feed.ts';
import { FieldReader } from '../values/decode.ts';
import { ReadState } from '../wasm/layout.ts';
import { ColumnWriter } from './column.ts';
import type { Cursor } from './cursor.ts';
import type { Place } from './table.ts';
import { TableWriter } from './table.ts';

/** A delete gets this in place of its record number, so that it sorts before every addition. */
const DELETE = 0;
const ANYWHERE: Place = { progress: 0, position: 0 };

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
      if (this.marker?.expression.kind === 'value') selector.tree.markAs(node, ReadState.Read);
    }
  }

  write(record: number, recordNumber: number, isDelete: boolean, maxBytes: number): number {
    return this.writer.write(record, ANYWHERE, isDelete ? DELETE : recordNumber, maxBytes);
  }
}
