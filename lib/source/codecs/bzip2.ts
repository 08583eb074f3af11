import binary from '#wasm/bzip2';
import { MB } from '../../size.ts';
import type { ByteReader } from '../chunks.ts';
import { cutShort, damaged } from '../damage.ts';
import { disposable } from '../disposable.ts';
import type { Chunks, Warn } from '../source.ts';
import { hasAnotherStream } from '../stray-bytes.ts';
import { type Instance, withInstance } from './instances.ts';

/** See assembly/bzip2. */
interface Exports {
  inputAddress(): number;
  inputCapacity(): number;
  setInput(bit: number, bytes: number): void;
  position(): number;
  readBits(count: number): number;
  readBlock(lane: number): number;
  unsort(lanes: number): void;
  startExpanding(lane: number): void;
  expand(): number;
  outputAddress(): number;
  crcOfBlock(): number;
}

const LANES = 4;
/** More than the largest compressed block. */
const LOOK_AHEAD = 2.5 * MB;
/** Each is 48 bits, read as two halves. */
const BLOCK_MARK = [0x314159, 0x265359].join();
const END_MARK = [0x177245, 0x385090].join();

export function bunzip2(reader: ByteReader, warn: Warn): Chunks {
  return withInstance<Exports>(binary, (wasm) => decodeStreams(new Decoder(wasm, reader), warn));
}

async function* decodeStreams(decoder: Decoder, warn: Warn): Chunks {
  do {
    await decoder.fill();
    decoder.readBits(32);
    let streamCrc = 0;
    for (;;) {
      await decoder.fill();
      const mark = [decoder.readBits(24), decoder.readBits(24)].join();
      const crc = decoder.readBits(32);
      if (mark === END_MARK && crc === streamCrc) break;
      if (mark !== BLOCK_MARK)
        throw damaged('bzip2', mark === END_MARK ? 'the CRC does not match' : 'a block has no header');
      streamCrc = ((streamCrc << 1) | (streamCrc >>> 31)) ^ crc;
      // Parallel compressors write a stream for each block, so blocks are gathered across streams.
      if (decoder.readBlock(crc) === LANES) yield* decoder.flush();
    }
  } while (await decoder.findNextStream(warn));
  yield* decoder.flush();
}

class Decoder {
  private readonly memory: Buffer;
  private readonly input: Buffer;
  private length = 0;
  private isAtEnd = false;
  /** Of the blocks that have been read but not yet written. */
  private readonly crcs: number[] = [];

  constructor(
    private readonly wasm: Instance<Exports>,
    private readonly reader: ByteReader,
  ) {
    this.memory = Buffer.from(wasm.memory.buffer);
    this.input = this.memory.subarray(wasm.inputAddress()).subarray(0, wasm.inputCapacity());
    wasm.setInput(0, 0);
  }

  async fill(): Promise<void> {
    const { wasm, input } = this;
    const used = wasm.position() >> 3;
    if (this.isAtEnd || this.length - used >= LOOK_AHEAD) return;
    const kept = input.copy(input, 0, used, this.length);
    this.length = kept + (await this.reader.takeUpTo(input.length - kept)).copy(input, kept);
    this.isAtEnd = this.length < input.length;
    wasm.setInput(wasm.position() & 7, this.length);
  }

  readBits(count: number): number {
    if (this.wasm.position() + count > 8 * this.length) throw cutShort('bzip2');
    return this.wasm.readBits(count);
  }

  /** Returns how many blocks wait to be written. */
  readBlock(crc: number): number {
    if (!this.wasm.readBlock(this.crcs.length)) throw damaged('bzip2', 'a block cannot be decoded');
    return this.crcs.push(crc);
  }

  *flush(): Iterable<Buffer> {
    const { wasm, memory } = this;
    wasm.unsort(this.crcs.length);
    for (const [lane, crc] of this.crcs.splice(0).entries()) {
      wasm.startExpanding(lane);
      for (let count = wasm.expand(); count > 0; count = wasm.expand())
        yield disposable(Buffer.from(memory.subarray(wasm.outputAddress(), wasm.outputAddress() + count)));
      if (wasm.crcOfBlock() !== crc) throw damaged('bzip2', 'the CRC does not match');
    }
  }

  async findNextStream(warn: Warn): Promise<boolean> {
    const { wasm, input } = this;
    const next = Math.ceil(wasm.position() / 8);
    wasm.setInput(8 * next, this.length);
    if (next + 3 <= this.length && input.toString('latin1', next, next + 3) === 'BZh') return true;
    this.reader.giveBack(Buffer.from(input.subarray(next, this.length)));
    [this.length, this.isAtEnd] = [0, false];
    wasm.setInput(0, 0);
    return hasAnotherStream(this.reader, 'BZh', warn);
  }
}
