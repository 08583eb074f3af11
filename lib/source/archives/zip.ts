import { crc32 } from 'node:zlib';
import { LoadError } from '../../errors.ts';
import { MB } from '../../size.ts';
import { readRange, withReadAhead } from '../chunks.ts';
import { CODECS, type Codec, decodeWith } from '../codecs/codec.ts';
import { inflate, inflateSmall, SMALL_STREAM } from '../codecs/deflate.ts';
import { damaged } from '../damage.ts';
import type { CodecName } from '../sniff.ts';
import type { Chunks, Entry, Source, Warn } from '../source.ts';
import { type Directory, Flag, readDirectory, WRAP, type ZipEntry } from './zip-directory.ts';
import { localHeaderAt, ZipLayout } from './zip-layout.ts';

const enum Method {
  Stored = 0,
  Deflate = 8,
  Deflate64 = 9,
  Lzma = 14,
}

const STREAM_METHODS: Record<number, CodecName> = { 12: 'bzip2', 93: 'zstd', 95: 'xz' };
/** Deflate makes nothing smaller than this share. Below it, a size cannot have wrapped round. */
const MIN_BYTES_TO_WRAP = WRAP / 1100;

export async function* zipEntries(file: Source, directory: Directory, warn: Warn): AsyncIterable<Entry> {
  const source = withReadAhead(file, MB);
  let deflate64: ((index: number) => Chunks) | undefined;

  async function* decompress(entry: ZipEntry, start: number): Chunks {
    const { method, compressedSize, size } = entry;
    if (entry.flags & Flag.Encrypted) throw new LoadError('The zip entry is encrypted. Send it without a password.');
    const end = start + compressedSize;
    // Some programs give an empty entry a method, but no data.
    if (compressedSize === 0) return;
    const isSmall = method === Method.Deflate && Math.max(size, compressedSize) <= SMALL_STREAM;
    const small = isSmall ? inflateSmall(await source.read(start, end), size) : undefined;
    if (small?.used === compressedSize) yield small.output;
    else if (method === Method.Stored) yield* readRange(source, start, end);
    else if (method === Method.Deflate64) {
      deflate64 ??= (await import('./deflate64.ts')).deflate64Reader(file);
      yield* deflate64(entry.index);
    } else yield* decodeWith(await codecFor(entry), 'zip', readRange(source, start, end), warn);
  }

  const layout = new ZipLayout(source, directory, warn);
  await layout.start();
  const entries = readDirectory(file, directory);
  for await (const entry of directory.hasWrapped ? unwrapped(file, entries, directory.start) : entries) {
    const { name, isFolder, isLink } = entry;
    const start = await layout.enter(entry);
    if (!isFolder) yield { name, isLink, open: () => verified(entry, decompress(entry, start)) };
    await layout.leave(entry, start);
  }
  await layout.finish();
}

async function codecFor({ method, size }: ZipEntry): Promise<Codec> {
  if (method === Method.Deflate) return (reader) => inflate(reader, size);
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

function tooLong(): LoadError {
  return damaged('zip', 'an entry is longer than the directory says');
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
