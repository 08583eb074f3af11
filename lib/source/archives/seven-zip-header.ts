// Parses a 7z header. The files' bytes lie in "folders": compressed streams that each hold one file or, if solid, many.
import type { LoadError } from '../../errors.ts';
import { damaged } from '../damage.ts';

export interface Coder {
  /** In hexadecimal. */
  method: string;
  properties: Buffer;
}

export interface Part {
  size: number;
  crc: number | undefined;
}

export interface Folder extends Part {
  coders: Coder[];
  /** From the end of the archive's first 32 bytes. */
  offset: number;
  packedSize: number;
  parts: Part[];
}

export interface SevenZipFile {
  name: string;
  /** A file that has content takes the next of the folders' parts. */
  kind: 'content' | 'empty' | 'folder';
  isLink: boolean;
}

/** `files` is undefined if the real header is compressed, as the only folder. */
export interface Header {
  folders: Folder[];
  files: SevenZipFile[] | undefined;
}

const enum Id {
  End = 0,
  Header = 1,
  Streams = 4,
  Files = 5,
  Packed = 6,
  Unpacked = 7,
  Parts = 8,
  Sizes = 9,
  Crcs = 10,
  Folders = 11,
  FolderSizes = 12,
  PartCounts = 13,
  NoContent = 14,
  EmptyFile = 15,
  Names = 17,
  Attributes = 21,
  CompressedHeader = 23,
}

export function parseHeader(bytes: Buffer): Header {
  const fields = new Fields(bytes);
  if (fields.has(Id.CompressedHeader)) return { folders: readStreams(fields), files: undefined };
  fields.expect(Id.Header);
  const folders = fields.has(Id.Streams) ? readStreams(fields) : [];
  return { folders, files: fields.has(Id.Files) ? readFiles(fields) : [] };
}

function broken(): LoadError {
  return damaged('7z', 'its header is broken');
}

function readStreams(fields: Fields): Folder[] {
  let offset = 0;
  let packedSizes: number[] = [];
  if (fields.has(Id.Packed)) {
    offset = fields.number();
    const count = fields.number();
    fields.expect(Id.Sizes);
    packedSizes = fields.list(count, () => fields.number());
    if (fields.has(Id.Crcs)) fields.crcs(count);
    fields.expect(Id.End);
  }
  let nextPacked = 0;
  const folders = (fields.has(Id.Unpacked) ? readFolders(fields) : []).map(({ chain, size, crc }): Folder => {
    const { coders, packedStreams } = chain;
    const packedSize = packedSizes.slice(nextPacked, nextPacked + packedStreams).reduce((sum, each) => sum + each, 0);
    nextPacked += packedStreams;
    offset += packedSize;
    return { coders, size, crc, offset: offset - packedSize, packedSize, parts: [{ size, crc }] };
  });
  if (fields.has(Id.Parts)) readParts(fields, folders);
  fields.expect(Id.End);
  return folders;
}

/** A folder's coders, and how they are connected. */
interface Chain {
  coders: Coder[];
  outputs: number;
  /** Every output but the folder's own is the input of another coder. */
  bound: number[];
  packedStreams: number;
}

function readFolders(fields: Fields): (Part & { chain: Chain })[] {
  fields.expect(Id.Folders);
  const count = fields.number();
  fields.expect(Id.End);
  // An archive that is not solid has a folder for each entry, but few kinds of chain. Sharing them saves much memory.
  const known = new Map<string, Chain>();
  const chains = fields.list(count, () => {
    const start = fields.at;
    const chain = readChain(fields);
    const key = fields.bytes.toString('latin1', start, fields.at);
    if (!known.has(key)) known.set(key, chain);
    return known.get(key) as Chain;
  });
  fields.expect(Id.FolderSizes);
  const sizes = chains.map(
    ({ outputs, bound }) => fields.list(outputs, () => fields.number()).find((_, at) => !bound.includes(at)) ?? 0,
  );
  const crcs = fields.has(Id.Crcs) ? fields.crcs(count) : [];
  fields.expect(Id.End);
  return chains.map((chain, at) => ({ chain, size: sizes[at], crc: crcs[at] }));
}

function readChain(fields: Fields): Chain {
  let [inputs, outputs] = [0, 0];
  const coders = fields.list(fields.number(), (): Coder => {
    const [flags] = fields.take(1);
    const method = fields.take(flags & 15).toString('hex');
    inputs += flags & 0x10 ? fields.number() : 1;
    outputs += flags & 0x10 ? fields.number() : 1;
    return { method, properties: fields.take(flags & 0x20 ? fields.number() : 0) };
  });
  const bound = fields.list(outputs - 1, () => [fields.number(), fields.number()][1]);
  const packedStreams = inputs - bound.length;
  if (packedStreams > 1) fields.list(packedStreams, () => fields.number());
  return { coders, outputs, bound, packedStreams };
}

