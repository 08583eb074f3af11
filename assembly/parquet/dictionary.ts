// Numbers the distinct values of the present column, in the order in which they first appear.
import { fields, lengthOf, values } from './columns';
import { get, newList, set } from './memory';

const GOLDEN_RATIO: u64 = (u64(0x9e3779b9) << 32) | 0x7f4a7c15;

export let distinct: u32 = 0;
export let distinctFields: u32 = 0;
/** For each value, its place among the distinct ones. */
export let indexes: u32 = 0;

/** Returns the share of the column's bytes that the distinct values have. */
export function findDistinct(): f64 {
  distinctFields = newList(values);
  indexes = newList(values);
  // A slot holds an index plus one. At least half of them stay empty.
  const bits = 33 - clz(values);
  const mask = (1 << bits) - 1;
  const slots = newList(mask + 1);
  memory.fill(slots, 0, 4 * (mask + 1));

  let count: u32 = 0;
  let allBytes: u32 = 0;
  let distinctBytes: u32 = 0;
  for (let value: u32 = 0; value < values; value++) {
    const field = get(fields, value);
    const bytes = 4 + lengthOf(field);
    let slot = u32(hashOf(field, bytes) >> (64 - bits));
    let found = get(slots, slot);
    while (found !== 0 && !areEqual(get(distinctFields, found - 1), field, bytes)) {
      slot = (slot + 1) & mask;
      found = get(slots, slot);
    }
    if (found === 0) {
      set(distinctFields, count, field);
      found = ++count;
      set(slots, slot, found);
      distinctBytes += bytes;
    }
    set(indexes, value, found - 1);
    allBytes += bytes;
  }
  distinct = count;
  return allBytes === 0 ? 1 : f64(distinctBytes) / f64(allBytes);
}

function hashOf(field: u32, bytes: i32): u64 {
  let hash: u64 = 0;
  for (let done = 0; done < bytes; done += 8)
    hash = (rotl(hash, 29) ^ wordAt(field + done, bytes - done)) * GOLDEN_RATIO;
  return hash;
}

/** A field starts with its length, so those of two lengths differ in their first word. */
function areEqual(one: u32, other: u32, bytes: i32): bool {
  for (let done = 0; done < bytes; done += 8)
    if (wordAt(one + done, bytes - done) !== wordAt(other + done, bytes - done)) return false;
  return true;
}

/** The next eight bytes, or as many as are left. */
function wordAt(at: u32, left: i32): u64 {
  return load<u64>(at) << (8 * max(0, 8 - left));
}
