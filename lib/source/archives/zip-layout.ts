// Checks that a zip's directory agrees with its local headers, and that together they account for the whole file.
import { isUtf8 } from 'node:buffer';
import { KB, MB } from '../../size.ts';
import { quote } from '../../text.ts';
import { readRange } from '../chunks.ts';
import { type DamageError, damaged, selfExtracting7z } from '../damage.ts';
import { isNamedAsArchive, isNamedAsXml } from '../entry-names.ts';
import { holdsPackedData, PROGRAM, SEVEN_ZIP_HEADER, ZIP_HEADER } from '../sniff.ts';
import type { Chunks, Source, Warn } from '../source.ts';
import { examine, joined, passOver, searchable, warnOfStray } from '../stray-bytes.ts';
import {
  type Directory,
  decodeName,
  Flag,
  IN_ZIP64,
  readDirectory,
  unicodeNameIn,
  WRAP,
  type ZipEntry,
} from './zip-directory.ts';

const LOCAL_SIGNATURE = 0x04034b50;
const DESCRIPTOR_SIGNATURE = 0x08074b50;
const LOCAL_HEADER_BYTES = 30;
const LONGEST_DESCRIPTOR = 24;
/** What a zip starts with if it might have been split, but was not. */
const SPLIT_MARKS = ['PK\x07\x08', 'PK00'];
const ANDROID_SIGNATURES = 'APK Sig Block 42';
/** A longer gap between entries gets a warning whatever it holds, so only its start is read. */
const MAX_GAP = 64 * MB;
const MAX_UNLISTED = 1000;

export async function localHeaderAt(source: Source, offset: number): Promise<Buffer | undefined> {
  const end = offset + LOCAL_HEADER_BYTES;
  const header = offset >= 0 && end <= source.size ? await source.read(offset, end) : undefined;
  return header?.readUInt32LE(0) === LOCAL_SIGNATURE ? header : undefined;
}

/** Call `start`, then `enter` and `leave` for each entry, then `finish`. That reads the file in the entries' order. */
export class ZipLayout {
  /** The ranges that entries take up. Neighbours are joined, so most zips have one. */
  private readonly ranges: { start: number; end: number }[] = [];
  /** Names of data files that have a header outside those ranges. */
  private readonly unlisted = new Set<string>();

  constructor(
    private readonly source: Source,
    private readonly directory: Directory,
    private readonly warn: Warn,
  ) {}

  /** Checks what lies around the zip. That is how an inner zip shows, when the outer one has lost its end. */
  async start(): Promise<void> {
    const { source, directory, warn } = this;
    if (directory.shift < 0) throw damaged('zip', 'its start is missing, or it is the last part of a split archive');
    if (directory.shift > 0 && !(await this.isStub(directory.shift)))
      await passOver(readRange(source, 0, directory.shift), 'before the start of', 'zip', warn);
    if (directory.archiveEnd > source.size) warn("The zip's comment is cut short. Its entries are whole.");
    await passOver(readRange(source, directory.archiveEnd, source.size), 'after the end of', 'zip', warn);
  }

  /** Returns where the entry's data starts. */
  async enter(entry: ZipEntry): Promise<number> {
    const { source } = this;
    const header = await localHeaderAt(source, entry.offset);
    if (!header) throw faultOf(entry, 'has no header');
    const nameStart = entry.offset + LOCAL_HEADER_BYTES;
    const nameBytes = header.readUInt16LE(26);
    const start = nameStart + nameBytes + header.readUInt16LE(28);
    if (start + entry.compressedSize > this.directory.start) throw faultOf(entry, 'runs into the directory');
    const rest = await source.read(nameStart, start);
    const difference = differenceOf(entry, header, rest.subarray(0, nameBytes), rest.subarray(nameBytes));
    if (difference) throw faultOf(entry, `has one ${difference} in the directory and another in its header`);
    return start;
  }

  async leave(entry: ZipEntry, dataStart: number): Promise<void> {
    let end = dataStart + entry.compressedSize;
    if (entry.flags & Flag.Descriptor)
      end += descriptorLength(entry, await this.source.read(end, end + LONGEST_DESCRIPTOR));
    const last = this.ranges.at(-1);
    if (last?.end === entry.offset) last.end = end;
    else this.ranges.push({ start: entry.offset, end });
  }

  async finish(): Promise<void> {
    const { source, directory, ranges, unlisted } = this;
    ranges.push({ start: directory.start, end: directory.end });
    let covered = directory.shift;
    for (const { start, end } of ranges.sort((a, b) => a.start - b.start)) {
      if (start < covered) throw damaged('zip', 'its entries overlap');
      if (start > covered) await this.checkGap(covered, start);
      covered = end;
    }
    if (unlisted.size === 0) return;
    // A program that updates a zip in place may leave an entry's old version behind.
    for await (const { name } of readDirectory(source, directory)) unlisted.delete(name);
    for (const name of unlisted) throw damaged('zip', `it holds ${quote(name)}, which its directory does not list`);
  }

