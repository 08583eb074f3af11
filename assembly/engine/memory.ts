// The engine's memory. Nothing is ever freed: buffers are reused, and the whole memory goes with its instance.
import * as host from './host';

/** A vector can be read or written just past the end of any buffer. */
const PADDING: i32 = 64;
/** Addresses are signed numbers. */
const MAX_MEMORY: i64 = 0x7ff00000;
const PAGE_BITS: i32 = 16;

let top: i32 = (i32(__heap_base) + 15) & ~15;

function growTo(end: i64): void {
  if (end > MAX_MEMORY) host.outOfMemory();
  top = (i32(end) + 15) & ~15;
  const missing = ((top + PADDING) >> PAGE_BITS) + 1 - memory.size();
  if (missing <= 0) return;
  if (memory.grow(missing) < 0) host.outOfMemory();
  host.moved();
}

/** Returns the address of zeroed bytes. */
export function allocate(size: i32): i32 {
  const start = top;
  growTo(i64(start) + size);
  return start;
}

/** A buffer that grows, and moves when it does. `WasmBuffer` reads these fields in this order. */
@unmanaged
export class Buffer {
  start: i32;
  length: i32;
  capacity: i32;

  get end(): i32 {
    return this.start + this.length;
  }

  /** Makes room for `count` more bytes, and returns their address. */
  reserve(count: i32): i32 {
    if (count > this.capacity - this.length) this.grow(i64(this.length) + count);
    return this.start + this.length;
  }

  /** Takes `count` more bytes, and returns their address. */
  extend(count: i32): i32 {
    const at = this.reserve(count);
    this.length += count;
    return at;
  }

  /** `from` must not be in this buffer, which may move. */
  append(from: i32, count: i32): void {
    copy(this.extend(count), from, count);
  }

  private grow(needed: i64): void {
    const isLast = this.capacity > 0 && this.start + this.capacity + PADDING === top;
    const capacity = (max(needed, i64(this.capacity) + (this.capacity >> (isLast ? 3 : 0))) + 1023) & ~1023;
    const start = isLast ? this.start : top;
    growTo(capacity + start + PADDING);
    if (!isLast) memory.copy(start, this.start, this.length);
    this.start = start;
    this.capacity = i32(capacity);
    host.moved();
  }
}

export function newBuffer(): Buffer {
  return changetype<Buffer>(allocate(offsetof<Buffer>()));
}

export function reserve(buffer: Buffer, count: i32): i32 {
  return buffer.reserve(count);
}

const SHORT_COPY: i32 = 256;

/** It may write up to 16 bytes too many. */
export function copy(to: i32, from: i32, count: i32): void {
  if (count > SHORT_COPY) memory.copy(to, from, count);
  else copyShort(to, from, count);
}

/** A short copy is faster without the call that `memory.copy` makes. */
export function copyShort(to: i32, from: i32, count: i32): void {
  let done = 0;
  do {
    v128.store(to + done, v128.load(from + done));
    done += 16;
  } while (done < count);
}

/** The XML, or the COPY data, that is being read. */
export const input = changetype<Buffer>(memory.data(offsetof<Buffer>()));

export function inputBuffer(): Buffer {
  return input;
}
