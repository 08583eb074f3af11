// Reads v7, ustar, pax and GNU tars. Libraries hide the entries that they do not know, and what follows the end mark.
import { normalize } from 'node:path/posix';
import { LoadError } from '../../errors.ts';
import { MB } from '../../size.ts';
import { quote } from '../../text.ts';
import { ByteReader, readRange } from '../chunks.ts';
import { damaged } from '../damage.ts';
import { isTarHeader, TAR_BLOCK } from '../sniff.ts';
import type { Chunks, Entry, Source, Warn } from '../source.ts';
import { isZeros, passOverRest } from '../stray-bytes.ts';

const enum Type {
  HardLink = '1',
  SymbolicLink = '2',
  Folder = '5',
  Pax = 'x',
  SolarisPax = 'X',
  LongName = 'L',
  LongTarget = 'K',
  Continued = 'M',
  Sparse = 'S',
}

/** Devices, folders, pipes, global pax headers, and GNU's folder listings and labels. */
const NOT_FILES = '3456gDV';
const MAX_EXTENSION = 4 * MB;

/** What pax headers and GNU's long names say about the next entry, under the keys of pax. */
type Extensions = Map<string, string>;

interface Member {
  name: string;
  /** Where its content is in the tar. */
  start: number;
  size: number;
  hasHoles: boolean;
  isSymbolicLink: boolean;
  /** For a hard link, the earlier member that has its content. */
  target: string | undefined;
}

/** `unpacked` gives the same tar with no compression. It is called only to read a hard link. */
export async function* tarEntries(chunks: Chunks, unpacked: () => Promise<Source>, warn: Warn): AsyncIterable<Entry> {
  const reader = new ByteReader(chunks, 'tar');
  let targets: Promise<Map<number, Member | undefined>> | undefined;

  async function* follow({ start, target = '' }: Member): Chunks {
    const tar = await unpacked();
    targets ??= targetsIn(tar);
    const found = (await targets).get(start);
    if (!found)
      throw new LoadError(`It is a hard link to ${quote(target)}, which the tar lacks. Pack the files again.`);
    yield* found.hasHoles ? sparse() : readRange(tar, found.start, found.start + found.size);
  }

  const links = new Set<string>();
  for await (const member of membersOf(reader, warn)) {
    const { name, size, hasHoles, target } = member;
    if (target === undefined) {
      yield { name, isLink: member.isSymbolicLink, open: hasHoles ? sparse : () => reader.stream(size) };
      continue;
    }
    // Given a name again, as by `find . | tar -T -`, tar repeats its link, or links the file to itself.
    const [from, to] = [name, target].map(normalize);
    if (from !== to && !links.has(`${from}\0${to}`)) yield { name, open: () => follow(member) };
    if (from !== to) links.add(`${from}\0${to}`);
  }
}

/** For the start of each hard link, the member that has its content. */
async function targetsIn(tar: Source): Promise<Map<number, Member | undefined>> {
  const byName = new Map<string, Member | undefined>();
  const targets = new Map<number, Member | undefined>();
  for await (const member of membersOf(new ByteReader(readRange(tar, 0, tar.size), 'tar'), () => {})) {
    const content = member.target === undefined ? member : byName.get(normalize(member.target));
    byName.set(normalize(member.name), content);
    if (content !== member) targets.set(member.start, content);
  }
  return targets;
}

