// Turns linked blocks into the original bytes.
import { bytesOf, lengths, linksOf, OUTPUT, OUTPUT_BYTES, origins } from './layout';

/**
 * Undoes the sorting of the first lanes. Each step is a cache miss that depends on the one before. Four blocks side by
 * side share that wait, which is why this decoder is faster than the usual one.
 */
export function unsort(lanes: i32): void {
  let longest = 0;
  for (let lane = 0; lane < lanes; lane++) longest = max(longest, load<i32>(lengths + 4 * lane));
  // A shorter block just goes round again, and an unused lane follows the links that it had last.
  let a = load<i32>(origins) << 8;
  let b = load<i32>(origins, 4) << 8;
  let c = load<i32>(origins, 8) << 8;
  let d = load<i32>(origins, 12) << 8;
  for (let index = 0; index < longest; index++) {
    a = load<i32>(linksOf(0) + 4 * (a >> 8));
    b = load<i32>(linksOf(1) + 4 * (b >> 8));
    c = load<i32>(linksOf(2) + 4 * (c >> 8));
    d = load<i32>(linksOf(3) + 4 * (d >> 8));
    store<u8>(bytesOf(0) + index, a);
    store<u8>(bytesOf(1) + index, b);
    store<u8>(bytesOf(2) + index, c);
    store<u8>(bytesOf(3) + index, d);
  }
}

/** For a CRC that takes eight bytes at a time: each byte's effect when it is followed by 0 to 7 others. */
const crcTables = i32(memory.data(8 * 1024));
for (let byte = 0; byte < 256; byte++) {
  let effect = byte << 24;
  for (let following = 0; following < 8; following++) {
    for (let bit = 0; bit < 8; bit++) effect = (effect << 1) ^ ((effect >> 31) & 0x04c11db7);
    store<i32>(crcTables + 1024 * following + 4 * byte, effect);
  }
}

let from: i32 = 0;
let end: i32 = 0;
let crc: i32 = 0;

export function outputAddress(): i32 {
  return OUTPUT;
}

export function startExpanding(lane: i32): void {
  from = bytesOf(lane);
  end = from + load<i32>(lengths + 4 * lane);
  crc = -1;
}

/** Writes the block's next bytes, and returns how many, or 0 at its end. After four equal bytes comes a count of more. */
export function expand(): i32 {
  let at = from;
  let to = OUTPUT;
  while (at < end && to < OUTPUT + OUTPUT_BYTES) {
    const bytes = v128.load(at);
    const pairs = i8x16.bitmask(i8x16.eq(bytes, v128.load(at, 1)));
    // The first 14 bytes can be tested for starting a run.
    const plain = min(ctz((pairs & (pairs >> 1) & (pairs >> 2)) | 0x4000), end - at);
    v128.store(to, bytes);
    at += plain;
    to += plain;
    if (plain === 14 || at === end) continue;
    const count = at + 4 < end ? 4 + i32(load<u8>(at + 4)) : end - at;
    const repeated = v128.load8_splat(at);
    for (let done = 0; done < count; done += 16) v128.store(to + done, repeated);
    to += count;
    at = min(at + 5, end);
  }
  from = at;
  addToCrc(to);
  return to - OUTPUT;
}

function effectOf(word: i32, following: i32): i32 {
  const tables = crcTables + 1024 * following;
  return (
    load<i32>(tables + 4 * (word >>> 24), 3072) ^
    load<i32>(tables + 4 * ((word >> 16) & 255), 2048) ^
    load<i32>(tables + 4 * ((word >> 8) & 255), 1024) ^
    load<i32>(tables + 4 * (word & 255))
  );
}

function addToCrc(outputEnd: i32): void {
  let sum = crc;
  let at = OUTPUT;
  for (; at + 8 <= outputEnd; at += 8)
    sum = effectOf(sum ^ bswap(load<i32>(at)), 4) ^ effectOf(bswap(load<i32>(at, 4)), 0);
  for (; at < outputEnd; at++) sum = (sum << 8) ^ load<i32>(crcTables + 4 * ((sum >>> 24) ^ i32(load<u8>(at))));
  crc = sum;
}

export function crcOfBlock(): i32 {
  return ~crc;
}
