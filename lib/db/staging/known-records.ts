// Looks a batch's hashes up in the feed's hash set. An index look-up for each would take most of a night's time. But an
// entry's number is its record's place in the file that brought it, and records keep their order from night to night.
// So one look-up leads to the range of numbers that holds all that this batch has of that file.
import { viewOf } from '../../byte-buffer.ts';
import { codeOf } from '../../errors.ts';
import { HASH_BYTES } from '../../rows/record-hashes.ts';
import { findHashSet } from '../ledger/hash-sets.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { HASH_COLUMN, internal, RECORD_COLUMN } from '../names.ts';
import type { Transaction } from '../sql.ts';
import { seenTable } from './tables.ts';

const UNDEFINED_TABLE = '42P01';
/** The first sample need only find the first night's entries. The second is for the many nights since. */
const SAMPLES_ONE_IN = [1000, 20];
/** For fewer hashes than this, a sample saves nothing. */
const WORTH_A_SAMPLE = 200;
/** How far a record may have moved against its neighbours. */
const DRIFT = 100;
/** An entry is sent as its hash and then its number. */
const ENTRY_BYTES = HASH_BYTES + 8;
const NOT_FOUND = -1;

/** Notes the numbers of the entries that a batch's hashes match, and returns the indexes of the others. Undefined means all. */
export async function findUnknownRecords(
  tx: Transaction,
  load: LoadRow,
  hashes: Buffer,
): Promise<number[] | undefined> {
  const set = await findHashSet(tx, load.feed);
  if (!set) return undefined;
  const numbers = new Float64Array(hashes.length / HASH_BYTES).fill(NOT_FOUND);
  const table = internal(set.name);

  async function fetchEntries(step: Transaction, from: string, parameter: Buffer | string): Promise<void> {
    const [{ found }] = await step.unsafe<{ found: Buffer | null }[]>(
      `select string_agg(${HASH_COLUMN} || int8send(${RECORD_COLUMN}), '') as found from ${from}`,
      [parameter],
    );
    if (found) match(found, hashes, numbers);
  }

  async function lookUp(step: Transaction, indexes: number[]): Promise<void> {
    if (indexes.length === 0) return;
    const wanted = indexes.map((index) => hashes.subarray(index * HASH_BYTES, (index + 1) * HASH_BYTES));
    const from = `${table} where ${HASH_COLUMN} = any (array(
      select substring($1::bytea, generate_series(1, length($1::bytea), ${HASH_BYTES}), ${HASH_BYTES})))`;
    await fetchEntries(step, from, Buffer.concat(wanted));
  }

  async function lookUpAround(step: Transaction, sample: number[]): Promise<void> {
    await lookUp(step, sample);
    const starts = sample.filter((index) => numbers[index] !== NOT_FOUND).map((index) => numbers[index] - index);
    if (starts.length === 0) return;
    const ranges = starts.map((start) => `[${start - DRIFT},${start + numbers.length + DRIFT}]`);
    // In a file that has been shuffled, the ranges cover the whole set.
    const from = `(
      select entries.* from unnest($1::text::int8multirange) numbers, lateral (
        select * from ${table} where ${RECORD_COLUMN} >= lower(numbers) and ${RECORD_COLUMN} < upper(numbers) offset 0) entries
      limit ${numbers.length + 4 * DRIFT}) nearby`;
    await fetchEntries(step, from, `{${ranges.join()}}`);
  }

  try {
    await tx.savepoint(async (step) => {
      for (const oneIn of SAMPLES_ONE_IN) {
        const missing = indexesNotFound(numbers);
        if (missing.length >= WORTH_A_SAMPLE)
          await lookUpAround(
            step,
            missing.filter((_, at) => at % oneIn === 0),
          );
      }
      await lookUp(step, indexesNotFound(numbers));
    });
  } catch (error) {
    // Another load has just replaced the set.
    if (codeOf(error) === UNDEFINED_TABLE) return undefined;
    throw error;
  }
  await tx.unsafe(`insert into ${seenTable(load)} values ($1::text::int8multirange)`, [asRanges(numbers)]);
  return indexesNotFound(numbers);
}

function indexesNotFound(numbers: Float64Array): number[] {
  const indexes: number[] = [];
  for (let index = 0; index < numbers.length; index++) if (numbers[index] === NOT_FOUND) indexes.push(index);
  return indexes;
}

/** Fills in the number of each hash that is among the entries. A `Map` of strings would take ten times as long. */
function match(found: Buffer, hashes: Buffer, numbers: Float64Array): void {
  const [entries, wanted] = [viewOf(found), viewOf(hashes)];
  const mask = 2 ** Math.ceil(Math.log2((2 * found.length) / ENTRY_BYTES)) - 1;
  const slots = new Int32Array(mask + 1).fill(NOT_FOUND);
  for (let entry = 0; entry < found.length; entry += ENTRY_BYTES) {
    let slot = entries.getInt32(entry) & mask;
    while (slots[slot] !== NOT_FOUND) slot = (slot + 1) & mask;
    slots[slot] = entry;
  }
  for (let index = 0, at = 0; index < numbers.length; index++, at += HASH_BYTES) {
    for (let slot = wanted.getInt32(at) & mask; slots[slot] !== NOT_FOUND; slot = (slot + 1) & mask) {
      const entry = slots[slot];
      let same = 0;
      while (same < HASH_BYTES && entries.getInt32(entry + same) === wanted.getInt32(at + same)) same += 4;
      if (same === HASH_BYTES)
        numbers[index] = entries.getUint32(entry + same) * 2 ** 32 + entries.getUint32(entry + same + 4);
    }
  }
}

/** PostgreSQL sorts and joins them. */
function asRanges(numbers: Float64Array): string {
  const ranges: string[] = [];
  for (let first = 0, last = 0; first < numbers.length; first = ++last) {
    if (numbers[first] === NOT_FOUND) continue;
    while (last + 1 < numbers.length && numbers[last + 1] === numbers[last] + 1) last++;
    ranges.push(`[${numbers[first]},${numbers[last]}]`);
  }
  return `{${ranges.join()}}`;
}
