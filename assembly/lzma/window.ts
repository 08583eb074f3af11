// The latest output, which matches are copied from. It is a ring.

const start = (i32(__heap_base) + 15) & ~15;
let size: i32 = 0;
export let position: i32 = 0;
/** Where the output since the last reset starts. It is negative once the ring has gone round. */
let origin: i32 = 0;

/** `bytes` is a multiple of 16, so that a position keeps its low bits as the ring goes round. */
export function createWindow(bytes: i32): bool {
  size = bytes;
  return memory.grow(max(0, ((start + bytes) >> 16) + 2 - memory.size())) >= 0;
}

export function windowAddress(): i32 {
  return start;
}

export function windowPosition(): i32 {
  return position;
}

/** Forgets the output so far. The caller has taken it all. */
export function resetWindow(): void {
  position = 0;
  origin = 0;
}

export function rewindWindow(): void {
  position = 0;
  origin = -size;
}

/** For bytes that the caller has written itself. */
export function skipWindow(count: i32): void {
  position += count;
}

/** Whether there is a byte that far back. The last one is at distance 0. */
export function reaches(distance: i32): bool {
  return u32(distance) < u32(min(position - origin, size));
}

export function byteBack(distance: i32): i32 {
  const from = position - distance - 1;
  return load<u8>(start + (from < 0 ? from + size : from));
}

export function put(byte: i32): void {
  store<u8>(start + position++, byte);
}

/** It must not pass the end of the ring. */
export function copyMatch(distance: i32, length: i32): void {
  let left = length;
  if (distance >= 7 && distance < position) {
    for (; left >= 8; left -= 8) {
      store<u64>(start + position, load<u64>(start + position - distance - 1));
      position += 8;
    }
  }
  for (; left > 0; left--) put(byteBack(distance));
}
