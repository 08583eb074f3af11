// LZMA and LZMA2, as 7z, xz and zip hold them.
import binary from '#wasm/lzma';
import { LoadError } from '../../errors.ts';
import { formatSize, KB, MB } from '../../size.ts';
import { Outcome } from '../../wasm/layout.ts';
import type { ByteReader } from '../chunks.ts';
import { cutShort, damaged } from '../damage.ts';
import { disposable } from '../disposable.ts';
import type { Chunks } from '../source.ts';
import { type Instance, withInstance } from './instances.ts';

/** See assembly/lzma. */
interface Exports {
  createWindow(bytes: number): number;
  windowAddress(): number;
  windowPosition(): number;
  resetWindow(): void;
  rewindWindow(): void;
  skipWindow(count: number): void;
  inputAddress(): number;
  inputCapacity(): number;
  useInput(): void;
  inputPosition(): number;
  startRangeDecoder(): number;
  isCodeUsedUp(): number;
  resetState(properties: number): void;
  decode(limit: number, inputLimit: number): Outcome;
  hasPendingMatch(): number;
  addToCrc64(crc: bigint, start: number, end: number): bigint;
}

/** The strongest presets of 7-Zip and xz use half of this at most. */
const MAX_DICTIONARY = 512 * MB;
const MAX_PROPERTIES = 224;
/** No symbol takes more input than this. */
const LONGEST_SYMBOL = 32;

/** The dictionary size in LZMA2's one byte of properties. */
export function lzma2Dictionary(byte: number): number {
  return (2 + (byte & 1)) * 2 ** ((byte >> 1) + 11);
}

export class LzmaDecoder {
  /** Of the output since the caller set it to 0. It is not computed while it is undefined. */
  crc64: bigint | undefined;
  private readonly memory: Buffer;
  private readonly windowSize: number;

  /** `dictionary` is how far back a match may reach. That is never more than the output's size, if that is known. */
  constructor(
    private readonly wasm: Instance<Exports>,
    private readonly reader: ByteReader,
    dictionary: number,
  ) {
    this.windowSize = Math.ceil(Math.max(dictionary, 64 * KB) / 16) * 16;
    if (dictionary > MAX_DICTIONARY || !wasm.createWindow(this.windowSize)) {
      throw new LoadError(
        `The ${reader.format} data needs a dictionary of ${formatSize(dictionary)}, and the limit is ${formatSize(MAX_DICTIONARY)}. ` +
          'Compress it with a smaller one.',
      );
    }
    this.memory = Buffer.from(wasm.memory.buffer);
    wasm.resetWindow();
  }

  /** The first version of the format, which does not know its own size. */
  async *lzma(properties: number, size: number): Chunks {
    const { wasm, reader } = this;
    this.resetState(properties);
    for (let left = size, isFirst = true; left > 0; isFirst = false) {
      const input = await reader.takeUpTo(wasm.inputCapacity());
      this.useInput(input, isFirst);
      const isLast = input.length < wasm.inputCapacity();
      for (const chunk of this.decode(left, input.length - (isLast ? 0 : LONGEST_SYMBOL))) {
        left -= chunk.length;
        yield chunk;
      }
      if (isLast && (left > 0 || wasm.inputPosition() > input.length)) throw cutShort(reader.format);
      reader.giveBack(input.subarray(wasm.inputPosition()));
    }
    // An end mark may follow.
    await reader.takeUpTo(LONGEST_SYMBOL);
  }

  /** A series of chunks, each compressed or stored. */
  async *lzma2(): Chunks {
    const { wasm, reader } = this;
    let properties = -1;
    for (let isFirst = true; ; isFirst = false) {
      const [control] = await reader.take(1);
      if (control === 0) return;
      if (control === 1 || control >= 0xe0) {
        wasm.resetWindow();
        properties = -1;
      } else if (isFirst || (control > 2 && control < 0x80)) throw this.undecodable();
      const size = (await reader.take(2)).readUInt16BE() + 1;
      if (control < 0x80) {
        yield* this.store(await reader.take(size));
        continue;
      }
      const packedSize = (await reader.take(2)).readUInt16BE() + 1;
      if (control >= 0xc0) [properties] = await reader.take(1);
      if (control >= 0xa0 || properties < 0) this.resetState(properties);
      this.useInput(await reader.take(packedSize), true);
      let left = size + ((control & 0x1f) << 16);
      for (const chunk of this.decode(left, packedSize)) {
        left -= chunk.length;
        yield chunk;
      }
      if (left > 0 || wasm.inputPosition() !== packedSize || wasm.hasPendingMatch() || !wasm.isCodeUsedUp())
        throw this.undecodable();
    }
  }

  private resetState(properties: number): void {
    if (properties < 0 || properties > MAX_PROPERTIES) throw this.undecodable();
    this.wasm.resetState(properties);
  }

  private useInput(input: Buffer, isStart: boolean): void {
    const { wasm } = this;
    input.copy(this.memory, wasm.inputAddress());
    wasm.useInput();
    if (isStart && !wasm.startRangeDecoder()) throw this.undecodable();
  }

  /** Yields up to `count` bytes, and fewer if the input runs out. */
  private *decode(count: number, inputLimit: number): Iterable<Buffer> {
    for (let left = count; left > 0; ) {
      const start = this.makeRoom();
      const limit = Math.min(start + Math.min(left, MB), this.windowSize);
      if (this.wasm.decode(limit, inputLimit) !== Outcome.More) throw this.undecodable();
      const chunk = this.outputFrom(start);
      if (chunk.length > 0) yield chunk;
      if (start + chunk.length < limit) return;
      left -= chunk.length;
    }
  }

  private *store(bytes: Buffer): Iterable<Buffer> {
    const { wasm } = this;
    for (let done = 0; done < bytes.length; ) {
      const start = this.makeRoom();
      const count = bytes.copy(this.memory, wasm.windowAddress() + start, done, done + this.windowSize - start);
      wasm.skipWindow(count);
      done += count;
      yield this.outputFrom(start);
    }
  }

  /** Returns the window's position. */
  private makeRoom(): number {
    if (this.wasm.windowPosition() === this.windowSize) this.wasm.rewindWindow();
    return this.wasm.windowPosition();
  }

  private outputFrom(position: number): Buffer {
    const { wasm } = this;
    const [start, end] = [wasm.windowAddress() + position, wasm.windowAddress() + wasm.windowPosition()];
    if (this.crc64 !== undefined) this.crc64 = wasm.addToCrc64(this.crc64, start, end);
    return disposable(Buffer.from(this.memory.subarray(start, end)));
  }

  private undecodable(): LoadError {
    return damaged(this.reader.format, 'its LZMA stream cannot be decoded');
  }
}

/** `properties` are LZMA's five bytes. */
export function unlzma(reader: ByteReader, properties: Buffer, size: number): Chunks {
  if (properties.length < 5) throw damaged(reader.format, 'its LZMA stream has no properties');
  const dictionary = Math.min(properties.readUInt32LE(1), size);
  return withLzma(reader, (decoderFor) => decoderFor(dictionary).lzma(properties[0], size));
}

export function unlzma2(reader: ByteReader, dictionary: number): Chunks {
  return withLzma(reader, (decoderFor) => decoderFor(dictionary).lzma2());
}

/** The decoders share their memory, so each replaces the one before. */
export function withLzma(
  reader: ByteReader,
  decode: (decoderFor: (dictionary: number) => LzmaDecoder) => Chunks,
): Chunks {
  return withInstance<Exports>(binary, (wasm) => decode((dictionary) => new LzmaDecoder(wasm, reader, dictionary)));
}
