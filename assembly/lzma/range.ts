// The range decoder. A probability is 16 bits in memory, out of 2,048, that the next bit is 0.

const INPUT_BYTES: i32 = 1 << 18;
/** With room for the longest symbol to be read past the end. */
const input = i32(memory.data(INPUT_BYTES + 64));

export let at: i32 = 0;
let range: u32 = 0;
let code: u32 = 0;

export function inputAddress(): i32 {
  return input;
}

export function inputCapacity(): i32 {
  return INPUT_BYTES;
}

/** Goes back to the start of the input, which has been filled again. */
export function useInput(): void {
  at = input;
}

export function inputPosition(): i32 {
  return at - input;
}

export function startRangeDecoder(): bool {
  range = u32.MAX_VALUE;
  code = bswap(load<u32>(at, 1));
  at += 5;
  return load<u8>(at - 5) === 0;
}

export function isCodeUsedUp(): bool {
  return code === 0;
}

function refill(): void {
  if (range >= 1 << 24) return;
  range <<= 8;
  code = (code << 8) | load<u8>(at++);
}

export function readBit(probability: i32): i32 {
  const ofZero = u32(load<u16>(probability));
  const bound = (range >> 11) * ofZero;
  const isOne = code >= bound;
  store<u16>(probability, select(ofZero - (ofZero >> 5), ofZero + ((2048 - ofZero) >> 5), isOne));
  code -= select<u32>(bound, 0, isOne);
  range = select(range - bound, bound, isOne);
  refill();
  return i32(isOne);
}

/** Reads a number, high bit first, from a tree of probabilities. */
export function readTree(tree: i32, bits: i32): i32 {
  let node = 1;
  while (node >> bits === 0) node = 2 * node + readBit(tree + 2 * node);
  return node - (1 << bits);
}

export function readTreeLowFirst(tree: i32, bits: i32): i32 {
  let number = 0;
  for (let index = 0, node = 1; index < bits; index++) {
    const bit = readBit(tree + 2 * node);
    node = 2 * node + bit;
    number |= bit << index;
  }
  return number;
}

/** Bits that are as likely to be 0 as 1. */
export function readEvenBits(bits: i32): i32 {
  let number = 0;
  for (let left = bits; left > 0; left--) {
    range >>= 1;
    const isOne = code >= range;
    if (isOne) code -= range;
    number = 2 * number + i32(isOne);
    refill();
  }
  return number;
}