async function* membersOf(reader: ByteReader, warn: Warn): AsyncIterable<Member> {
  const extensions: Extensions = new Map();
  for (let header = await nextHeader(reader, warn); header; header = await nextHeader(reader, warn)) {
    const type = String.fromCharCode(header[156]);
    if (type === Type.Continued || extensions.has('GNU.volume.filename'))
      throw new LoadError('It is a later volume of a split tar. Pack the files into one tar, and send that.');
    const isAboutNext = [Type.Pax, Type.SolarisPax, Type.LongName, Type.LongTarget, 'g'].includes(type);
    const size = type === Type.Folder ? 0 : sizeOf(header, isAboutNext ? undefined : extensions.get('size'));
    // A sparse file's map may go on in further blocks.
    for (let more = type === Type.Sparse && header[482]; more; ) more = (await reader.take(TAR_BLOCK))[504];
    const end = reader.position + size + (-size & (TAR_BLOCK - 1));

    if (isAboutNext) {
      if (size > MAX_EXTENSION) throw brokenHeader();
      const bytes = await reader.take(size);
      if (type === Type.LongName) extensions.set('path', textOf(bytes));
      else if (type === Type.LongTarget) extensions.set('linkpath', textOf(bytes));
      else for (const [key, value] of paxRecords(bytes)) if (isKept(key, type)) extensions.set(key, value);
    } else if (!NOT_FILES.includes(type)) {
      // POSIX says to treat an entry of an unknown type as a file.
      const name = extensions.get('GNU.sparse.name') || extensions.get('path') || nameOf(header);
      const isSymbolicLink = size === 0 && type === Type.SymbolicLink;
      const isHardLink = size === 0 && type === Type.HardLink;
      const target = isHardLink ? extensions.get('linkpath') || textOf(header.subarray(157, 257)) : undefined;
      const hasHoles =
        type === Type.Sparse ? numberOf(header.subarray(483, 495)) !== size : [...extensions.keys()].some(isSparseKey);
      if (size > 0 || !name.endsWith('/'))
        yield { name, start: reader.position, size, hasHoles, isSymbolicLink, target };
    }
    if (!isAboutNext) extensions.clear();
    await reader.skip(end - reader.position);
  }
}

/** Returns undefined at the end of the archive. */
async function nextHeader(reader: ByteReader, warn: Warn): Promise<Buffer | undefined> {
  for (let zeroBlocks = 0; ; zeroBlocks++) {
    const block = await reader.takeUpTo(TAR_BLOCK);
    if (block.length === TAR_BLOCK && isZeros(block)) continue;
    if (isTarHeader(block)) {
      // An entry that was overwritten with zeros looks the same.
      if (zeroBlocks > 0) warn('The tar goes on after an end mark, as joined tars do. All of its entries were read.');
      return block;
    }
    // Without the two blocks of zeros, a tar that is truncated between two entries would look complete.
    if (zeroBlocks < 2)
      throw block.length < TAR_BLOCK ? damaged('tar', 'the end-of-archive mark is missing') : brokenHeader();
    reader.giveBack(block);
    await passOverRest(reader, warn);
    return undefined;
  }
}

function brokenHeader(): LoadError {
  return damaged('tar', 'a header is broken');
}

function sparse(): Chunks {
  throw new LoadError('The tar entry is a sparse file. Pack it again without `--sparse`.');
}

const isSparseKey = (key: string): boolean => key.startsWith('GNU.sparse.');

/** Of a global header, only the sign of a later volume matters. */
function isKept(key: string, type: string): boolean {
  return type === 'g'
    ? key === 'GNU.volume.filename'
    : /^(?:path|linkpath|size|GNU\.sparse\.(?:name|size|major))$/.test(key);
}

function textOf(field: Buffer): string {
  const end = field.indexOf(0);
  return field.toString('utf8', 0, end < 0 ? field.length : end);
}

function nameOf(header: Buffer): string {
  const hasPrefix = header[345] !== 0 && header.toString('latin1', 257, 263) === 'ustar\0';
  return (hasPrefix ? `${textOf(header.subarray(345, 500))}/` : '') + textOf(header.subarray(0, 100));
}

/** In octal or, from 8 GB, in binary. */
function numberOf(field: Buffer): number {
  if (field[0] === 0x80) return field.subarray(1).reduce((number, byte) => 256 * number + byte, 0);
  return Number(`0o0${/^[ \0]*([^ \0]*)/.exec(field.toString('latin1'))?.[1]}`);
}

function sizeOf(header: Buffer, paxSize: string | undefined): number {
  const size = paxSize ? Number(paxSize) : numberOf(header.subarray(124, 136));
  if (!Number.isSafeInteger(size) || size < 0) throw brokenHeader();
  return size;
}

/** Each is `LENGTH key=value` and a line end. They have no checksum, so their form is checked strictly. */
function* paxRecords(bytes: Buffer): Iterable<[string, string]> {
  for (let at = 0; at < bytes.length && !isZeros(bytes.subarray(at)); ) {
    const end = at + Number.parseInt(bytes.toString('latin1', at, at + 8), 10);
    const record = end <= bytes.length && /^\d+ ([^=]+)=(.*)\n$/s.exec(bytes.toString('utf8', at, end));
    if (!record) throw brokenHeader();
    yield [record[1], record[2]];
    at = end;
  }
}
