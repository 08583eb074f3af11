// Looks a batch's hashes up in the feed's hash set. An index look-up for each would take most of a night's time. But a
// hash's number is its record's place in the file that brought it, and records keep their order from night to night.
// So one look-up leads to the range of numbers that holds all that this batch has of that file.
import type { Batch } from '../../batch/batch.ts';
import { viewOf } from '../../byte-buffer.ts';
import type { Transaction } from '../../db/driver.ts';
import { HASH_COLUMN, internal, RECORD_COLUMN, stagingName } from '../../db/identifiers.ts';
import { findHashSet } from '../../db/ledger/hash-sets.ts';
import type { LoadRow } from '../../db/ledger/loads.ts';
import { codeOf } from '../../errors.ts';
import type { MapOptions, Mapper } from '../../rows/mapper.ts';
import { HASH_BYTES } from '../../rows/merge-keys.ts';
import { RecordHasher } from './record-hashes.ts';

const UNDEFINED_TABLE = '42P01';
/** The first sample need only find the first night's hashes. The second is for the many nights since. */
const SAMPLES_ONE_IN = [1000, 20];
/** For fewer hashes than this, a sample saves nothing. */
const WORTH_A_SAMPLE = 200;
/** How far a record may have moved against its neighbours. */
const DRIFT = 100;
/** A known hash is sent with its number after it. */
const PAIR_BYTES = HASH_BYTES + 8;
const NOT_FOUND = -1;

const hashers = new WeakMap<Mapper, RecordHasher>();

/** Which of a batch's records need mapping, and the hashes to stage with them. */
export async function recordsToMap(tx: Transaction, load: LoadRow, batch: Batch, mapper: Mapper): Promise<MapOptions> {
  if (!load.hashing) return {};
  const hasher = hashers.get(mapper) ?? new RecordHasher(mapper.feed, mapper.scanner);
  hashers.set(mapper, hasher);
  mapper.open(batch);
  const hashes = hasher.hashesOf(batch);
  const only = load.hashing === 'skip' ? await findUnknownRecords(tx, load, hashes) : undefined;
  // With a record's number added, this stays a safe integer, and no two loads' numbers are the same.
  return { hashes, only, firstNumber: (load.number % 2 ** 21) * 2 ** 32 };
}

/** The quoted name of the table that has, for each batch, the numbers of the known hashes that it saw. */
export function seenTable({ number }: LoadRow): string {
  return internal(stagingName(number, 'seen', 'entries'));
}

/** Notes the numbers of the hashes that are known, and returns the indexes of the others. Undefined means all. */
async function findUnknownRecords(tx: Transaction, load: LoadRow, hashes: Buffer): Promise<number[] | undefined> {
  const set = await findHashSet(tx, load.feed);
  if (!set) return undefined;
  const numbers = new Float64Array(hashes.length / HASH_BYTES).fill(NOT_FOUND);
  const table = internal(set.name);

  async function fetchKnown(step: Transaction, from: string, parameter: Buffer | string): Promise<void> {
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
    await fetchKnown(step, from, Buffer.concat(wanted));
  }

  async function lookUpAround(step: Transaction, sample: number[]): Promise<void> {
    await lookUp(step, sample);
    const starts = sample.filter((index) => numbers[index] !== NOT_FOUND).map((index) => numbers[index] - index);
    if (starts.length === 0) return;
    const ranges = starts.map((start) => `[${start - DRIFT},${start + numbers.length + DRIFT}]`);
    // In a file that has been shuffled, the ranges cover the whole set.
    const from = `(
      select known.* from unnest($1::text::int8multirange) numbers, lateral (
        select * from ${table} where ${RECORD_COLUMN} >= lower(numbers) and ${RECORD_COLUMN} < upper(numbers) offset 0) known
      limit ${numbers.length + 4 * DRIFT}) nearby`;
    await fetchKnown(step, from, `{${ranges.join()}}`);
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

/** Fills in the number of each hash that is among those found. A `Map` of strings would take ten times as long. */
function match(found: Buffer, hashes: Buffer, numbers: Float64Array): void {
  const [known, wanted] = [viewOf(found), viewOf(hashes)];
  const mask = 2 ** Math.ceil(Math.log2((2 * found.length) / PAIR_BYTES)) - 1;
  const slots = new Int32Array(mask + 1).fill(NOT_FOUND);
  for (let pair = 0; pair < found.length; pair += PAIR_BYTES) {
    let slot = known.getInt32(pair) & mask;
    while (slots[slot] !== NOT_FOUND) slot = (slot + 1) & mask;
    slots[slot] = pair;
  }
  for (let index = 0, at = 0; index < numbers.length; index++, at += HASH_BYTES) {
    for (let slot = wanted.getInt32(at) & mask; slots[slot] !== NOT_FOUND; slot = (slot + 1) & mask) {
      const pair = slots[slot];
      let same = 0;
      while (same < HASH_BYTES && known.getInt32(pair + same) === wanted.getInt32(at + same)) same += 4;
      if (same === HASH_BYTES)
        numbers[index] = known.getUint32(pair + same) * 2 ** 32 + known.getUint32(pair + same + 4);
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
