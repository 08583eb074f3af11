/** Up to this many bytes, a loop is faster than a native copy. */
const SHORT_COPY = 48;
const SHORT_WORD_COPY = 256;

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

  /** Like `append`, but four bytes at a time. `view` is a view of `source`. */
  appendFrom(source: Buffer, view: DataView, start: number, end: number): void {
    const count = end - start;
    if (count < 4 || count > SHORT_WORD_COPY) {
      this.append(source, start, end);
      return;
    }
    this.reserve(count);
    const { view: target, length: at } = this;
    const last = count - 4;
    for (let offset = 0; offset < last; offset += 4)
      target.setInt32(at + offset, view.getInt32(start + offset, true), true);
    target.setInt32(at + last, view.getInt32(start + last, true), true);
    this.length = at + count;
  }

  /** Appends a copy of earlier bytes. */
  repeat(start: number, end: number): void {
    this.appendFrom(this.bytes, this.view, start, end);
  }

  /** Copies the bytes from `start` to the end into `words`, as 32-bit integers for `appendWords`. */
  readWords(start: number, words: Int32Array, first: number): void {
    this.reserve(3);
    for (let at = start, word = first; at < this.length; at += 4) words[word++] = this.view.getInt32(at, true);
  }

  appendWords(words: Int32Array, first: number, count: number): void {
    this.reserve(count + 3);
    const { view } = this;
    const end = this.length + count;
    for (let at = this.length, word = first; at < end; at += 4) view.setInt32(at, words[word++], true);
    this.length = end;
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
