// What it takes to recognise an unchanged record: a hash of its bytes, and proof that its key finds all its rows.
import { haveSameBytes } from './bytes';

const C1: u64 = 0x87c37b91114253d5;
const C2: u64 = 0x4cf5ad432745937f;

/** MurmurHash3, x64, 128 bits. The 16 bytes at `hash` are its seed, and are replaced by its result. */
export function addToHash(hash: i32, start: i32, length: i32): void {
  let h1 = load<u64>(hash);
  let h2 = load<u64>(hash, 8);
  let at = start;
  for (; at + 16 <= start + length; at += 16) {
    h1 = (rotl<u64>(h1 ^ mixFirst(load<u64>(at)), 27) + h2) * 5 + 0x52dce729;
    h2 = (rotl<u64>(h2 ^ mixSecond(load<u64>(at, 8)), 31) + h1) * 5 + 0x38495ab5;
  }
  const rest = length & 15;
  h1 ^= mixFirst(lowBytes(load<u64>(at), rest)) ^ u64(length);
  h2 ^= mixSecond(lowBytes(load<u64>(at, 8), rest - 8)) ^ u64(length);
  h1 += h2;
  h2 = avalanche(h2 + h1);
  h1 = avalanche(h1) + h2;
  store<u64>(hash, h1);
  store<u64>(hash, h1 + h2, 8);
}

function mixFirst(word: u64): u64 {
  return rotl<u64>(word * C1, 31) * C2;
}

function mixSecond(word: u64): u64 {
  return rotl<u64>(word * C2, 33) * C1;
}

function lowBytes(word: u64, count: i32): u64 {
  return count <= 0 ? 0 : count >= 8 ? word : word & ((u64(1) << (8 * count)) - 1);
}

function avalanche(hash: u64): u64 {
  let mixed = (hash ^ (hash >> 33)) * 0xff51afd7ed558ccd;
  mixed = (mixed ^ (mixed >> 33)) * 0xc4ceb9fe1a85ec53;
  return mixed ^ (mixed >> 33);
}

/**
 * Whether each COPY row that starts before `end` holds the fields of the row at `key`. For each field of a row, `parts` has the number
 * of the key's field that it must equal, from 1, or else 0.
 */
export function rowsHaveKey(start: i32, end: i32, parts: i32, key: i32): bool {
  for (let at = start; at < end; ) {
    const fields = i32(bswap(load<u16>(at)));
    at += 2;
    for (let field = 0; field < fields; field++) {
      const size = sizeOf(at);
      const part = load<i32>(parts + 4 * field);
      if (part !== 0 && !haveSameBytes(at, fieldOf(key, part), size)) return false;
      at += size;
    }
  }
  return true;
}

function sizeOf(field: i32): i32 {
  return 4 + max(0, bswap(load<i32>(field)));
}

function fieldOf(row: i32, number: i32): i32 {
  let at = row + 2;
  for (let before = 1; before < number; before++) at += sizeOf(at);
  return at;
}
