import { recordCount } from '../batch/batch.ts';
import { Split } from '../batch/split.ts';
import type { Feed } from '../feed/feed.ts';
import type { Mode } from '../feed/modes.ts';
import { type CheckResult, type Counts, NO_COUNTS, sumOfRepaired } from '../report.ts';
import { MB } from '../size.ts';
import type { Source } from '../source/source.ts';
import { allowedBy, checkCounts, tooManyRejects } from './acceptance.ts';
import { Mapper } from './mapper.ts';
import type { RowChunk } from './row-chunk.ts';
import { mergeUsage, NO_USAGE, usageWarnings } from './usage.ts';

export interface ReadOptions {
  mode: Mode;
  batchSize?: number | undefined;
  signal?: AbortSignal | undefined;
  /** Wraps each synchronous step that calls the feed's module. */
  runStep?: <T>(step: () => T) => T;
}

/** Small enough to stay in the processor's cache. A smaller one pays too often for `runStep`, which starts a thread. */
const CACHED_BATCH_SIZE = 2 * MB;

/** Reads a file into rows on this thread, with no database, and no further than it is asked to. */
export class FileRows {
  readonly counts: Counts;
  private ofUsage: string[] = [];
  private readonly split: Split;

  constructor(
    source: Source,
    private readonly feed: Feed,
    private readonly options: ReadOptions,
  ) {
    const { batchSize = CACHED_BATCH_SIZE, signal } = options;
    const { unchanged, ...none } = NO_COUNTS;
    this.counts = { ...none, tables: feed.tables.map(({ name }) => ({ name, rows: 0 })) };
    this.split = new Split(source, feed, {
      batchSize,
      onChunk: () => signal?.throwIfAborted(),
    });
  }

  /** Those about unread paths come only once the whole file has been read. */
  get warnings(): string[] {
    return [...this.split.totals().warnings, ...this.ofUsage];
  }

  /** The result of the feed's `recordCount`, once the whole file has been read. */
  get recordCount(): CheckResult | undefined {
    return this.split.totals().recordCount;
  }

  fraction(): number {
    return this.split.fraction();
  }

  /** Ends with a LoadError if a load of the file would. */
  async *chunks(): AsyncIterable<RowChunk> {
    const { feed, counts, split } = this;
    const { runStep = (step) => step() } = this.options;
    const mapper = await Mapper.create(feed, this.options.mode);
    let usage = NO_USAGE;
    for await (const batch of split) {
      counts.records += recordCount(batch);
      const chunks = mapper.map(batch);
      const next = (): RowChunk | undefined => (feed.module ? runStep(() => chunks.next()) : chunks.next()).value;
      for (let chunk = next(); chunk; chunk = next()) {
        this.add(chunk);
        yield chunk;
      }
      usage = mergeUsage(usage, mapper.usage());
      split.recycle(batch.body.buffer);
    }
    const totals = split.totals();
    counts.mended += totals.mended;
    counts.repaired = sumOfRepaired(counts.repaired, totals.repaired);
    this.ofUsage = usageWarnings(feed, usage, totals, counts);
    checkCounts({ ...feed, hasStyleSheet: feed.xslt !== undefined }, this.options.mode, counts, totals);
  }

  /** Throws a LoadError if the rejects so far are already too many. */
  checkRejects(): void {
    const { maxRejects } = this.feed;
    if (this.counts.rejected > allowedBy(maxRejects)) throw tooManyRejects(this.counts.rejected, maxRejects, true);
  }

  private add({ records, rejects, filtered, repairs, rows, data }: RowChunk): void {
    const { counts } = this;
    counts.loaded += records.length;
    counts.rejected += rejects.length;
    counts.filtered += filtered;
    counts.mended += repairs.characters;
    counts.repaired = sumOfRepaired(counts.repaired, repairs);
    for (const [index, table] of counts.tables.entries()) {
      for (let at = index; at < rows.length; at += data.length) table.rows += rows[at];
    }
  }
}
