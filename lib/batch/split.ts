import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { documents, type XmlDocument } from '../source/documents.ts';
import { toUtf8 } from '../source/encoding.ts';
import type { Source } from '../source/source.ts';
import { formatLocation } from '../text.ts';
import { type Batch, DEFAULT_BATCH_SIZE, type Totals } from './batch.ts';
import { BatchBuilder } from './builder.ts';
import { Cutter, checkInflatedSize, LoadErrorAtLine } from './cutter.ts';

export interface SplitOptions {
  batchSize?: number | undefined;
  /** Called for each chunk of XML. It may throw to stop the split. */
  onChunk?: () => void;
}

/** A file as a stream of batches. It reads no further than its consumer has asked, and throws a LoadError at a fault. */
export class Split implements AsyncIterable<Batch> {
  /** Whether the whole file has been read. The last batch may still be to come. */
  isComplete = false;
  private readonly builder: BatchBuilder;
  private readonly cutter: Cutter;
  private readonly skeleton = new Set<string>();
  private readonly warnings = new Set<string>();
  private fileBytes = 0;
  private bytes = 0;

  constructor(
    private readonly source: Source,
    private readonly feed: Feed,
    private readonly options: SplitOptions = {},
  ) {
    this.builder = new BatchBuilder(options.batchSize ?? DEFAULT_BATCH_SIZE);
    this.cutter = new Cutter(feed, this.builder, this.skeleton);
  }

  /** Takes back the memory of a batch that is no longer in use. */
  recycle(body: ArrayBufferLike): void {
    this.builder.spareBodies.push(body);
  }

  /** Final once the iteration has ended. */
  totals(): Totals {
    const { builder, bytes, cutter } = this;
    return {
      batches: builder.batches,
      records: builder.records,
      bytes,
      mended: cutter.replacedCharacters,
      skeleton: [...this.skeleton],
      warnings: [...this.warnings],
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
    };
    try {
      for await (const document of documents(source, { entries: feed.entries, warn: this.warn }))
        yield* this.cut(document);
    } catch (error) {
      if (!(error instanceof LoadError) || error instanceof LoadErrorAtLine) throw error;
      throw new LoadError(`${formatLocation(source.name)}: ${error.message}`);
    }
    this.isComplete = true;
    builder.flush();
    yield* builder.take();
  }

  private readonly warn = (warning: string): void => void this.warnings.add(warning);

  private async *cut({ entry, chunks }: XmlDocument): AsyncIterable<Batch> {
    const { feed, builder, cutter } = this;
    cutter.startDocument(entry);
    function* push(chunk: Buffer | undefined): Iterable<Batch> {
      cutter.push(chunk);
      while (cutter.cut()) yield* builder.take();
      yield* builder.take();
    }
    try {
      for await (const chunk of toUtf8(chunks, { encoding: feed.encoding, warn: this.warn })) {
        this.count(chunk);
        yield* push(chunk);
      }
      yield* push(undefined);
    } catch (error) {
      if (!(error instanceof LoadError)) throw error;
      const line = error instanceof LoadErrorAtLine ? error.line : cutter.lastLine();
      throw new LoadErrorAtLine(`${formatLocation(this.source.name, entry, line)}: ${error.message}`, line);
    }
  }

  private count(chunk: Buffer): void {
    this.options.onChunk?.();
    this.bytes += chunk.length;
    checkInflatedSize(this.bytes, this.feed);
  }
}
