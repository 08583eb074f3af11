// Reads a zip's central directory a piece at a time. Libraries build it whole, at 5 KB and more for each entry.
import { isUtf8 } from 'node:buffer';
import { crc32 } from 'node:zlib';
import iconv from 'iconv-lite';
import { LoadError } from '../../errors.ts';
import { MB } from '../../size.ts';
import { damaged } from '../damage.ts';
import type { Source } from '../source.ts';

export interface ZipEntry {
  /** Its place in the directory, from 0. */
  index: number;
  name: string;
  rawName: Buffer;
  hasUnicodeName: boolean;
  isFolder: boolean;
  isLink: boolean;
  flags: number;
  method: number;
  crc: number;
  /** Of its local header, in the source. */
  offset: number;
  compressedSize: number;
  size: number;
  /** Without Zip64, a size is known only up to multiples of 4 GB. */
  isZip64: boolean;
}

export const enum Flag {
  Encrypted = 1,
  Descriptor = 8,
}

export interface Directory {
  start: number;
  end: number;
  /** Where the zip ends, with its comment. */
  archiveEnd: number;
  count: number;
  /** What the entries' offsets are short by: the length of a stub that they do not count. */
  shift: number;
  /** It is over 4 GB but has no Zip64 records, as macOS writes it. Its numbers have wrapped round. */
  hasWrapped: boolean;
}

export const WRAP = 2 ** 32;
const ENTRY_SIGNATURE = 0x02014b50;
const [END, END_64, LOCATOR_64] = ['PK\x05\x06', 'PK\x06\x06', 'PK\x06\x07'];
const [END_BYTES, END_64_BYTES, ENTRY_BYTES, LOCATOR_BYTES] = [22, 56, 46, 20];
export const IN_ZIP64 = 0xffffffff;
/** How far from the file's end the directory's end is looked for, past a comment or trailing bytes. */
const TAIL_BYTES = MB;

export function splitZip(): LoadError {
  return new LoadError(
    'It is one part of a split zip. Unpack the parts, as with `7z x parts.zip`, and zip the files again as one.',
  );
}

/** Returns undefined if the file has no directory. */
export async function findDirectory(source: Source): Promise<Directory | undefined> {
  const tailStart = Math.max(0, source.size - TAIL_BYTES);
  const tail = await source.read(tailStart, source.size);
  for (let at = tail.length - END_BYTES; at >= 0; at--) {
    at = tail.lastIndexOf(END, at, 'latin1');
    const directory = at < 0 ? undefined : await directoryEndingAt(source, tail, tailStart, at);
    if (directory) return directory;
  }
  return undefined;
}

async function directoryEndingAt(
  source: Source,
  tail: Buffer,
  tailStart: number,
  at: number,
): Promise<Directory | undefined> {
  const hasLocator =
    at >= LOCATOR_BYTES && tail.toString('latin1', at - LOCATOR_BYTES, at - LOCATOR_BYTES + 4) === LOCATOR_64;
  const at64 =
    hasLocator && at >= LOCATOR_BYTES + END_64_BYTES
      ? tail.lastIndexOf(END_64, at - LOCATOR_BYTES - END_64_BYTES, 'latin1')
      : -1;
  const bytes64 = at - LOCATOR_BYTES - at64;
  const long = (offset: number): number => Number(tail.readBigUInt64LE(at64 + offset));
  if (at64 >= 0 && bytes64 !== END_64_BYTES && bytes64 !== 12 + long(4)) return undefined;
  const [disk, count, size, offset] =
    at64 >= 0
      ? [tail.readUInt32LE(at64 + 16), long(32), long(40), long(48)]
      : [tail.readUInt16LE(at + 4), tail.readUInt16LE(at + 10), tail.readUInt32LE(at + 12), tail.readUInt32LE(at + 16)];
  const end = tailStart + (at64 >= 0 ? at64 : at);
  const start = end - size;
  if (start < 0 || (size > 0 && size < ENTRY_BYTES)) return undefined;
  if (size > 0 ? (await source.read(start, start + 4)).readUInt32LE() !== ENTRY_SIGNATURE : count > 0 || start > 0)
    return undefined;
  if (disk > 0) throw splitZip();
  const hasWrapped = at64 < 0 && start > offset && (start - offset) % WRAP === 0;
  const archiveEnd = tailStart + at + END_BYTES + tail.readUInt16LE(at + 20);
  return { start, end, archiveEnd, count, shift: hasWrapped ? 0 : start - offset, hasWrapped };
}

