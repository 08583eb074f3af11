// Parquet's encoding of levels and indexes: runs of one number, and between them groups of eight that are packed as bits.
import { allocate, get } from './memory';

const GROUP: u32 = 8;
const MAX_HEAD_BYTES = 5;

export let packedEnd: u32 = 0;

/** Encodes a list whose numbers have `width` bits. Returns where the result starts. */
export function pack(list: u32, count: u32, width: u32): u32 {
  const start = allocate((count / GROUP + 1) * (MAX_HEAD_BYTES + width));
  let out = start;
  for (let from: u32 = 0; from < count; ) {
    let to = from;
    while (to < count && !startsRun(list, to, count)) to += GROUP;
    if (to > from) {
      out = writeHead(out, (((to - from) / GROUP) << 1) | 1);
      out = writeBits(out, list, from, to, count, width);
    } else {
      const number = get(list, from);
      while (to < count && get(list, to) === number) to++;
      out = writeHead(out, (to - from) << 1);
      store<u32>(out, number);
      out += (width + 7) / 8;
    }
    from = to;
  }
  packedEnd = out;
  return start;
}

function startsRun(list: u32, index: u32, count: u32): bool {
  if (index + GROUP > count) return false;
  const first = i32x4.splat(get(list, index));
  const at = list + 4 * index;
  return i32x4.all_true(v128.and(i32x4.eq(v128.load(at), first), i32x4.eq(v128.load(at, 16), first)));
}

/** The last group is filled with zeros. */
function writeBits(start: u32, list: u32, from: u32, to: u32, count: u32, width: u32): u32 {
  let out = start;
  let waiting: u64 = 0;
  let bits: u32 = 0;
  for (let index = from; index < to; index++) {
    if (index < count) waiting |= u64(get(list, index)) << bits;
    bits += width;
    store<u64>(out, waiting);
    out += bits >> 3;
    waiting >>= bits & ~7;
    bits &= 7;
  }
  return out;
}

function writeHead(start: u32, head: u32): u32 {
  let out = start;
  let rest = head;
  for (; rest > 0x7f; rest >>= 7) store<u8>(out++, rest | 0x80);
  store<u8>(out, rest);
  return out + 1;
}
