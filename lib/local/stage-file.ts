import type { Totals } from '../batch/batch.ts';
import { Split } from '../batch/split.ts';
import { MAX_PROBLEMS } from '../report.ts';
import { allowedRejects } from '../rows/acceptance.ts';
import type { Source } from '../source/source.ts';
import { LoaderPool } from './pool.ts';
import type { WorkerReply, WorkerSetup } from './worker.ts';

export interface Progress {
  stage: 'copying' | 'publishing';
  rows: number;
  rejected: number;
  /** The share of the file that has been read, from 0 to 1. */
  fraction: number;
  /** What holds the load up, if anything does. */
  waitingFor?: string;
}

export interface StageOptions {
  concurrency: number;
  batchSize: number;
  signal: AbortSignal | undefined;
  onProgress(progress: Progress): void;
  /** Called if the file's totals were counted before all of it was copied. */
  onTotals(totals: Totals): Promise<void>;
}

/** Splits a file on this thread, and copies it into staging on others. Returns undefined if the load ends first. */
export async function stageFile(
  source: Source,
  setup: WorkerSetup,
  options: StageOptions,
): Promise<Totals | undefined> {
  const { feed } = setup;
  const { concurrency, batchSize, signal } = options;
  const checkSignal = (): void => signal?.throwIfAborted();
  let [rows, rejected, hasEnded, isCounted] = [0, 0, false, false];

  const pool = new LoaderPool(setup, concurrency, ({ result, body }: WorkerReply) => {
    split.recycle(body);
    hasEnded ||= result.outcome === 'load ended';
    if (result.outcome !== 'copied') return;
    rows += result.counts.rows.reduce((sum, count) => sum + count, 0);
    rejected += result.counts.rejected;
    options.onProgress({ stage: 'copying', rows, rejected, fraction: split.fraction() });
  });
  const split = new Split(source, feed, { batchSize, onChunk: checkSignal });
  const interrupt = (): void => pool.fail(signal?.reason);
  signal?.addEventListener('abort', interrupt);

  /** A `maxRejects` that is a share can fail early only once the file's size in records is known. */
  async function countRecords(): Promise<void> {
    const counting = new Split(source, feed, { batchSize, onChunk: checkSignal });
    for await (const { body } of counting) counting.recycle(body.buffer);
    await options.onTotals(counting.totals());
    isCounted = true;
  }

  try {
    for await (const batch of split) {
      const looksDoomed = rejected >= MAX_PROBLEMS && rejected > allowedRejects(feed.maxRejects, batch.firstRecord);
      if (looksDoomed && !isCounted && 'percent' in feed.maxRejects) await countRecords();
      await pool.send(batch);
      if (hasEnded) break;
    }
    await pool.finish();
    return hasEnded ? undefined : split.totals();
  } finally {
    signal?.removeEventListener('abort', interrupt);
    await pool.terminate();
  }
}
