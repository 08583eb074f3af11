import { finished } from 'node:stream/promises';
import type postgres from 'postgres';
import { extentOf, type RowChunk } from '../../rows/row-chunk.ts';
import type { Transaction } from '../driver.ts';
import { isRefusedRow } from '../server-errors.ts';

const HEADER = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1');
const TRAILER = Buffer.from([0xff, 0xff]);
/** The driver copies what it is given, so it is given little at a time. */
const WRITE_BYTES = 256 * 1024;

/** A record, counted within its chunk, of which PostgreSQL refused a row. */
export interface Refusal {
  record: number;
  table: number;
  error: postgres.PostgresError;
}

/**
 * Copies some of a chunk's records, each with all its rows or none, and yields those that are refused. They come in
 * order, so if the caller stops, all before the last one are dealt with. `tables` has a quoted name for each of the
 * chunk's tables, or undefined to leave its rows out.
 */
export async function* copyRecords(
  tx: Transaction,
  chunk: RowChunk,
  records: number[],
  tables: (string | undefined)[],
): AsyncIterable<Refusal> {
  let step = records.length;
  let lastRefused = -1;
  // While this is ahead of `next`, a bad record lies between the two, and is found by halving.
  let badBefore = 0;
  for (let next = 0; next < records.length; ) {
    const isSearching = badBefore > next;
    const end = Math.min(next + (isSearching ? Math.ceil((badBefore - next) / 2) : step), records.length);
    const failure = await tryCopy(tx, chunk, records.slice(next, end), tables);
    if (!failure) {
      if (!isSearching) step *= 2;
      next = end;
    } else if (end - next > 1) badBefore = end;
    else {
      yield { record: records[next], ...failure };
      // The next bad record is probably about as far away as this one was.
      step = next - lastRefused;
      lastRefused = next++;
      badBefore = 0;
    }
  }
}

async function tryCopy(
  tx: Transaction,
  chunk: RowChunk,
  records: number[],
  tables: (string | undefined)[],
): Promise<Omit<Refusal, 'record'> | undefined> {
  let table = 0;
  const error = await attempt(tx, async (step) => {
    for (; table < tables.length; table++) {
      const name = tables[table];
      const slices = slicesOf(chunk, records, table);
      if (name !== undefined && slices.length > 0) await copy(step, name, slices);
    }
  });
  return error && { table, error };
}

/** Runs work in a savepoint, and returns the error if PostgreSQL refuses its data. */
export async function attempt(
  tx: Transaction,
  work: (step: Transaction) => Promise<void>,
): Promise<postgres.PostgresError | undefined> {
  // The driver never releases its savepoints, and each open one holds a lock. Releasing an outer one releases them too.
  const [, refusal] = await Promise.all([
    tx.unsafe('savepoint attempt').execute(),
    tx.savepoint(work).then(
      () => undefined,
      (error: unknown) => {
        if (!isRefusedRow(error)) throw error;
        return error;
      },
    ),
  ]);
  await tx.unsafe('release savepoint attempt');
  return refusal;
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

async function copy(tx: Transaction, table: string, slices: Buffer[]): Promise<void> {
  const stream = await tx.unsafe(`copy ${table} from stdin (format binary)`).writable();
  for (const slice of [HEADER, ...slices]) stream.write(slice);
  await finished(stream.end(TRAILER));
}
