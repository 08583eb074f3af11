// Batches arrive in any order, and PostgreSQL puts a row wherever there is room. So where the order of the file
// decides between duplicates, each staged row gets a last field: its record's number, and its own within the record.

import { ByteBuffer } from '../../byte-buffer.ts';
import { needsPlaces } from '../../feed/duplicate-rules.ts';
import type { Column } from '../../feed/feed.ts';
import { extentOf, type RowChunk } from '../../rows/row-chunk.ts';
import type { Plan } from '../ledger/feed-plan.ts';

export const PLACE: Column = { name: 'xmlsluice_place', path: '', type: 'bigint', isArray: false, required: true };
/** A place's low bits count the record's rows. */
export const ROW_BITS = 28;

const FIELD_BYTES = 12;
const RECORDS_IN_LOW_WORD = 2 ** (32 - ROW_BITS);

export function withPlaces(chunk: RowChunk, plan: Plan, firstRecord: number): RowChunk {
  if (!plan.tables.some(({ onDuplicate }) => onDuplicate)) return chunk;
  const ends = [...chunk.ends];
  const data = chunk.data.map((bytes, table) => {
    if (table >= plan.tables.length || !needsPlaces(plan, plan.tables[table])) return bytes;
    const out = new ByteBuffer(Buffer.allocUnsafeSlow(bytes.length + FIELD_BYTES * chunk.records.length));
    for (const [record, index] of chunk.records.entries()) {
      const number = firstRecord + index;
      const [start, end] = extentOf(chunk, record, table);
      for (let at = start, row = 0; at < end; row++) {
        const [fields, first] = [bytes.readInt16BE(at), at + 2];
        at = first;
        for (let field = 0; field < fields; field++) at += 4 + Math.max(0, bytes.readInt32BE(at));
        out.int16(fields + 1);
        out.append(bytes, first, at);
        out.int32(8);
        // In two halves, because a double cannot hold it.
        out.int32(Math.floor(number / RECORDS_IN_LOW_WORD));
        out.int32(((number % RECORDS_IN_LOW_WORD) << ROW_BITS) | row);
      }
      ends[record * chunk.data.length + table] = out.length;
    }
    return out.contents();
  });
  return { ...chunk, data, ends };
}
