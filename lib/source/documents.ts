import picomatch from 'picomatch';
import { LoadError } from '../errors.ts';
import { listSome, quote } from '../text.ts';
import { type Peeked, peek, readRange } from './chunks.ts';
import { damaged, gunzip } from './inflate.ts';
import { type Format, isBlank, SNIFF_BYTES, sniff, unsupportedArchive } from './sniff.ts';
import type { Chunks, Entry, Source } from './source.ts';

export interface XmlDocument {
  /** Its name in the archive, or null for a file that is one document. */
  entry: string | null;
  chunks: Chunks;
}

export interface DocumentOptions {
  /** A glob that picks among an archive's entries. */
  entries?: string | undefined;
  warn(warning: string): void;
}

const SYSTEM_FILE = /(?:^|\/)(?:__MACOSX\/|\.[^/]*$|Thumbs\.db$|desktop\.ini$)/i;
/** These start like XML, but hold no records. */
const NON_DATA_FILE = /\.(?:xsd|xslt?|dtd|ent|rng|sch|x?html?|svg|md)$/i;
const NAMED_AS_XML = /\.xml(?:\.\w+)?$/i;
const MAX_LAYERS = 4;

/**
 * Yields the XML documents in a file, whose format is detected by content. Read each one before asking for the next.
 */
export async function* documents(source: Source, options: DocumentOptions): AsyncIterable<XmlDocument> {
  const content = await decompress(readRange(source, 0, source.size));
  try {
    if (content.format === 'xml') yield { entry: null, chunks: content.chunks };
    else yield* xmlEntries(await entriesOf(source, content), options);
  } finally {
    await content.close();
  }
}

interface Content extends Peeked {
  format: Format;
  layers: number;
}

// Each decoder is imported on demand, as most files need one at most.
async function decompress(chunks: Chunks, layers = 0): Promise<Content> {
  const peeked = await peek(chunks, SNIFF_BYTES);
  const format = sniff(peeked.head);
  if (layers === MAX_LAYERS || (format !== 'gzip' && format !== 'bzip2')) return { ...peeked, format, layers };
  const decode = format === 'gzip' ? gunzip : (await import('./bzip2.ts')).bunzip2;
  return decompress(decode(peeked.chunks), layers + 1);
}

async function entriesOf(source: Source, content: Content): Promise<AsyncIterable<Entry> | Entry[]> {
  if (content.format === 'tar') return (await import('./tar.ts')).tarEntries(content.chunks);
  if (content.layers > 0 || source.size === 0) throw notXml(content);
  // A zip may start with any bytes, as a self-extracting one does, so look for its directory at the end of the file.
  const { zipEntries } = await import('./zip.ts');
  return zipEntries(source, (cause) => (content.format === 'zip' ? damaged('zip', cause) : notXml(content)));
}

async function* xmlEntries(
  entries: AsyncIterable<Entry> | Entry[],
  { entries: glob, warn }: DocumentOptions,
): AsyncIterable<XmlDocument> {
  const isWanted = glob ? picomatch(glob, { nocase: true, basename: !glob.includes('/') }) : undefined;
  const skipped: string[] = [];
  const unrecognised: string[] = [];
  let found = false;

  for await (const entry of entries) {
    const name = entry.name.replace(/^\.\//, '');
    if (SYSTEM_FILE.test(name)) continue;
    if (isWanted ? !isWanted(name) : NON_DATA_FILE.test(name)) {
      skipped.push(quote(name));
      continue;
    }
    const content = await decompress(entry.open()).catch((error: unknown) => {
      throw inEntry(name, error);
    });
    try {
      if (content.format === 'xml') {
        found = true;
        yield { entry: name, chunks: content.chunks };
      } else if (isWanted || NAMED_AS_XML.test(name)) throw inEntry(name, notXml(content));
      else unrecognised.push(archiveIn(content) ? `${quote(name)} (${archiveIn(content)})` : quote(name));
    } finally {
      await content.close();
    }
  }

  if (!found) {
    const holds = listSome([...unrecognised, ...skipped], 10);
    if (!holds) throw new LoadError('The archive holds no files. Send it again with its content.');
    const wanted = glob ? `entry that matches ${quote(glob)}. Check \`entries\` in the feed` : 'XML. Check the file';
    throw new LoadError(`The archive holds ${holds}, but no ${wanted}.`);
  }
  if (unrecognised.length > 0) {
    warn(`Passed over ${listSome(unrecognised, 10)}: not XML. To silence this, set \`entries\` in the feed.`);
  }
}

function inEntry(name: string, error: unknown): unknown {
  return error instanceof LoadError ? new LoadError(`Entry ${quote(name)}: ${error.message}`) : error;
}

function archiveIn({ head, format }: Content): string | undefined {
  const kind = format === 'unknown' ? unsupportedArchive(head) : `nested ${format}`;
  return kind && `${kind === 'XZ' ? 'an' : 'a'} ${kind} archive`;
}

function notXml(content: Content): LoadError {
  const { head } = content;
  if (isBlank(head)) return new LoadError('The file is empty. Send it again with its content.');
  const archive = archiveIn(content);
  const found = archive ? `It is ${archive}` : `It is not XML: it starts with ${quote(head.toString('utf8', 0, 40))}`;
  return new LoadError(`${found}. Send XML, plain or as zip, gzip, bzip2 or tar.gz.`);
}
