// Looks a batch's hashes up in the feed's hash set. An index look-up for each would take most of a night's time. But
// records keep their order from night to night, so a few look-ups lead to the pages that hold nearly all the others.
import { viewOf } from '../../byte-buffer.ts';
import { codeOf } from '../../errors.ts';
import { HASH_BYTES } from '../../rows/record-hashes.ts';
import { findHashSet } from '../ledger/hash-sets.ts';
import type { LoadRow } from '../ledger/loads.ts';
import { HASH_COLUMN, internal, RECORD_COLUMN } from '../names.ts';
import type { Transaction } from '../sql.ts';
import { seenTable } from './tables.ts';

const UNDEFINED_TABLE = '42P01';
/** A page of the set holds about a hundred entries, so this finds nearly every page. */
const SAMPLE_EVERY = 40;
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
  const table = internal(set.name);
  const given = `${table} where ${HASH_COLUMN} = any (array(
    select substring($1::bytea, generate_series(1, length($1::bytea), ${HASH_BYTES}), ${HASH_BYTES})))`;
  const onSamePages = `
    (select distinct (ctid::text::point)[0] as page from ${given}) pages, lateral (
      select * from ${table} where ctid >= format('(%s,0)', page)::tid and ctid < format('(%s,0)', page + 1)::tid offset 0) entries`;
  const numbers = new Float64Array(hashes.length / HASH_BYTES).fill(NOT_FOUND);

  async function lookUp(step: Transaction, from: string, indexes: number[]): Promise<void> {
    if (indexes.length === 0) return;
    const wanted = Buffer.concat(indexes.map((index) => hashes.subarray(index * HASH_BYTES, (index + 1) * HASH_BYTES)));
    const [{ found }] = await step.unsafe<{ found: Buffer | null }[]>(
      `select string_agg(${HASH_COLUMN} || int8send(${RECORD_COLUMN}), '') as found from ${from}`,
      [wanted],
    );
    if (found) match(found, hashes, numbers);
  }
  const missing = (step: number): number[] => {
    const indexes: number[] = [];
    for (let index = 0; index < numbers.length; index += step) if (numbers[index] === NOT_FOUND) indexes.push(index);
    return indexes;
  };
  try {
    await tx.savepoint(async (step) => {
      await lookUp(step, onSamePages, missing(SAMPLE_EVERY));
      await lookUp(step, given, missing(1));
    });
  } catch (error) {
    // Another load has just replaced the set.
    if (codeOf(error) === UNDEFINED_TABLE) return undefined;
    throw error;
  }
  const unknown = missing(1);
  await tx.unsafe(`insert into ${seenTable(load)} values ($1::text::int8multirange)`, [asRanges(numbers)]);
  return unknown;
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

function asRanges(numbers: Float64Array): string {
  const sorted = numbers.filter((number) => number !== NOT_FOUND).sort();
  const ranges: string[] = [];
  for (let first = 0, last = 0; first < sorted.length; first = ++last) {
    while (sorted[last + 1] - sorted[last] <= 1) last++;
    ranges.push(`[${sorted[first]},${sorted[last]}]`);
  }
  return `{${ranges.join()}}`;
}
