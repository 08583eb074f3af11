import bitIterator, { type Bits } from 'unbzip2-stream/lib/bit_iterator.js';
import bzip2 from 'unbzip2-stream/lib/bzip2.js';
import { ByteBuffer } from '../byte-buffer.ts';
import { damaged } from './inflate.ts';
import type { Chunks } from './source.ts';

const BLOCK_UNIT = 100_000;
/** More than the largest compressed block. */
const LOOK_AHEAD = 12 * BLOCK_UNIT;

/** Decompresses block by block. The library's own stream is not used, because it ignores back-pressure. */
export async function* bunzip2(chunks: Chunks): Chunks {
  const queue: Buffer[] = [];
  const work = new Int32Array(9 * BLOCK_UNIT);
  let bits: Bits | undefined;
  let received = 0;
  let blockSize = 0;
  let crc: number | null = null;

  function* decode(keepUnread: number): Generator<Buffer> {
    bits ??= bitIterator(() => queue.shift());
    while (received - bits.bytesRead > keepUnread) {
      const block = new ByteBuffer();
      try {
        if (crc === null) blockSize = bzip2.header(bits) * BLOCK_UNIT;
        crc = bzip2.decompress(bits, (byte) => block.byte(byte), work, blockSize, crc ?? 0);
      } catch {
        throw damaged('bzip2', 'a block cannot be decoded');
      }
      if (block.length > 0) yield block.contents();
    }
  }

  for await (const chunk of chunks) {
    if (chunk.length === 0) continue;
    queue.push(chunk);
    received += chunk.length;
    yield* decode(LOOK_AHEAD);
  }
  yield* decode(0);
  if (crc !== null) throw damaged('bzip2', 'unexpected end of file');
}
