// Reads one block's symbols into its sorted bytes, and links those.
import { at, isPastEnd, moveTo, peek, readBits } from './bits';
import { decodeSymbol, readTables, tableOf } from './huffman';
import { bytesOf, lengths, linksOf, MAX_BLOCK, origins } from './layout';

const GROUP_SIZE: i32 = 50;
const DAMAGED: i32 = -1;
/** The move-to-front list of byte values. Its first 16 are kept in a register. */
const list = i32(memory.data(256 + 16, 16));
const counts = i32(memory.data(4 * 256));
/** For each index below 16, the shuffle that moves it to the front. */
const shuffles = i32(memory.data(256, 16));
for (let cell = 0; cell < 256; cell++) {
  const index = cell >> 4;
  const lane = cell & 15;
  store<u8>(shuffles + cell, lane === 0 ? index : lane <= index ? lane - 1 : lane);
}

/** Starts after the block's checksum. Returns false if it is damaged or cut short. */
export function readBlock(lane: i32): bool {
  const isRandomised = readBits(1);
  const origin = readBits(24);
  const values = readValues();
  const groups = values === 0 ? 0 : readTables(values + 2);
  if (isRandomised || groups === 0) return false;
  const length = readSymbols(bytesOf(lane), groups, values + 1);
  if (origin >= length || isPastEnd(at)) return false;
  link(bytesOf(lane), linksOf(lane), length);
  store<i32>(lengths + 4 * lane, length);
  store<i32>(origins + 4 * lane, origin);
  return true;
}

/** Lists the byte values that occur, and returns how many they are. */
function readValues(): i32 {
  const ranges = readBits(16);
  let count = 0;
  for (let range = 0; range < 16; range++) {
    const present = ranges & (0x8000 >> range) ? readBits(16) : 0;
    for (let value = 0; value < 16; value++)
      if (present & (0x8000 >> value)) store<u8>(list + count++, 16 * range + value);
  }
  return count;
}

function readSymbols(bytes: i32, groups: i32, endOfBlock: i32): i32 {
  memory.fill(counts, 0, 4 * 256);
  let front = v128.load(list);
  let bit = at;
  let length = 0;
  // Symbols 0 and 1 are the digits of a run of the front value, the lowest first.
  let weight = 1;
  for (let group = 0; group < groups && !isPastEnd(bit); group++) {
    const table = tableOf(group);
    for (let left = GROUP_SIZE; left > 0; left--) {
      const decoded = decodeSymbol(table, peek(bit));
      if (decoded === 0) return DAMAGED;
      bit += decoded & 31;
      const symbol = decoded >> 5;
      if (symbol === endOfBlock) {
        moveTo(bit);
        return length;
      }
      let count = 1;
      if (symbol < 2) {
        count = weight << symbol;
        weight <<= 1;
      } else {
        weight = 1;
        front =
          symbol <= 16 ? i8x16.swizzle(front, v128.load(shuffles + 16 * (symbol - 1))) : moveFromFar(front, symbol - 1);
      }
      if (length + count > MAX_BLOCK) return DAMAGED;
      const value = i8x16.extract_lane_u(front, 0);
      const repeated = i8x16.splat(value);
      for (let done = 0; done < count; done += 16) v128.store(bytes + length + done, repeated);
      store<i32>(counts + 4 * i32(value), load<i32>(counts + 4 * i32(value)) + count);
      length += count;
    }
  }
  return DAMAGED;
}

function moveFromFar(front: v128, index: i32): v128 {
  const value = load<u8>(list + index);
  v128.store(list, front);
  for (let end = index; end >= 16; end -= 16) v128.store(list + end - 15, v128.load(list + end - 16));
  return i8x16.replace_lane(i8x16.swizzle(front, v128.load(shuffles + 16 * 15)), 0, value);
}

function link(bytes: i32, links: i32, length: i32): void {
  for (let value = 0, before = links; value < 256; value++) {
    const count = load<i32>(counts + 4 * value);
    store<i32>(counts + 4 * value, before);
    before += 4 * count;
  }
  // Sorted bytes come in long runs, so the place to write stays in a register until the value changes.
  let value = 0;
  let to = load<i32>(counts);
  for (let index = 0; index < length; index++) {
    const byte = i32(load<u8>(bytes + index));
    if (byte !== value) {
      store<i32>(counts + 4 * value, to);
      value = byte;
      to = load<i32>(counts + 4 * value);
    }
    store<i32>(to, (index << 8) | value);
    to += 4;
  }
}
