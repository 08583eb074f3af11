// Finds the XML documents in a file, whatever it is packed in.
import { LoadError } from '../errors.ts';
import { listSome, quote } from '../text.ts';
import { readRange } from './chunks.ts';
import { type Content, decompress, entriesOf, isArchive, notXml } from './content.ts';
import {
  EntryGlob,
  holdsNoRecords,
  isBackupCopy,
  isNamedAsArchive,
  isNamedAsXml,
  isSystemFile,
} from './entry-names.ts';
import { spool } from './file.ts';
import { isBlank, startsWithMarkup } from './sniff.ts';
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

  toString(): string {
    return listSome(Object.assign([...this.first], { length: this.count }), MAX_LISTED);
  }
}

class Walk {
  private found = 0;
  /** Entries that draw a warning, and those that do not. */
  private readonly passed = new Names();
  private readonly skipped = new Names();

  constructor(
    private file: string,
    private readonly options: DocumentOptions,
  ) {}

  async *documentsIn(source: Source, place: Place): AsyncIterable<XmlDocument> {
    const foundBefore = this.found;
    const innerArchives = new Set<string>();
    yield* this.pass(source, place, (entry, name) => this.visit(entry, name, place, innerArchives));
    if (innerArchives.size === 0) return;
    if (this.found > foundBefore) {
      for (const name of innerArchives) this.passOver(name, place, 'an archive');
      return;
    }
    // Only now is it known that the archive has no XML of its own.
    yield* this.pass(source, place, (entry, name) =>
      innerArchives.has(name) ? this.enter(entry.open(), name, place) : [],
    );
  }

  finish(glob: EntryGlob | undefined): void {
    const passed = String(this.passed);
    if (this.found > 0) {
      if (passed)
        this.options.warn(`Passed over ${passed}. To choose the entries yourself, set \`entries\` in the feed.`);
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
    visit: (entry: Entry, name: string) => AsyncIterable<XmlDocument> | XmlDocument[],
  ): AsyncIterable<XmlDocument> {
    const { warn } = this.options;
    async function* visitAll(entries: AsyncIterable<Entry> | Entry[]): AsyncIterable<XmlDocument> {
      for await (const entry of entries) {
        // PostgreSQL cannot store a NUL.
        const name =
          (path === undefined ? '' : `${path}/`) + entry.name.replace(/^\.\//, '').replaceAll('\0', '\ufffd');
        if (!isSystemFile(name)) yield* visit(entry, name);
      }
    }
    if (source.files) {
      for (const file of source.files) {
        this.file = file.name.slice(file.name.lastIndexOf('/') + 1);
        yield* visitAll([file]);
      }
      return;
    }

    const content = await decompress(readRange(source, 0, source.size), warn);
    const needsCopy = content.layers > 0 && isArchive(content) && content.format !== 'tar';
    const copy = needsCopy ? await spool(source.name, this.counted(content.chunks)) : undefined;
    try {
      if (content.format !== 'xml')
        yield* visitAll(await entriesOf(copy ?? source, { ...content, layers: copy ? 0 : content.layers }, warn));
      else yield this.documentOf(null, content);
    } finally {
      await Promise.all([content.close(), copy?.close()]);
    }
  }

  private async *visit(
    entry: Entry,
    name: string,
    place: Place,
    innerArchives: Set<string>,
  ): AsyncIterable<XmlDocument> {
    const { glob } = place;
    const { isNamedByUser = false } = entry;
    const isChosen = isNamedByUser || glob?.matches(name) === true;
    const isReached = glob?.reachesInto(name) === true;
    if (!isChosen && !isReached && (glob ? !isNamedAsArchive(name) : holdsNoRecords(name)))
      return this.skipped.add(name);
    if (!isChosen && !glob && isBackupCopy(name)) return this.passed.add(name, 'a backup copy');
    const mustBeRead = isChosen || isNamedAsXml(name);

    const content = await decompress(entry.open(), this.options.warn).catch((error: unknown) => {
      const isSideFile = !mustBeRead && !isNamedAsArchive(name) && /\.\w+$/.test(name);
      if (!(error instanceof LoadError) || !isSideFile) throw inEntry(name, error);
    });
    if (!content) return this.passOver(name, place, 'unreadable');
    try {
      if (isArchive(content)) {
        if (isNamedByUser) yield* this.enter(content.chunks, name, { ...place, depth: 0, glob: glob?.within(name) });
        else if (isChosen || isReached)
          yield* this.enter(content.chunks, name, { ...place, glob: isReached ? glob : undefined });
        else innerArchives.add(name);
      } else if (glob && !isChosen) this.skipped.add(name);
      else if (isBlank(content.head) && !isNamedByUser) this.passed.add(name, 'empty');
      else if (content.format === 'xml' && (mustBeRead || startsWithMarkup(content.head)))
        yield this.documentOf(name, content);
      else if (mustBeRead) throw inEntry(name, notXml(content));
      else this.passed.add(name, 'not XML');
    } finally {
      await content.close();
    }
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
  private passOver(name: string, { glob }: Place, reason: string): void {
    if (glob) this.skipped.add(name);
    else this.passed.add(name, reason);
  }

  private documentOf(entry: string | null, { chunks, layers }: Content): XmlDocument {
    this.found++;
    return { file: this.file, entry, chunks, isChecked: entry !== null || layers > 0 };
  }

  private async *counted(chunks: Chunks): Chunks {
    for await (const chunk of chunks) {
      this.options.onUnpacked?.(chunk.length);
      yield chunk;
    }
  }
}

class EntryError extends LoadError {}

function inEntry(name: string, error: unknown): unknown {
  return error instanceof LoadError && !(error instanceof EntryError)
    ? new EntryError(`Entry ${quote(name)}: ${error.message}`)
    : error;
}
