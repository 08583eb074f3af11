import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { DamageError } from '../source/damage.ts';
import { disposing } from '../source/disposable.ts';
import { documents, type XmlDocument } from '../source/documents.ts';
import { toUtf8 } from '../source/encoding.ts';
import type { Chunks, Source } from '../source/source.ts';
import { formatLocation } from '../text.ts';
import { type Batch, DEFAULT_BATCH_SIZE, type Totals } from './batch.ts';
import { BatchBuilder } from './builder.ts';
import { Cutter, checkInflatedSize, LoadErrorAtLine } from './cutter.ts';

const MAX_WARNINGS = 50;

export interface SplitOptions {
  batchSize?: number | undefined;
  /** Called for each chunk of XML. It may throw to stop the split. */
  onChunk?: () => void;
}

/** A file as a stream of batches. It reads no further than its consumer has asked, and throws a LoadError at a fault. */
export class Split implements AsyncIterable<Batch> {
  /** Whether the whole file has been read. The last batch may still be to come. */
  isComplete = false;
  /** The encodings that `encoding: auto` chose against a declaration. */
  readonly guessedEncodings = new Set<string>();
  private readonly builder: BatchBuilder;
  private readonly cutter: Cutter;
  private readonly skeleton = new Set<string>();
  private readonly warnings = new Set<string>();
  private fileBytes = 0;
  private bytes = 0;
  private unpackedBytes = 0;
  private repairedBytes = 0;

  constructor(
    private readonly source: Source,
    private readonly feed: Feed,
    private readonly options: SplitOptions = {},
  ) {
    this.builder = new BatchBuilder(options.batchSize ?? DEFAULT_BATCH_SIZE);
    this.cutter = new Cutter(feed, this.builder, this.skeleton, this.warn);
  }

  /** Takes back the memory of a batch that is no longer in use. */
  recycle(body: ArrayBufferLike): void {
    this.builder.spareBodies.push(body);
  }

  /** Final once the iteration has ended. */
  totals(): Totals {
    const { builder, bytes, cutter } = this;
    const { characters, ...repaired } = cutter.skeleton.repairs;
    return {
      batches: builder.batches,
      records: builder.records,
      ...(cutter.skeleton.outerRecords > 0 && { outerRecords: cutter.skeleton.outerRecords }),
      bytes,
      mended: characters,
      repaired: { ...repaired, bytes: this.repairedBytes },
      namespaces: cutter.skeleton.namespaces,
      skeleton: [...this.skeleton],
      warnings: [...this.warnings],
      ...(cutter.tally && {
        recordCount: cutter.tally.result(),
        countPaths: [...cutter.tally.paths].filter((path) => this.skeleton.has(path)),
      }),
    };
  }

  /** Roughly what share of the file has been read. */
  fraction(): number {
    return Math.min(1, this.fileBytes / Math.max(1, this.source.size));
  }

  async *[Symbol.asyncIterator](): AsyncIterator<Batch> {
    const { feed, builder } = this;
    const source: Source = {
      name: this.source.name,
      size: this.source.size,
      read: (start, end) => {
        this.fileBytes += end - start;
        return this.source.read(start, end);
      },
      files: this.source.files?.map((file) => ({ ...file, open: () => this.counted(file.open()) })),
    };
    try {
      for await (const document of documents(source, {
        entries: feed.entries,
        warn: this.warn,
        onUnpacked: this.onUnpacked,
      }))
        yield* this.cut(document);
    } catch (error) {
      if (!(error instanceof LoadError) || error instanceof LoadErrorAtLine) throw error;
      throw new LoadError(`${formatLocation(source.name)}: ${error.message}`);
    }
    this.isComplete = true;
    builder.flush();
    yield* builder.take();
  }

  /** They travel in one message, so there is a limit. */
  private readonly warn = (warning: string): void => {
    if (this.warnings.size < MAX_WARNINGS) this.warnings.add(warning);
  };

  private readonly onUnpacked = (bytes: number): void => {
    this.options.onChunk?.();
    this.unpackedBytes += bytes;
    checkInflatedSize(this.unpackedBytes, this.feed);
  };

  private async *counted(chunks: Chunks): Chunks {
    for await (const chunk of chunks) {
      this.fileBytes += chunk.length;
      yield chunk;
    }
  }

  private async *cut({ file, entry, chunks, isChecked }: XmlDocument): AsyncIterable<Batch> {
    const { feed, builder, cutter } = this;
    const iterator = chunks[Symbol.asyncIterator]();
    // No `return`: after an error in the XML, the rest is still to be read.
    const unclosed: Chunks = { [Symbol.asyncIterator]: () => ({ next: () => iterator.next() }) };
    const onRepair = feed.repair.includes('bytes') ? (): void => void this.repairedBytes++ : undefined;
    const onGuess = (encoding: string, warning: string): void => {
      if (!this.guessedEncodings.has(encoding)) this.warn(`${formatLocation(this.source.name, entry)} ${warning}`);
      this.guessedEncodings.add(encoding);
    };
    cutter.startEntry({ file, entry });
    function* push(chunk: Buffer | undefined): Iterable<Batch> {
      cutter.push(chunk);
      while (cutter.cut()) yield* builder.take();
      yield* builder.take();
    }
    try {
      for await (const chunk of disposing(
        toUtf8(unclosed, { encoding: feed.encoding, warn: this.warn, onGuess, onRepair }),
      )) {
        this.count(chunk);
        yield* push(chunk);
      }
      yield* push(undefined);
    } catch (error) {
      if (!(error instanceof LoadError)) throw error;
      const line = error instanceof LoadErrorAtLine ? error.line : cutter.lastLine();
      const cause = (isChecked && error instanceof LoadErrorAtLine && (await this.findDamage(unclosed))) || error;
      throw new LoadErrorAtLine(`${formatLocation(this.source.name, entry, line)}: ${cause.message}`, line, cause);
    }
  }

  /** Reads on to a container's checksum. If that fails, the XML is not to blame. */
  private async findDamage(chunks: Chunks): Promise<DamageError | undefined> {
    try {
      for await (const chunk of chunks) this.count(chunk);
    } catch (error) {
      if (error instanceof DamageError) return error;
      if (!(error instanceof LoadError)) throw error;
    }
    return undefined;
  }

  private count(chunk: Buffer): void {
    this.options.onChunk?.();
    this.bytes += chunk.length;
    checkInflatedSize(this.bytes, this.feed);
  }
}
