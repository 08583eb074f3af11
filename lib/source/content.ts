// Takes the compression off a stream, and opens it if it is an archive.

import { LoadError } from '../errors.ts';
import { MB } from '../size.ts';
import { quote } from '../text.ts';
import { type Peeked, peek, readRange } from './chunks.ts';
import { CODECS, decodeWith } from './codecs/codec.ts';
import { damaged, selfExtracting7z } from './damage.ts';
import type { CodecName } from './sniff.ts';
import {
  type Format,
  isBlank,
  isText,
  PROGRAM,
  SEVEN_ZIP_HEADER,
  SNIFF_BYTES,
  sniff,
  UNSUPPORTED,
  ZIP_HEADER,
} from './sniff.ts';
import type { Chunks, Entry, Source, Warn } from './source.ts';
import { searchable } from './stray-bytes.ts';

export interface Content extends Peeked {
  format: Format;
  /** How many times it was compressed. */
  layers: number;
}

const MAX_LAYERS = 4;
/** How far into a program its archive is looked for. */
const MAX_STUB = 8 * MB;
/** As 7-Zip, zip and split name them. */
const LATER_VOLUME =
  /\.(?:(?!00[01])\d{3}|z(?!01)\d\d|(?:zip|7z|tar|t?gz|bz2|xz|zst)\.(?:part[._-]?)?(?:\d\d|[a-c][a-y]))$/i;

export async function decompress(chunks: Chunks, warn: Warn, layers = 0): Promise<Content> {
  const peeked = await peek(chunks, SNIFF_BYTES);
  const format = sniff(peeked.head);
  if (layers === MAX_LAYERS || !(format in CODECS)) return { ...peeked, format, layers };
  return decompress(decodeWith(await CODECS[format as CodecName](), format, peeked.chunks, warn), warn, layers + 1);
}

export function isArchive({ format }: Content): boolean {
  return format === 'zip' || format === '7z' || format === 'tar';
}

/** `content` is the start of a file. `unpacked` gives that file with no compression, which may take a copy. */
export async function entriesOf(
  content: Content,
  unpacked: () => Promise<Source>,
  warn: Warn,
): Promise<AsyncIterable<Entry>> {
  const { format, layers } = content;
  if (format === 'tar') return (await import('./archives/tar.ts')).tarEntries(content.chunks, unpacked, warn);
  if (!isArchive(content) && (layers > 0 || format !== 'unknown')) throw notXml(content);
  const source = await unpacked();
  if (format === '7z') return (await import('./archives/seven-zip.ts')).sevenZipEntries(source, warn);
  if (format === 'unknown' && LATER_VOLUME.test(source.name)) throw laterVolume();
  // A zip may start with any bytes, as a self-extracting one does, so look for its directory at the end of the file.
  const { findDirectory, splitZip } = await import('./archives/zip-directory.ts');
  const directory = await findDirectory(source);
  if (directory) return (await import('./archives/zip.ts')).zipEntries(source, directory, warn);
  if (format === 'zip')
    throw content.head[2] === 7
      ? splitZip()
      : damaged('zip', 'its directory is missing, or it is the first part of a split archive');
  if (PROGRAM.test(content.head.toString('latin1', 0, 4))) {
    for await (const text of searchable(readRange(source, 0, Math.min(source.size, MAX_STUB)))) {
      if (SEVEN_ZIP_HEADER.test(text)) throw selfExtracting7z();
      if (ZIP_HEADER.test(text)) throw damaged('zip', 'its directory is missing');
    }
  }
  throw notXml(content);
}

function laterVolume(): LoadError {
  return new LoadError('By its name, it is a later volume of a split archive. Join the parts, and send the whole.');
}

/** Names a format that is known, but not supported. */
export function whatItIs({ format }: Content): string | undefined {
  return format in UNSUPPORTED ? UNSUPPORTED[format as keyof typeof UNSUPPORTED] : undefined;
}

export function notXml(content: Content): LoadError {
  const { head, layers } = content;
  if (isBlank(head)) return new LoadError('The file is empty. Send it again with its content.');
  const known = whatItIs(content);
  const found = known ? `It is ${known}` : `It is not XML: it starts with ${quote(head.toString('utf8', 0, 40))}`;
  // Such a volume starts with no signature.
  const hint =
    known || layers > 0 || isText(head) ? '' : ' If it is a later volume of a split archive, join the parts.';
  return new LoadError(`${found}. Send XML, plain or as zip, 7z, tar, gzip, bzip2, xz or zstd.${hint}`);
}
