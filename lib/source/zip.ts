import { isUtf8 } from 'node:buffer';
import { crc32 } from 'node:zlib';
import { configure, type FileEntry, Reader, type Entry as ZipEntry, ZipReader } from '@zip.js/zip.js';
import { bufferOf } from '../byte-buffer.ts';
import { LoadError, messageOf } from '../errors.ts';
import { readRange } from './chunks.ts';
import { damaged, inflateRaw } from './inflate.ts';
import type { Chunks, Entry, Source } from './source.ts';

const STORED = 0;
const DEFLATE = 8;
const DEFLATE64 = 9;
const OTHER_METHODS: Record<number, string> = { 12: 'bzip2', 14: 'LZMA', 93: 'Zstandard', 95: 'XZ', 98: 'PPMd' };

const LOCAL_HEADER = { signature: 0x04034b50, length: 30, nameLengthAt: 26, extraLengthAt: 28 };

configure({ useWebWorkers: false });

class SourceReader extends Reader<Source> {
  /**
   * The error from reading the source, if any. It is kept so that a network error is not reported as a corrupt archive.
   */
  failure: unknown;

  constructor(readonly source: Source) {
    super(source);
    this.size = source.size;
  }

  override async readUint8Array(offset: number, length: number): Promise<Uint8Array> {
    try {
      return new Uint8Array(await this.source.read(Math.min(offset, this.size), Math.min(offset + length, this.size)));
    } catch (error) {
      this.failure = error;
      throw error;
    }
  }
}

/**
 * Lists the files in the zip's central directory. If that cannot be read, throws the error that `unreadable` returns.
 */
export async function zipEntries(source: Source, unreadable: (cause: string) => Error): Promise<Entry[]> {
  const reader = new SourceReader(source);
  const entries = await new ZipReader(reader).getEntries({ filenameValidation: 'tolerant' }).catch((error: unknown) => {
    throw reader.failure ?? unreadable(messageOf(error));
  });
  return entries.flatMap((entry) =>
    isFile(entry) ? [{ name: nameOf(entry), open: () => verifySizeAndCrc(entry, inflate(reader, entry)) }] : [],
  );
}

/** One wrong attribute bit can mark a file as a folder, so a "folder" that has content is read as a file. */
function isFile(entry: ZipEntry): entry is FileEntry {
  return !entry.symlink && (!entry.directory || (entry.uncompressedSize > 0 && !entry.filename.endsWith('/')));
}

/** macOS and Linux write UTF-8 names without saying so. */
function nameOf({ rawFilename, filename }: FileEntry): string {
  const raw = bufferOf(rawFilename);
  return isUtf8(raw) && raw.some((byte) => byte > 0x7f) ? raw.toString() : filename;
}

async function* inflate(reader: SourceReader, entry: FileEntry): Chunks {
  const method = entry.compressionMethod;
  if (entry.encrypted) throw new LoadError('The zip entry is encrypted. Send it without a password.');
  if (method === STORED) yield* storedBytes(reader.source, entry);
  else if (method === DEFLATE) yield* inflateRaw(storedBytes(reader.source, entry));
  else if (method === DEFLATE64) yield* inflateByLibrary(reader, entry);
  else {
    const name = OTHER_METHODS[method] ?? 'an unknown method';
    throw new LoadError(`The zip entry is compressed with ${name} (method ${method}). Zip it again with Deflate.`);
  }
}

async function* storedBytes(source: Source, { offset, compressedSize }: FileEntry): Chunks {
  const headerEnd = offset + LOCAL_HEADER.length;
  const header = offset >= 0 && headerEnd <= source.size ? await source.read(offset, headerEnd) : undefined;
  if (header?.readUInt32LE(0) !== LOCAL_HEADER.signature) throw damaged('zip', 'an entry has no header');
  const start =
    headerEnd + header.readUInt16LE(LOCAL_HEADER.nameLengthAt) + header.readUInt16LE(LOCAL_HEADER.extraLengthAt);
  if (start + compressedSize > source.size) throw damaged('zip', 'an entry runs past the end of the file');
  yield* readRange(source, start, start + compressedSize);
}

async function* inflateByLibrary(reader: SourceReader, entry: FileEntry): Chunks {
  let abort: (error: unknown) => void;
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>({
    start(controller: TransformStreamDefaultController): void {
      abort = (error) => controller.error(error);
    },
  });
  entry.getData(writable).catch((error: unknown) => abort(error));
  try {
    for await (const chunk of readable) yield bufferOf(chunk);
  } catch (error) {
    throw reader.failure ?? damaged('zip', messageOf(error));
  }
}

async function* verifySizeAndCrc(entry: FileEntry, chunks: Chunks): Chunks {
  let crc = 0;
  let size = 0;
  for await (const chunk of chunks) {
    size += chunk.length;
    if (size > entry.uncompressedSize) throw damaged('zip', 'an entry is longer than the directory says');
    crc = crc32(chunk, crc);
    yield chunk;
  }
  if (size < entry.uncompressedSize) throw damaged('zip', 'an entry is shorter than the directory says');
  if (crc !== (entry.crc32 ?? 0) >>> 0) throw damaged('zip', 'the CRC does not match');
}