export async function* readDirectory(source: Source, { start, end, count, shift }: Directory): AsyncIterable<ZipEntry> {
  let index = 0;
  for (let offset = start; offset < end; ) {
    const piece = await source.read(offset, Math.min(offset + MB, end));
    let at = 0;
    while (at + ENTRY_BYTES <= piece.length) {
      if (piece.readUInt32LE(at) !== ENTRY_SIGNATURE) throw damaged('zip', 'its directory is broken');
      const next =
        at + ENTRY_BYTES + piece.readUInt16LE(at + 28) + piece.readUInt16LE(at + 30) + piece.readUInt16LE(at + 32);
      if (next > piece.length) break;
      yield entryOf(piece.subarray(at, next), index++, shift);
      at = next;
    }
    if (at === 0) throw damaged('zip', 'its directory is broken');
    offset += at;
  }
  // Without Zip64 the count wraps round, or stays at its largest value.
  if (index % 0x10000 !== count % 0x10000 && count !== 0xffff) throw damaged('zip', 'its directory has lost entries');
}

const enum Extra {
  Zip64 = 1,
  UnicodeName = 0x7075,
}

function entryOf(bytes: Buffer, index: number, shift: number): ZipEntry {
  const nameEnd = ENTRY_BYTES + bytes.readUInt16LE(28);
  const extras = bytes.subarray(nameEnd, nameEnd + bytes.readUInt16LE(30));
  const zip64 = findExtra(extras, Extra.Zip64);
  let longs = 0;
  const [size, compressedSize, offset] = [24, 20, 42].map((at) => {
    const value = bytes.readUInt32LE(at);
    return value === IN_ZIP64 && zip64 && zip64.length >= 8 * (longs + 1)
      ? Number(zip64.readBigUInt64LE(8 * longs++))
      : value;
  });
  const rawName = bytes.subarray(ENTRY_BYTES, nameEnd);
  const unicodeName = unicodeNameIn(extras, rawName);
  const name = unicodeName ?? decodeName(rawName);
  return {
    index,
    name,
    rawName,
    hasUnicodeName: unicodeName !== undefined,
    isFolder: size === 0 && (/[/\\]$/.test(name) || (bytes[38] & 0x10) !== 0),
    isLink: (bytes.readUInt16LE(40) & 0o170000) === 0o120000,
    flags: bytes.readUInt16LE(8),
    method: bytes.readUInt16LE(10),
    crc: bytes.readUInt32LE(16),
    offset: offset + shift,
    compressedSize,
    size,
    isZip64: longs > 0,
  };
}

function findExtra(extras: Buffer, id: Extra): Buffer | undefined {
  for (let at = 0; at + 4 <= extras.length; at += 4 + extras.readUInt16LE(at + 2))
    if (extras.readUInt16LE(at) === id) return extras.subarray(at + 4, at + 4 + extras.readUInt16LE(at + 2));
  return undefined;
}

export function unicodeNameIn(extras: Buffer, rawName: Buffer): string | undefined {
  const extra = findExtra(extras, Extra.UnicodeName);
  return extra && extra.length > 5 && extra.readUInt32LE(1) === crc32(rawName) ? extra.toString('utf8', 5) : undefined;
}

/** macOS and Linux write UTF-8 names without saying so. */
export function decodeName(raw: Buffer): string {
  return isUtf8(raw) ? raw.toString() : iconv.decode(raw, 'cp437');
}
