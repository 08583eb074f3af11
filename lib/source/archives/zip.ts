import { crc32, inflateRawSync } from 'node:zlib';
import { codeOf, LoadError, messageOf } from '../../errors.ts';
import { KB, MB } from '../../size.ts';
import { readRange, withReadAhead } from '../chunks.ts';
import { CODECS, type Codec, type CodecName, decodeWith } from '../codecs/codec.ts';
import { inflate } from '../codecs/deflate.ts';
import { damaged } from '../damage.ts';
import type { Chunks, Entry, Source, Warn } from '../source.ts';
import { type Directory, LOCAL_SIGNATURE, readDirectory, WRAP, type ZipEntry } from './zip-directory.ts';

const enum Method {
  Stored = 0,
  Deflate = 8,
  Deflate64 = 9,
  Lzma = 14,
}

const STREAM_METHODS: Record<number, CodecName> = { 12: 'bzip2', 93: 'zstd', 95: 'xz' };
const LOCAL_HEADER_BYTES = 30;
/** Up to this size an entry is inflated in one call, which costs a tenth of what a stream does. */
const SMALL_ENTRY = 512 * KB;
/** Deflate makes nothing smaller than this share. Below it, a size cannot have wrapped round. */
const MIN_BYTES_TO_WRAP = WRAP / 1100;

export async function* zipEntries(file: Source, directory: Directory, warn: Warn): AsyncIterable<Entry> {
  const source = withReadAhead(file, MB);
  let deflate64: ((index: number) => Chunks) | undefined;

  async function* decompress(entry: ZipEntry): Chunks {
    const { method, compressedSize, size } = entry;
    if (entry.isEncrypted) throw new LoadError('The zip entry is encrypted. Send it without a password.');
    const start = await dataOffsetOf(source, entry);
    const end = start + compressedSize;
    if (method === Method.Deflate && Math.max(size, compressedSize) <= SMALL_ENTRY)
      yield inflateSmall(await source.read(start, end), size);
    else if (method === Method.Stored) yield* readRange(source, start, end);
    else if (method === Method.Deflate64) {
      deflate64 ??= (await import('./deflate64.ts')).deflate64Reader(file);
      yield* deflate64(entry.index);
    } else yield* decodeWith(await codecFor(entry), 'zip', readRange(source, start, end), warn);
  }

  const entries = readDirectory(file, directory);
  for await (const entry of directory.hasWrapped ? unwrapped(file, entries, directory.start) : entries)
    if (entry.isFile) yield { name: entry.name, open: () => verified(entry, decompress(entry)) };
}

async function codecFor({ method, size }: ZipEntry): Promise<Codec> {
  if (method === Method.Deflate) return (reader) => inflate(reader);
  if (method in STREAM_METHODS) return CODECS[STREAM_METHODS[method]]();
  if (method !== Method.Lzma)
    throw new LoadError(
      `The zip entry is compressed with ${method === 98 ? 'PPMd' : `method ${method}`}. Zip it again with Deflate.`,
    );
  const { unlzma } = await import('../codecs/lzma.ts');
  return async function* (reader) {
    yield* unlzma(reader, await reader.take((await reader.take(4)).readUInt16LE(2)), size);
  };
}

function inflateSmall(compressed: Buffer, size: number): Buffer {
  try {
    return inflateRawSync(compressed, { chunkSize: Math.max(64, size + 1), maxOutputLength: size + 1 });
  } catch (error) {
    throw codeOf(error) === 'ERR_BUFFER_TOO_LARGE' ? tooLong() : damaged('zip', messageOf(error));
  }
}

function tooLong(): LoadError {
  return damaged('zip', 'an entry is longer than the directory says');
}

async function localHeaderAt(source: Source, offset: number): Promise<Buffer | undefined> {
  const end = offset + LOCAL_HEADER_BYTES;
  const header = offset >= 0 && end <= source.size ? await source.read(offset, end) : undefined;
  return header?.readUInt32LE(0) === LOCAL_SIGNATURE ? header : undefined;
}

async function dataOffsetOf(source: Source, { offset, compressedSize }: ZipEntry): Promise<number> {
  const header = await localHeaderAt(source, offset);
  if (!header) throw damaged('zip', 'an entry has no header');
  const start = offset + LOCAL_HEADER_BYTES + header.readUInt16LE(26) + header.readUInt16LE(28);
  if (start + compressedSize > source.size) throw damaged('zip', 'an entry runs past the end of the file');
  return start;
}

/** Restores offsets and sizes that have wrapped round. Each entry ends where the next one starts. */
async function* unwrapped(
  source: Source,
  entries: AsyncIterable<ZipEntry>,
  directoryStart: number,
): AsyncIterable<ZipEntry> {
  const endingAt = (entry: ZipEntry, end: number): ZipEntry => {
    const wraps = Math.max(0, Math.floor((end - entry.offset - entry.compressedSize) / WRAP));
    return { ...entry, compressedSize: entry.compressedSize + wraps * WRAP };
  };
  let previous: ZipEntry | undefined;
  for await (const entry of entries) {
    let { offset } = entry;
    while (offset < directoryStart && (offset <= (previous?.offset ?? -1) || !(await localHeaderAt(source, offset))))
      offset += WRAP;
    if (previous) yield endingAt(previous, offset);
    previous = { ...entry, offset };
  }
  if (previous) yield endingAt(previous, directoryStart);
}

async function* verified(entry: ZipEntry, chunks: Chunks): Chunks {
  const mayWrap = !entry.isZip64 && entry.compressedSize >= MIN_BYTES_TO_WRAP;
  let crc = 0;
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > entry.size && !mayWrap) throw tooLong();
    crc = crc32(chunk, crc);
    yield chunk;
  }
  if (size < entry.size) throw damaged('zip', 'an entry is shorter than the directory says');
  if ((size - entry.size) % WRAP !== 0) throw tooLong();
  if (crc !== entry.crc) throw damaged('zip', 'the CRC does not match');
}
