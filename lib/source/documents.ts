// Finds the XML documents in a file, whatever it is packed in.
import { hash } from 'node:crypto';
import { LoadError } from '../errors.ts';
import { MB } from '../size.ts';
import { listSome, quote } from '../text.ts';
import { readRange } from './chunks.ts';
import { type Content, decompress, entriesOf, isArchive, notXml, whatItIs } from './content.ts';
import { DamageError } from './damage.ts';
import {
  EntryGlob,
  extensionOf,
  holdsNoRecords,
  isBackupCopy,
  isHidden,
  isNamedAsArchive,
  isNamedAsContainer,
  isNamedAsOtherFormat,
  isNamedAsXml,
  isSystemFile,
} from './entry-names.ts';
import { type FileSource, spool } from './file.ts';
import { holdsXml, isBlank, isText, startsWithMarkup } from './sniff.ts';
import type { Chunks, Entry, Source, Warn } from './source.ts';

export interface XmlDocument {
  /** The name of the file that it is in, which differs from the source's if that is several files. */
  file: string;
  /** Its name in the archive, or null for a file that is one document. */
  entry: string | null;
  chunks: Chunks;
  /** It is in a container, whose checksum may show at its end that it was damaged. */
  isChecked: boolean;
}

export interface DocumentOptions {
  /** A glob that picks among an archive's entries. */
  entries?: string | undefined;
  warn: Warn;
  /** Called with the size of each chunk of an inner archive that is unpacked. It may throw to stop. */
  onUnpacked?: ((bytes: number) => void) | undefined;
}

/** How many archives may be inside one another, the outermost included. */
const MAX_DEPTH = 3;
const MAX_LISTED = 10;
/** How much of an entry that shows no sign of XML is read for the sake of its checksum. */
const MAX_VERIFIED = 16 * MB;
/** How many names of one archive are kept, to notice one that comes again. */
const MAX_REMEMBERED = 1_000_000;

/** Formats are detected by content. Read each document before asking for the next. */
export async function* documents(source: Source, options: DocumentOptions): AsyncIterable<XmlDocument> {
  const walk = new Walk(source.name, options);
  const glob = options.entries === undefined ? undefined : new EntryGlob(options.entries);
  yield* walk.documentsIn(source, { path: undefined, depth: 1, glob });
  walk.finish(glob);
}

interface Place {
  /** The name of the archive within the outermost, or undefined for that one. */
  path: string | undefined;
  depth: number;
  glob: EntryGlob | undefined;
}

/** Counts names, and keeps the first few. */
class Names {
  private count = 0;
  private readonly first: string[] = [];

  add(name: string, remark?: string): void {
    if (this.count++ < MAX_LISTED) this.first.push(quote(name) + (remark ? ` (${remark})` : ''));
  }

  addAll({ count, first }: Names): void {
    this.count += count;
    this.first.push(...first.slice(0, MAX_LISTED - this.first.length));
  }

  toString(): string {
    return listSome(Object.assign([...this.first], { length: this.count }), MAX_LISTED);
  }
}

class Walk {
  private found = 0;
  /** Entries that draw a warning, and those that do not. */
  private readonly passed = new Names();
  private readonly skipped = new Names();
  private readonly repeated = new Names();
  private readonly warnings = new Set<string>();
  /** Of the extensions that other formats have: those of the documents, and the first error of an entry with each. */
  private readonly extensionsRead = new Set<string>();
  private readonly damage = new Map<string, unknown>();

  constructor(
    private file: string,
    private readonly options: DocumentOptions,
  ) {}

  async *documentsIn(source: Source, place: Place): AsyncIterable<XmlDocument> {
    const foundBefore = this.found;
    // By their place in the archive, as a name may come twice.
    const innerArchives = new Set<number>();
    const names = new Names();
    yield* this.pass(source, place, (entry, name, index) =>
      this.visit(entry, name, place, () => {
        innerArchives.add(index);
        names.add(name, place.glob ? undefined : 'an archive');
      }),
    );
    if (innerArchives.size === 0) return;
    if (this.found > foundBefore) return this.passedOver(place).addAll(names);
    // Only now is it known that the archive has no XML of its own.
    yield* this.pass(source, place, (entry, name, index) =>
      innerArchives.has(index) ? this.enter(entry.open(), name, place) : [],
    );
  }

