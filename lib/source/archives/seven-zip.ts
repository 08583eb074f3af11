import { crc32 } from 'node:zlib';
import { LoadError } from '../../errors.ts';
import { formatSize, MB } from '../../size.ts';
import { ByteReader, readRange, withReadAhead } from '../chunks.ts';
import { CODECS, type Codec, decodeWith } from '../codecs/codec.ts';
import { inflate } from '../codecs/deflate.ts';
import { lzma2Dictionary, unlzma, unlzma2 } from '../codecs/lzma.ts';
import { cutShort, DamageError, damaged } from '../damage.ts';
import type { Chunks, Entry, Source, Warn } from '../source.ts';
import { passOver } from '../stray-bytes.ts';
import { type Folder, type Part, parseHeader, type SevenZipFile } from './seven-zip-header.ts';

const START_BYTES = 32;
/** Enough for about a million entries. */
const MAX_HEADER = 128 * MB;
const AES = '06f10701';

export async function* sevenZipEntries(source: Source, warn: Warn): AsyncIterable<Entry> {
  const { folders, files } = await readHeader(source, warn);
  const parts = partsOf(withReadAhead(source, MB), folders, warn);
  try {
    for (const { name, kind, isLink } of files) {
      if (kind === 'empty') yield { name, isLink, open: async function* () {} };
      if (kind !== 'content') continue;
      const { done, value: open } = await parts.next();
      if (done) throw damaged('7z', 'an entry has no content');
      yield { name, isLink, open };
    }
    if (!(await parts.next()).done) throw damaged('7z', 'it has content that belongs to no entry');
  } finally {
    await parts.return(undefined);
  }
}

/** Yields a function that opens each part. A folder is decoded only as far as the last part that is opened. */
async function* partsOf(source: Source, folders: Folder[], warn: Warn): AsyncGenerator<() => Chunks> {
  for (const folder of folders) {
    const chunks = decodeFolder(source, folder, warn);
    const isSolid = folder.parts.length > 1;
    const reader = new ByteReader(isSolid && folder.crc !== undefined ? verified(chunks, folder) : chunks, '7z');
    let offset = 0;
    // Once the folder has failed, each later part fails for the same reason.
    let failure: unknown;
    try {
      for (const part of folder.parts) {
        const start = offset;
        offset += part.size;
        yield async function* () {
          if (failure) throw failure;
          try {
            await reader.skip(start - reader.position);
            yield* verified(reader.stream(part.size), part);
            if (part === folder.parts.at(-1) && (await reader.next()))
              throw damaged('7z', 'an entry is longer than its header says');
          } catch (error) {
            failure = error;
            throw error;
          }
        };
      }
      // The caller may put up with a damaged entry, but then nothing has vouched for these.
      if (failure instanceof DamageError && folder.parts.some(({ crc }) => crc === undefined)) throw failure;
    } finally {
      await reader.close();
    }
  }
}

async function* verified(chunks: Chunks, part: Part): Chunks {
  let crc = 0;
  for await (const chunk of chunks) {
    crc = crc32(chunk, crc);
    yield chunk;
  }
  if (crc !== (part.crc ?? crc)) throw damaged('7z', 'the CRC does not match');
}

async function* decodeFolder(source: Source, folder: Folder, warn: Warn): Chunks {
  const start = START_BYTES + folder.offset;
  if (start + folder.packedSize > source.size) throw cutShort('7z');
  yield* decodeWith(await codecFor(folder), '7z', readRange(source, start, start + folder.packedSize), warn);
}

async function codecFor({ coders, size }: Folder): Promise<Codec> {
  if (coders.some(({ method }) => method === AES))
    throw new LoadError('The 7z archive is encrypted. Send it without a password.');
  const [{ method, properties }] = coders;
  switch (coders.length === 1 ? method : '') {
    case '00':
      return (reader) => reader.stream(size);
    case '21':
      return (reader) => unlzma2(reader, Math.min(lzma2Dictionary(properties[0] ?? 0), size));
    case '030101':
      return (reader) => unlzma(reader, properties, size);
    case '040108':
      return (reader) => inflate(reader, size);
    case '040202':
      return CODECS.bzip2();
    default: {
      const name = method === '030401' ? 'PPMd' : `the method ${coders.map((coder) => coder.method).join(' and ')}`;
      throw new LoadError(
        `The 7z entry is compressed with ${name}. Pack it again with LZMA2, LZMA, BZip2 or Deflate, and no filter.`,
      );
    }
  }
}

async function readHeader(source: Source, warn: Warn): Promise<{ folders: Folder[]; files: SevenZipFile[] }> {
  if (source.size < START_BYTES) throw cutShort('7z');
  const first = await source.read(0, START_BYTES);
  if (crc32(first.subarray(12)) !== first.readUInt32LE(8)) throw damaged('7z', "a header's CRC does not match");
  const [start, size] = [START_BYTES + Number(first.readBigUInt64LE(12)), Number(first.readBigUInt64LE(20))];
  if (start + size > source.size) throw damaged('7z', 'its end is missing, or it is the first part of a split archive');
  await passOver(readRange(source, start + size, source.size), 'after the end of', '7z', warn);
  if (size === 0) return { folders: [], files: [] };

  const outer = parseHeader(
    await collect(readRange(source, start, start + size), { size, crc: first.readUInt32LE(28) }),
  );
  const [packed] = outer.folders;
  const { folders, files } =
    outer.files || !packed ? outer : parseHeader(await collect(decodeFolder(source, packed, warn), packed));
  if (!files) throw damaged('7z', 'its header is broken');
  await checkGaps(source, outer.files ? folders : [...folders, ...outer.folders], start, warn);
  return { folders, files };
}

/** The folders must fill the file, up to the header. */
async function checkGaps(source: Source, folders: Folder[], headerStart: number, warn: Warn): Promise<void> {
  let covered = START_BYTES;
  const header = { offset: headerStart - START_BYTES, packedSize: 0 };
  for (const { offset, packedSize } of [...folders, header].sort((a, b) => a.offset - b.offset)) {
    const start = START_BYTES + offset;
    if (start < covered || start > headerStart) throw damaged('7z', 'its streams overlap');
    if (start > covered) await passOver(readRange(source, covered, start), 'inside', '7z', warn);
    covered = start + packedSize;
  }
}

async function collect(chunks: Chunks, part: Part): Promise<Buffer> {
  if (part.size > MAX_HEADER)
    throw new LoadError(
      `The 7z archive's list of entries is larger than ${formatSize(MAX_HEADER)}. Send a zip, or several archives.`,
    );
  const reader = new ByteReader(chunks, '7z');
  const bytes = await reader.take(part.size).finally(() => reader.close());
  if (crc32(bytes) !== (part.crc ?? crc32(bytes))) throw damaged('7z', "a header's CRC does not match");
  return bytes;
}
