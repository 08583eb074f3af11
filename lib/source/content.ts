// Takes the compression off a stream, and opens it if it is an archive.
import { LoadError } from '../errors.ts';
import { quote } from '../text.ts';
import { type Peeked, peek } from './chunks.ts';
import { CODECS, type CodecName, decodeWith } from './codecs/codec.ts';
import { damaged } from './damage.ts';
import { type Format, isBlank, SNIFF_BYTES, sniff } from './sniff.ts';
import type { Chunks, Entry, Source, Warn } from './source.ts';

export interface Content extends Peeked {
  format: Format;
  /** How many times it was compressed. */
  layers: number;
}

const MAX_LAYERS = 4;

export async function decompress(chunks: Chunks, warn: Warn, layers = 0): Promise<Content> {
  const peeked = await peek(chunks, SNIFF_BYTES);
  const format = sniff(peeked.head);
  if (layers === MAX_LAYERS || !(format in CODECS)) return { ...peeked, format, layers };
  return decompress(decodeWith(await CODECS[format as CodecName](), format, peeked.chunks, warn), warn, layers + 1);
}

export function isArchive({ format }: Content): boolean {
  return format === 'zip' || format === '7z' || format === 'tar';
}

/** `content` is the start of `source`. Only a tar may still be compressed, as it alone is read from start to end. */
export async function entriesOf(source: Source, content: Content, warn: Warn): Promise<AsyncIterable<Entry>> {
  if (content.format === 'tar') return (await import('./archives/tar.ts')).tarEntries(content.chunks);
  if (content.format === '7z') return (await import('./archives/seven-zip.ts')).sevenZipEntries(source, warn);
  if (content.layers > 0) throw notXml(content);
  // A zip may start with any bytes, as a self-extracting one does, so look for its directory at the end of the file.
  const { findDirectory, splitZip } = await import('./archives/zip-directory.ts');
  const directory = await findDirectory(source);
  if (directory) return (await import('./archives/zip.ts')).zipEntries(source, directory, warn);
  if (content.format !== 'zip') throw notXml(content);
  throw content.head[2] === 7 ? splitZip() : damaged('zip', 'its directory is missing');
}

export function notXml({ head, format }: Content): LoadError {
  if (isBlank(head)) return new LoadError('The file is empty. Send it again with its content.');
  const found =
    format === 'rar' ? 'It is a RAR archive' : `It is not XML: it starts with ${quote(head.toString('utf8', 0, 40))}`;
  return new LoadError(`${found}. Send XML, plain or as zip, 7z, tar, gzip, bzip2, xz or zstd.`);
}