  private async checkGap(start: number, end: number): Promise<void> {
    const { source, unlisted } = this;
    if ((start === 0 && (await this.isStub(end))) || (await this.isSigningBlock(start, end))) return;
    const isLong = end - start > MAX_GAP;
    const gap = (): Chunks => readRange(source, start, isLong ? start + 64 * KB : end);
    for await (const text of searchable(gap())) {
      for (const name of namesOfHeadersIn(text))
        if (unlisted.size < MAX_UNLISTED && (isNamedAsXml(name) || isNamedAsArchive(name))) unlisted.add(name);
    }
    const { length, couldHoldRecords } = await examine(gap());
    const place = start === 0 ? 'before the start of' : 'inside';
    warnOfStray(isLong || couldHoldRecords ? end - start : length, place, 'zip', this.warn);
  }

  /** Whether the bytes up to `end` are the program of a self-extracting zip, or a mark. */
  private async isStub(end: number): Promise<boolean> {
    const head = (await this.source.read(0, Math.min(end, 5))).toString('latin1');
    if (SPLIT_MARKS.includes(head)) return true;
    const isScript = head.startsWith('#!');
    if (!isScript && !PROGRAM.test(head)) return false;
    for await (const text of searchable(readRange(this.source, 0, end))) {
      if (SEVEN_ZIP_HEADER.test(text)) throw selfExtracting7z();
      if (isScript ? holdsPackedData(text) : ZIP_HEADER.test(text)) throw joined('zip', 'before the start of');
    }
    return true;
  }

  /** It ends in its size and its name, and may have padding before it. */
  private async isSigningBlock(start: number, end: number): Promise<boolean> {
    if (end !== this.directory.start || end - start < 32) return false;
    const tail = await this.source.read(end - 24, end);
    const blockStart = end - 8 - Number(tail.readBigUInt64LE());
    if (tail.toString('latin1', 8) !== ANDROID_SIGNATURES || blockStart < start) return false;
    return (await examine(readRange(this.source, start, blockStart))).length === 0;
  }
}

function faultOf({ name }: ZipEntry, fault: string): DamageError {
  return damaged('zip', `the entry ${quote(name)} ${fault}`);
}

function differenceOf(entry: ZipEntry, header: Buffer, name: Buffer, extras: Buffer): string | undefined {
  if (!isSameName(name, entry.rawName)) return 'name';
  if (entry.hasUnicodeName && (unicodeNameIn(extras, name) ?? entry.name) !== entry.name) return 'name';
  if (header.readUInt16LE(8) !== entry.method || (header[6] ^ entry.flags) & Flag.Encrypted) return 'method';
  // A header is written before its data, so it may leave these open.
  if (header[6] & Flag.Descriptor) return undefined;
  const differs = (at: number, value: number): boolean =>
    ![value % WRAP, 0, IN_ZIP64].includes(header.readUInt32LE(at));
  if (differs(14, entry.crc)) return 'CRC';
  return differs(18, entry.compressedSize) || differs(22, entry.size) ? 'size' : undefined;
}

/** Some programs for Windows write the two with different slashes, or in different code pages. */
function isSameName(local: Buffer, listed: Buffer): boolean {
  if (local.equals(listed)) return true;
  const isLegacy = !isUtf8(local) && !isUtf8(listed);
  const [first, second] = [local, listed].map((name) => {
    const text = name.toString('latin1').replaceAll('\\', '/');
    return isLegacy ? text.replace(/[\x80-\xff]/g, '?') : text;
  });
  return first === second;
}

/** A data descriptor repeats the CRC and the sizes. It may have a signature, and its sizes have four bytes or eight. */
function descriptorLength(entry: ZipEntry, bytes: Buffer): number {
  const holds = (at: number, value: number): boolean => bytes.readUInt32LE(at) === value % WRAP;
  const holdsLong = (at: number, value: number): boolean => bytes.readBigUInt64LE(at) === BigInt(value);
  for (const at of holds(0, DESCRIPTOR_SIGNATURE) ? [4, 0] : [0]) {
    if (!holds(at, entry.crc)) continue;
    if (holdsLong(at + 4, entry.compressedSize) && holdsLong(at + 12, entry.size)) return at + 20;
    if (holds(at + 4, entry.compressedSize) && holds(at + 8, entry.size)) return at + 12;
    if (holds(at + 4, IN_ZIP64) || holds(at + 8, IN_ZIP64)) return at + 12;
  }
  // Some programs announce one, and write none.
  if (['504b0304', '504b0102'].includes(bytes.toString('hex', 0, 4))) return 0;
  throw faultOf(entry, 'has one size or CRC in the directory and another after its data');
}

function* namesOfHeadersIn(text: string): Iterable<string> {
  for (const { index } of text.matchAll(new RegExp(ZIP_HEADER, 'gs'))) {
    const start = index + LOCAL_HEADER_BYTES;
    const end = start + text.charCodeAt(index + 26) + 256 * text.charCodeAt(index + 27);
    if (end <= text.length) yield decodeName(Buffer.from(text.slice(start, end), 'latin1'));
  }
}
