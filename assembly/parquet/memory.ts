// Memory is a stack: a group's rows are at the bottom, and one column's lists are above them.

const PAGE_BITS = 16;
/** Loops read and write eight bytes at a time, and so may pass the end. */
const PADDING = 8;

/** The host throws. */
declare function outOfMemory(): void;

let top: u32 = u32(__heap_base);

export function allocate(bytes: u64): u32 {
  const start = (top + 7) & ~7;
  const end = u64(start) + bytes + PADDING;
  const missing = i32(end >> PAGE_BITS) + 1 - memory.size();
  // The host would see a higher address as negative.
  if (end > u64(i32.MAX_VALUE) || (missing > 0 && memory.grow(missing) < 0)) outOfMemory();
  top = u32(end);
  return start;
}

export function freeFrom(address: u32): void {
  top = address;
}

/** A list holds 32-bit numbers. */
export function newList(count: u32): u32 {
  return allocate(4 * u64(count));
}

export function get(list: u32, index: u32): u32 {
  return load<u32>(list + 4 * index);
}

export function set(list: u32, index: u32, value: u32): void {
  store<u32>(list + 4 * index, value);
}