function readParts(fields: Fields, folders: Folder[]): void {
  const counts = fields.has(Id.PartCounts) ? folders.map(() => fields.number()) : folders.map(() => 1);
  fields.has(Id.Sizes);
  for (const [at, folder] of folders.entries()) {
    if (counts[at] === 1) continue;
    const sizes = fields.list(Math.max(0, counts[at] - 1), () => fields.number());
    const last = sizes.reduce((left, size) => left - size, folder.size);
    if (last < 0) throw broken();
    folder.parts = (counts[at] === 0 ? [] : [...sizes, last]).map((size) => ({ size, crc: undefined }));
  }
  if (fields.has(Id.Crcs)) {
    const unchecked = folders.flatMap(({ parts }) => parts.filter(({ crc }) => crc === undefined));
    for (const [at, crc] of fields.crcs(unchecked.length).entries()) unchecked[at].crc = crc;
  }
  fields.expect(Id.End);
}

function readFiles(fields: Fields): SevenZipFile[] {
  const count = fields.number();
  const properties = new Map<Id, Buffer>();
  for (let id = fields.number(); id !== Id.End; id = fields.number()) properties.set(id, fields.take(fields.number()));
  const names = properties.get(Id.Names)?.toString('utf16le', 1).split('\0') ?? [];
  if (count > Math.max(1, names.length)) throw broken();
  const isSet = (id: Id, index: number): boolean => hasBit(properties.get(id), index);
  const attributes = readAttributes(properties.get(Id.Attributes), count);
  let withoutContent = 0;
  return Array.from({ length: count }, (_, index) => ({
    name: (names[index] ?? '').replaceAll('\\', '/'),
    kind: !isSet(Id.NoContent, index) ? 'content' : isSet(Id.EmptyFile, withoutContent++) ? 'empty' : 'folder',
    isLink: isLink(attributes[index] ?? 0),
  }));
}

function readAttributes(bytes: Buffer | undefined, count: number): (number | undefined)[] {
  if (!bytes) return [];
  const fields = new Fields(bytes);
  const isPresent = fields.presence(count);
  fields.expect(Id.End);
  return fields.words(count, isPresent);
}

/** Unix's mode is in the upper half. Windows marks a link as a reparse point. */
function isLink(attributes: number): boolean {
  return ((attributes >>> 16) & 0o170000) === 0o120000 || (attributes & 0x400) !== 0;
}

function hasBit(bits: Buffer | undefined, index: number): boolean {
  return ((bits?.[index >> 3] ?? 0) & (0x80 >> (index & 7))) !== 0;
}

class Fields {
  at = 0;

  constructor(readonly bytes: Buffer) {}

  take(count: number): Buffer {
    if (this.at + count > this.bytes.length) throw broken();
    this.at += count;
    return this.bytes.subarray(this.at - count, this.at);
  }

  /** The leading ones of the first byte count the bytes that follow. Its other bits are the number's highest. */
  number(): number {
    const [first] = this.take(1);
    const more = Math.clz32(~(first << 24));
    return this.take(more).reduceRight((number, byte) => 256 * number + byte, first & (0x7f >> more));
  }

  /** Moves past the id if it comes next. */
  has(id: Id): boolean {
    const isNext = this.bytes[this.at] === id;
    if (isNext) this.at++;
    return isNext;
  }

  expect(id: Id): void {
    if (!this.has(id)) throw broken();
  }

  /** A count is not trusted with memory unless the header has a bit for each item. */
  list<T>(count: number, read: (index: number) => T): T[] {
    if (count < 0 || count > 8 * (this.bytes.length - this.at)) throw broken();
    return Array.from({ length: count }, (_, index) => read(index));
  }

  /** Which items of the next list are there. */
  presence(count: number): (index: number) => boolean {
    const bits = this.take(1)[0] === 0 ? this.take(Math.ceil(count / 8)) : undefined;
    return (index) => !bits || hasBit(bits, index);
  }

  words(count: number, isPresent: (index: number) => boolean): (number | undefined)[] {
    return Array.from({ length: count }, (_, index) => (isPresent(index) ? this.take(4).readUInt32LE() : undefined));
  }

  crcs(count: number): (number | undefined)[] {
    return this.words(count, this.presence(count));
  }
}
