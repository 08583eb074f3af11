import { ZSTDDecoder } from 'zstddec/stream';
import { bufferOf } from '../../byte-buffer.ts';
import { LoadError } from '../../errors.ts';
import { KB } from '../../size.ts';
import type { ByteReader } from '../chunks.ts';
import { cutShort, damaged } from '../damage.ts';
import type { Chunks, Warn } from '../source.ts';
import { hasAnotherStream } from '../stray-bytes.ts';

const MAGIC = '\x28\xb5\x2f\xfd';
/** With any value in its lowest four bits. */
const SKIPPABLE_MAGIC = 0x184d2a50;
const MAX_BLOCK = 128 * KB;
const REPEATED_BYTE = 1;
/** The library takes fewer steps than this for a block. */
const MAX_STEPS = 8;

/**
 * The library is libzstd, which verifies a frame's checksum. It pulls its input synchronously, so a piece is kept ready.
 * It does not report an error, which shows as its making no progress.
 */
export async function* unzstd(reader: ByteReader, warn: Warn): Chunks {
  const decoder = new ZSTDDecoder();
  await decoder.init();
  const pieces = piecesOf(reader, warn);
  let ready = (await pieces.next()).value;
  let steps = 0;
  function* input(): Iterable<Uint8Array> {
    while (ready) {
      steps = 0;
      yield ready;
    }
  }
  const output = decoder.decodeStreaming(input());
  try {
    while (++steps < MAX_STEPS) {
      const chunk = nextOf(output);
      if (chunk === 'end') return;
      if (chunk === 'unfinished') break;
      if (steps === 0) ready = (await pieces.next()).value;
      if (chunk.length > 0) yield bufferOf(chunk);
    }
    throw damaged('zstd', 'it cannot be decoded, its checksum does not match, or its window is over 128 MB');
  } finally {
    // The library frees its window only when its input ends.
    ready = undefined;
    for (let step = 0; step < MAX_STEPS; step++) nextOf(output);
  }
}

function nextOf(output: Generator<Uint8Array>): Uint8Array | 'end' | 'unfinished' {
  try {
    return output.next().value ?? 'end';
  } catch {
    return 'unfinished';
  }
}

/** Yields each frame's header, blocks and checksum. The library does not say where the frames end. */
async function* piecesOf(reader: ByteReader, warn: Warn): AsyncGenerator<Buffer, undefined> {
  do {
    if (await isSkippable(reader)) {
      await skipFrame(reader);
      continue;
    }
    const flags = (await reader.peek(5))[4];
    const hasWindow = (flags & 0x20) === 0;
    const [windowBytes, idBytes] = [hasWindow ? 1 : 0, [0, 1, 2, 4][flags & 3]];
    const header = await reader.take(5 + windowBytes + idBytes + [hasWindow ? 0 : 1, 2, 4, 8][flags >> 6]);
    if (header.subarray(5 + windowBytes, 5 + windowBytes + idBytes).some((byte) => byte !== 0))
      throw new LoadError('The zstd data needs a dictionary. Compress it without one.');
    yield header;
    for (let isLast = false; !isLast; ) {
      const start = await reader.take(3);
      const bits = start.readUIntLE(0, 3);
      if (bits >> 3 > MAX_BLOCK) throw damaged('zstd', 'a block is too long');
      isLast = (bits & 1) === 1;
      reader.giveBack(start);
      yield await reader.take(3 + (((bits >> 1) & 3) === REPEATED_BYTE ? 1 : bits >> 3));
    }
    if (flags & 4) yield await reader.take(4);
  } while ((await isSkippable(reader)) || (await hasAnotherStream(reader, MAGIC, warn)));
}

/** Such a frame has no checksum. pzstd puts one of four bytes before each real frame, which shows some damage. */
async function skipFrame(reader: ByteReader): Promise<void> {
  const header = await reader.take(8);
  const [mayBePzstd, size] = [header.readUInt32LE(0) === SKIPPABLE_MAGIC, header.readUInt32LE(4)];
  const next = (await reader.peek(8)).toString('latin1', 4);
  if (mayBePzstd && size === 4 && next === '') throw cutShort('zstd');
  if (mayBePzstd && size > 4 && next === MAGIC) throw damaged('zstd', 'a frame to be skipped is too long');
  await reader.skip(size);
}

/** Also true if the data ends inside such a frame's signature. */
async function isSkippable(reader: ByteReader): Promise<boolean> {
  const head = await reader.peek(4);
  const signature = Buffer.alloc(4);
  signature.writeUInt32LE(SKIPPABLE_MAGIC | (head[0] & 15));
  return head.length > 0 && head.equals(signature.subarray(0, head.length));
}
