import type { ByteBuffer } from '../byte-buffer.ts';
import type { Address, Engine } from './engine.ts';

const enum Word {
  Start,
  Length,
  Capacity,
}

/** Up to this many bytes, a loop is faster than a native copy. */
const SHORT_COPY = 128;

/** A growing buffer in the engine's memory. It is reused by setting `length`. */
export class WasmBuffer {
  private readonly words: number;

  constructor(
    private readonly engine: Engine,
    readonly address: Address = engine.exports.newBuffer(),
  ) {
    this.words = address / 4;
    this.reserve(1);
  }

  get start(): Address {
    return this.engine.words[this.words + Word.Start];
  }

  get length(): number {
    return this.engine.words[this.words + Word.Length];
  }

  set length(length: number) {
    this.engine.words[this.words + Word.Length] = length;
  }

  get capacity(): number {
    return this.engine.words[this.words + Word.Capacity];
  }

  /** Makes room for `count` more bytes, and returns their address. */
  reserve(count: number): Address {
    return this.engine.exports.reserve(this.address, count);
  }

  /** `source` must not be a view of the same engine's memory. */
  append(source: Uint8Array): void {
    const at = this.reserve(source.length);
    this.engine.bytes.set(source, at);
    this.length += source.length;
  }

  appendAll(source: ByteBuffer): void {
    const { length } = source;
    if (length > SHORT_COPY) {
      this.append(source.contents());
      return;
    }
    const at = this.reserve(length);
    const { view } = this.engine;
    for (let done = 0; done < length; done += 4) view.setInt32(at + done, source.view.getInt32(done, true), true);
    this.length += length;
  }

  appendText(text: string): void {
    const at = this.reserve(Buffer.byteLength(text));
    this.length += this.engine.bytes.write(text, at);
  }

  appendWord(word: number): void {
    const at = this.reserve(4);
    this.engine.view.setInt32(at, word, true);
    this.length += 4;
  }

  wordAt(index: number): number {
    return this.engine.words[this.start / 4 + index];
  }

  /** A view, not a copy. */
  contents(from = 0, to = this.length): Buffer {
    const { start } = this;
    return this.engine.bytes.subarray(start + from, start + to);
  }
}