  finish(glob: EntryGlob | undefined): void {
    const { warn } = this.options;
    for (const [extension, error] of this.damage)
      if (this.found === 0 || this.extensionsRead.has(extension)) throw error;
    const [passed, repeated] = [String(this.passed), String(this.repeated)];
    if (this.found > 0) {
      if (passed) warn(`Passed over ${passed}. To choose the entries yourself, set \`entries\` in the feed.`);
      if (repeated)
        warn(
          `The archive holds ${repeated} twice or more, and every copy was read. If a later copy is meant to replace ` +
            'an earlier one, pack the files again.',
        );
      return;
    }
    const holds = [passed, String(this.skipped)].filter(Boolean).join(', ');
    if (!holds) throw new LoadError('The archive holds no files. Send it again with its content.');
    const wanted = glob
      ? `XML entry that matches ${quote(glob.text)}. Check \`entries\` in the feed`
      : 'XML. Check the file';
    throw new LoadError(`The archive holds ${holds}, but no ${wanted}.`);
  }

  private async *pass(
    source: Source,
    { path }: Place,
    visit: (entry: Entry, name: string, index: number) => AsyncIterable<XmlDocument> | XmlDocument[],
  ): AsyncIterable<XmlDocument> {
    // PostgreSQL cannot store a NUL.
    const nameOf = ({ name }: Entry): string =>
      (path === undefined ? '' : `${path}/`) + name.replace(/^\.\//, '').replaceAll('\0', '\ufffd');
    if (source.files) {
      for (const [index, file] of source.files.entries()) {
        this.file = file.name.slice(file.name.lastIndexOf('/') + 1);
        yield* visit(file, nameOf(file), index);
      }
      return;
    }

    const warn = this.warnAbout(path);
    const content = await decompress(readRange(source, 0, source.size), warn);
    let copy: Promise<FileSource> | undefined;
    const makeCopy = async (): Promise<FileSource> => {
      // A tar is being read meanwhile, and that reading gives the warnings.
      const { chunks } =
        content.format === 'tar' ? await decompress(readRange(source, 0, source.size), () => {}) : content;
      return spool(source.name, this.counted(chunks));
    };
    const unpacked = async (): Promise<Source> => {
      if (content.layers > 0) copy ??= makeCopy();
      return copy ?? source;
    };
    try {
      if (content.format === 'xml') return yield this.documentOf(null, content);
      const read = new Set<number>();
      let index = 0;
      for await (const entry of await entriesOf(content, unpacked, warn)) {
        const [name, foundBefore] = [nameOf(entry), this.found];
        yield* visit(entry, name, index++);
        if (this.found === foundBefore) continue;
        // A number takes a fraction of a name's memory.
        const key = Number.parseInt(hash('sha256', name).slice(0, 13), 16);
        if (read.has(key)) this.repeated.add(name);
        else if (read.size < MAX_REMEMBERED) read.add(key);
      }
    } finally {
      await Promise.all([
        content.close(),
        copy?.then(
          (file) => file.close(),
          () => {},
        ),
      ]);
    }
  }

  private async *visit(entry: Entry, name: string, place: Place, putOff: () => void): AsyncIterable<XmlDocument> {
    const { glob } = place;
    const { isNamedByUser = false } = entry;
    if (entry.isLeftOut) {
      const isWanted = !glob || glob.hides(name) || glob.matches(name) || isNamedAsArchive(name);
      return isWanted ? await this.passOverHidden(entry, name) : undefined;
    }
    if (!isNamedByUser && isSystemFile(name)) return;
    if (!isNamedByUser && (glob ? glob.hides(name) : isHidden(name) && !holdsNoRecords(name)))
      return await this.passOverHidden(entry, name);
    const isChosen = isNamedByUser || glob?.matches(name) === true;
    const isReached = glob?.reachesInto(name) === true;
    if (!isChosen && !isReached && (glob ? !isNamedAsArchive(name) || isHidden(name) : holdsNoRecords(name)))
      return this.skipped.add(name);
    if (!isChosen && !glob && isBackupCopy(name)) return this.passed.add(name, 'a backup copy');
    const mustBeRead = isChosen || isNamedAsXml(name);

    // It is opened as an archive whatever it starts with, so that it is read whole or fails.
    const promisesEntries = isNamedAsContainer(name) || (isReached && isNamedAsArchive(name));
    const isSideFile = !mustBeRead && !isNamedAsArchive(name) && /\.\w+$/.test(name);
    const content = await this.open(entry, name, isSideFile);
    if (typeof content === 'string') return this.passedOver(place).add(name, content);
    try {
      // Only its content shows that an entry is a link. Nothing protects the bit that says so in a zip.
      if (entry.isLink && content.format === 'unknown') this.passed.add(name, 'a link');
      else if (isBlank(content.head) && !isNamedByUser) this.passed.add(name, 'empty');
      else if (isArchive(content) || (content.format !== 'xml' && promisesEntries)) {
        if (isNamedByUser) yield* this.enter(content.chunks, name, { ...place, depth: 0, glob: glob?.within(name) });
        else if (isChosen || isReached)
          yield* this.enter(content.chunks, name, { ...place, glob: isReached ? glob : undefined });
        else putOff();
      } else if (glob && !isChosen) this.skipped.add(name);
      else if (content.format === 'xml' && (mustBeRead || startsWithMarkup(content.head)))
        yield this.documentOf(name, content);
      else if (mustBeRead || hasLostItsSignature(name, content)) throw inEntry(name, notXml(content));
      else this.passed.add(name, (await this.verify(content, name)) ?? whatItIs(content) ?? 'not XML');
    } finally {
      await content.close();
    }
  }

  /** An optional entry is `unreadable` if it is encrypted, or packed in a way that is not supported. */
  private async open(entry: Entry, name: string, isOptional: boolean): Promise<Content | 'unreadable' | 'damaged'> {
    try {
      return await decompress(entry.open(), this.warnAbout(name));
    } catch (error) {
      if (!isOptional || !(error instanceof LoadError)) throw inEntry(name, error);
      return error instanceof DamageError ? this.excuse(name, error) : 'unreadable';
    }
  }

  /** A damaged PDF or note costs no rows. But some suppliers send their XML as `.txt`, which `finish` finds out. */
  private excuse(name: string, error: unknown): 'damaged' {
    if (!(error instanceof DamageError) || !isNamedAsOtherFormat(name)) throw inEntry(name, error);
    if (!this.damage.has(extensionOf(name))) this.damage.set(extensionOf(name), inEntry(name, error));
    return 'damaged';
  }

  /** Damage may be why an entry does not look like XML. Its checksum tells. */
  private async verify({ head, chunks }: Content, name: string): Promise<'damaged' | undefined> {
    const isLikelyXml = holdsXml(head.toString('latin1'));
    let size = 0;
    try {
      for await (const chunk of isLikelyXml ? this.counted(chunks) : chunks) {
        size += chunk.length;
        if (size > MAX_VERIFIED && !isLikelyXml) break;
      }
      return undefined;
    } catch (error) {
      // A PDF or an image may have XML in it, as metadata.
      if (isLikelyXml && isText(head)) throw inEntry(name, error);
      return this.excuse(name, error);
    }
  }

  private async passOverHidden(entry: Entry, name: string): Promise<void> {
    const content = await decompress(entry.open(), () => {}).catch((error: unknown) => {
      if (!(error instanceof LoadError)) throw error;
    });
    await content?.close();
    const isClutter = content?.format === 'unknown' && !isNamedAsXml(name) && !isNamedAsArchive(name);
    if (!isClutter) this.passed.add(name, 'hidden');
  }

  private async *enter(chunks: Chunks, name: string, { depth, glob }: Place): AsyncIterable<XmlDocument> {
    if (depth === MAX_DEPTH)
      throw inEntry(name, new LoadError(`Archives nest more than ${MAX_DEPTH} deep. Unpack the outer ones.`));
    try {
      const inner = await spool(name, this.counted(chunks));
      try {
        yield* this.documentsIn(inner, { path: name, depth: depth + 1, glob });
      } finally {
        await inner.close();
      }
    } catch (error) {
      throw inEntry(name, error);
    }
  }

  /** With `entries`, the user has said what they want. */
  private passedOver({ glob }: Place): Names {
    return glob ? this.skipped : this.passed;
  }

  /** A report has room for few warnings, so these must leave some for the rest. */
  private warnAbout(name: string | undefined): Warn {
    return (warning) => {
      if (this.warnings.size > MAX_LISTED) return;
      const text = name === undefined ? warning : `Entry ${quote(name)}: ${warning}`;
      this.warnings.add(text);
      this.options.warn(this.warnings.size > MAX_LISTED ? 'Further warnings about stray bytes are left out.' : text);
    };
  }

  private documentOf(entry: string | null, { chunks, layers }: Content): XmlDocument {
    this.found++;
    if (entry !== null && isNamedAsOtherFormat(entry)) this.extensionsRead.add(extensionOf(entry));
    return { file: this.file, entry, chunks, isChecked: entry !== null || layers > 0 };
  }

  private async *counted(chunks: Chunks): Chunks {
    for await (const chunk of chunks) {
      this.options.onUnpacked?.(chunk.length);
      yield chunk;
    }
  }
}

function hasLostItsSignature(name: string, { layers, head }: Content): boolean {
  return isNamedAsArchive(name) && layers === 0 && !isText(head);
}

class EntryError extends LoadError {}

function inEntry(name: string, error: unknown): unknown {
  return error instanceof LoadError && !(error instanceof EntryError)
    ? new EntryError(`Entry ${quote(name)}: ${error.message}`)
    : error;
}
