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
  /** The attempts that have failed and are not yet explained, each within the one before it. */
  const failures: Failure[] = [];
  for (let next = 0; next < records.length; ) {
    const { from, to, table, error } = failures.at(-1) ?? {};
    if (error && next === from && to === next + 1) {
      yield { record: records[next], table: table as number, error };
      // The next bad record is probably about as far away as this one was.
      step = 2 * (next - lastRefused);
      lastRefused = next++;
      while ((failures.at(-1)?.from ?? Infinity) < next) failures.pop();
      continue;
    }
    const end =
      to === undefined
        ? Math.min(next + step, records.length)
        : (from as number) > next
          ? (from as number)
          : Math.ceil((next + to) / 2);
    const failure = await tryCopy(tx, chunk, records.slice(next, end), tables);
    if (failure) failures.push(locate(failure, chunk, records, next, end));
    else {
      if (to === undefined) step *= 2;
      next = end;
      while ((failures.at(-1)?.to ?? Infinity) <= next) failures.pop();
    }
  }
}

/** One of the records in this range of a list is refused. */
interface Failure extends Omit<Refusal, 'record'> {
  from: number;
  to: number;
}

/** The error's context has the number of the row. In a language where it cannot be found, the search goes by halving. */
function locate(
  failure: Omit<Refusal, 'record'>,
  chunk: RowChunk,
  records: number[],
  from: number,
  to: number,
): Failure {
  let row = Number(/(?:^|\n)COPY load_\w*, line (\d+)/.exec(failure.error.where ?? '')?.[1]);
  for (let at = from; at < to; at++) {
    row -= chunk.rows[records[at] * chunk.data.length + failure.table];
    if (row <= 0) return { ...failure, from: at, to: at + 1 };
  }
  return { ...failure, from, to };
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
