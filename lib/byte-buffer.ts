/** Up to this many bytes, a loop is faster than a native copy. */
const SHORT_COPY = 48;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

export function bufferOf(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** A growing buffer that is reused by setting `length`. Numbers are written big-endian, as COPY requires. */
export class ByteBuffer {
  bytes: Buffer;
  view: DataView;
  length = 0;
  /** A copy of `bytes.length`, because a small integer field is faster to read than a typed array's length. */
  private capacity: number;

  constructor(storage: Buffer = Buffer.allocUnsafeSlow(4096)) {
    this.bytes = storage;
    this.view = viewOf(storage);
    this.capacity = storage.length;
  }

  /** Makes room for `count` more bytes. It may replace `bytes` and `view`. */
  reserve(count: number): void {
    if (this.length + count > this.capacity) this.grow(this.length + count);
  }

  private grow(needed: number): void {
    const larger = Buffer.allocUnsafeSlow(Math.max(needed, this.bytes.length * 2));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
    this.view = viewOf(larger);
    this.capacity = larger.length;
  }

  byte(value: number): void {
    this.reserve(1);
    this.bytes[this.length++] = value;
  }

  int16(value: number): void {
    this.reserve(2);
    this.view.setInt16(this.length, value);
    this.length += 2;
  }

  int32(value: number): void {
    this.reserve(4);
    this.view.setInt32(this.length, value);
    this.length += 4;
  }

  /** Writes `value` as 64 bits without making a BigInt. It must be an integer that a double holds exactly. */
  int64(value: number): void {
    const high = Math.floor(value / 2 ** 32);
    this.int32(high);
    this.int32(value - high * 2 ** 32);
  }

  bigInt64(value: bigint): void {
    this.reserve(8);
    this.view.setBigInt64(this.length, value);
    this.length += 8;
  }

  float64(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.length, value);
    this.length += 8;
  }

  append(source: Buffer, start = 0, end = source.length): void {
    this.reserve(end - start);
    const { bytes } = this;
    let at = this.length;
    this.length += end - start;
    // On Node 20 this is twice as fast as Buffer.copy.
    if (end - start > SHORT_COPY) bytes.set(new Uint8Array(source.buffer, source.byteOffset + start, end - start), at);
    else for (let from = start; from < end; from++) bytes[at++] = source[from];
  }

  text(value: string): void {
    this.reserve(Buffer.byteLength(value));
    this.length += this.bytes.write(value, this.length);
  }

  /** The bytes written so far, not a copy. */
  contents(): Buffer {
    return this.bytes.subarray(0, this.length);
  }
}
