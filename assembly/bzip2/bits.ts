// Reads the input, high bit first.
import { INPUT, INPUT_BYTES } from './layout';

/** In bits from the start of the input. */
export let at: i32 = 0;
let end: i32 = 0;

export function inputAddress(): i32 {
  return INPUT;
}

export function inputCapacity(): i32 {
  return INPUT_BYTES;
}

export function setInput(bit: i32, bytes: i32): void {
  at = bit;
  end = 8 * bytes;
}

export function position(): i32 {
  return at;
}

export function moveTo(bit: i32): void {
  at = bit;
}

export function isPastEnd(bit: i32): bool {
  return bit > end;
}

/** The next 57 bits or more, at the top of the result. */
export function peek(bit: i32): u64 {
  return bswap(load<u64>(INPUT + (bit >> 3))) << (bit & 7);
}

export function readBits(count: i32): i32 {
  const bits = i32(peek(at) >> (64 - count));
  at += count;
  return bits;
}
