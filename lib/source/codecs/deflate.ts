import { PassThrough } from 'node:stream';
import { crc32, createInflateRaw, type InflateRaw, inflateRawSync } from 'node:zlib';
import { codeOf, messageOf } from '../../errors.ts';
import { KB, MB } from '../../size.ts';
import type { ByteReader } from '../chunks.ts';
import { damaged } from '../damage.ts';
import { disposable } from '../disposable.ts';
import type { Chunks, Warn } from '../source.ts';
import { hasAnotherStream } from '../stray-bytes.ts';

/** zlib's thread waits for this one after each chunk. With the default of 16 KB, it is ten times slower. */
const CHUNK_BYTES = 2 * MB;
/** For streams of a middle size, of which there may be thousands. */
const SMALL_CHUNK_BYTES = 128 * KB;

/** Up to this size a stream is inflated in one call, which costs a tenth of what zlib's thread does. */
export const SMALL_STREAM = 512 * KB;

/** What zlib returns with `info`, which Node's types leave out. */
interface Inflated {
  buffer: Buffer;
  engine: { bytesWritten: number };
}

/** Returns undefined unless the bytes start with a whole, sound stream of at most `size` bytes. */
export function inflateSmall(bytes: Buffer, size: number): { output: Buffer; used: number } | undefined {
  try {
    const options = { chunkSize: Math.min(64 + size, 64 * KB), maxOutputLength: size + 1, info: true };
    const { buffer, engine } = inflateRawSync(bytes, options) as unknown as Inflated;
    return { output: buffer, used: engine.bytesWritten };
  } catch {
    return undefined;
  }
}

/** Inflates one Deflate stream, and leaves what follows it in the reader. `likelySize` may be a guess. */
export async function* inflate(reader: ByteReader, likelySize: number): Chunks {
  const input = likelySize <= SMALL_STREAM ? await reader.next() : undefined;
  const small = input && inflateSmall(input, SMALL_STREAM);
  if (input) reader.giveBack(input.subarray(small?.used ?? 0));
  if (small) yield small.output;
  else yield* inflateLarge(reader, likelySize > 0 && likelySize < CHUNK_BYTES ? SMALL_CHUNK_BYTES : CHUNK_BYTES);
}

async function* inflateLarge(reader: ByteReader, chunkSize: number): Chunks {
  const zlib = createInflateRaw({ chunkSize });
  // A small buffer lets zlib work ahead on its own thread. Object mode stops Node from joining chunks with a copy.
  const ahead = new PassThrough({ objectMode: true, highWaterMark: 1 });
  zlib.on('error', (error) => ahead.destroy(error)).pipe(ahead);
  const feeding = feed(reader, zlib).catch((error: Error) => void zlib.destroy(error));
  try {
    for await (const chunk of ahead) yield disposable(chunk);
    await feeding;
  } catch (error) {
    throw codeOf(error).startsWith('Z_') ? damaged(reader.format, messageOf(error)) : error;
  } finally {
    zlib.destroy();
  }
}

async function feed(reader: ByteReader, zlib: InflateRaw): Promise<void> {
  let fed = 0;
  for (let chunk = await reader.next(); chunk && !zlib.destroyed; chunk = await reader.next()) {
    await new Promise((resolve) => zlib.write(chunk, resolve));
    fed += chunk.length;
    if (zlib.bytesWritten === fed) continue;
    reader.giveBack(chunk.subarray(zlib.bytesWritten - fed));
    return;
  }
  zlib.end();
}

const enum Flag {
  HeaderCrc = 2,
  Extra = 4,
  Name = 8,
  Comment = 16,
}

/** zlib's own gunzip cannot tell stray bytes from damage, and drops whatever follows a NUL. */
export async function* gunzip(reader: ByteReader, warn: Warn): Chunks {
  let size = 0;
  do {
    await skipHeader(reader);
    // A member is likely to be as large as the one before.
    const chunks = inflate(reader, size);
    let crc = 0;
    size = 0;
    for await (const chunk of chunks) {
      crc = crc32(chunk, crc);
      size += chunk.length;
      yield chunk;
    }
    const trailer = await reader.take(8);
    if (trailer.readUInt32LE(0) !== crc || trailer.readUInt32LE(4) !== size % 2 ** 32)
      throw damaged('gzip', 'the CRC does not match');
  } while (await hasAnotherStream(reader, '\x1f\x8b\x08', warn));
}

async function skipHeader(reader: ByteReader): Promise<void> {
  let crc = 0;
  async function take(count: number): Promise<Buffer> {
    const bytes = await reader.take(count);
    if (count > 0) crc = crc32(bytes, crc);
    return bytes;
  }
  const [, , method, flags] = await take(10);
  if (method !== 8) throw damaged('gzip', 'unknown compression method');
  if (flags & Flag.Extra) await take((await take(2)).readUInt16LE());
  for (const text of [Flag.Name, Flag.Comment]) if (flags & text) while ((await take(1))[0] !== 0);
  if (flags & Flag.HeaderCrc && (await reader.take(2)).readUInt16LE() !== (crc & 0xffff))
    throw damaged('gzip', "a header's CRC does not match");
}
