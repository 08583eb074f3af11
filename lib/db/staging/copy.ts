import { finished } from 'node:stream/promises';
import type postgres from 'postgres';
import type { RowChunk } from '../../rows/mapper.ts';
import type { RejectCause } from '../../rows/reject.ts';
import { describeServerError, isRefusedRow } from '../errors.ts';
import type { StagingTable } from './create.ts';

const HEADER = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
const TRAILER = Buffer.from([0xff, 0xff]);
/** The driver copies what it is given, so it is given little at a time. */
const WRITE_BYTES = 256 * 1024;

/** A quoted table to copy into, or undefined to leave that table's rows out. */
export type Destination = (table: number) => string | undefined;

/** Where one record's rows are in a table's data. Records are counted within the chunk. */
export function extentOf({ ends, data }: RowChunk, record: number, table: number): [start: number, end: number] {
  return [record === 0 ? 0 : ends[(record - 1) * data.length + table], ends[record * data.length + table]];
}

/**
 * Copies some of a chunk's records, each with all its rows or none. When PostgreSQL refuses a row, it halves the
 * set until the record is found. Returns the faults by record.
 */
export async function copyRecords(
  tx: postgres.TransactionSql,
  chunk: RowChunk,
  records: number[],
  tables: StagingTable[],
  destination: Destination,
): Promise<Map<number, RejectCause>> {
  let current = 0;
  try {
    await tx.savepoint(async (step) => {
      for (; current < tables.length; current++) {
        const target = destination(current);
        const slices = slicesOf(chunk, records, current);
        if (target !== undefined && slices.length > 0) await copy(step, target, slices);
      }
    });
    return new Map();
  } catch (error) {
    if (!isRefusedRow(error)) throw error;
    if (records.length === 1) return new Map([[records[0], rejectCauseOf(error, tables[current])]]);
  }
  const half = records.length >> 1;
  const first = await copyRecords(tx, chunk, records.slice(0, half), tables, destination);
  return new Map([...first, ...(await copyRecords(tx, chunk, records.slice(half), tables, destination))]);
}

/** Joins the extents of neighbouring records. */
function slicesOf(chunk: RowChunk, records: number[], table: number): Buffer[] {
  const slices: Buffer[] = [];
  for (let first = 0, last = 0; first < records.length; first = ++last) {
    while (records[last + 1] === records[last] + 1) last++;
    const [start] = extentOf(chunk, records[first], table);
    const [, end] = extentOf(chunk, records[last], table);
    for (let at = start; at < end; at += WRITE_BYTES)
      slices.push(chunk.data[table].subarray(at, Math.min(at + WRITE_BYTES, end)));
  }
  return slices;
}

async function copy(tx: postgres.TransactionSql, table: string, slices: Buffer[]): Promise<void> {
  const stream = await tx.unsafe(`copy ${table} from stdin (format binary)`).writable();
  for (const slice of [HEADER, ...slices]) stream.write(slice);
  await finished(stream.end(TRAILER));
}

function rejectCauseOf(error: postgres.PostgresError, { label, name: staging, columns }: StagingTable): RejectCause {
  const column = columns.find(({ name }) => error.where?.endsWith(` ${name}`));
  const reason = `PostgreSQL refused a row of ${label}: ${describeServerError(error).replaceAll(staging, label)}`;
  return { reason, column: column ? `${label}.${column.name}` : null };
}
