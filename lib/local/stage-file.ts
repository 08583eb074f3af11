import type { Totals } from '../batch/batch.ts';
import { Split } from '../batch/split.ts';
import type { Connection } from '../db/connect.ts';
import type { BatchResult } from '../load/load-batch.ts';
import { recordTotals } from '../load/seal.ts';
import { MAX_PROBLEMS } from '../report.ts';
import { allowedRejects } from '../rows/acceptance.ts';
import type { Source } from '../source/source.ts';
import { LoaderPool } from './pool.ts';
import type { WorkerSetup } from './worker.ts';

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
}

/** Splits a file on this thread, and copies it into staging on others. Returns undefined if the load ends first. */
export async function stageFile(
  sql: Connection,
  source: Source,
  setup: WorkerSetup,
  options: StageOptions,
): Promise<Totals | undefined> {
  const { feed, load } = setup;
  const { concurrency, batchSize, signal } = options;
  const checkSignal = (): void => signal?.throwIfAborted();
  let [rows, rejected, hasEnded, isCounted] = [0, 0, false, false];

  const pool = new LoaderPool(setup, concurrency, (result: BatchResult) => {
    hasEnded ||= result.outcome === 'load ended';
    if (result.outcome !== 'copied') return;
    rows += result.counts.rows.reduce((sum, count) => sum + count, 0);
    rejected += result.counts.rejected;
    options.onProgress({ stage: 'copying', rows, rejected, fraction: split.fraction() });
  });
  const split = new Split(source, feed, { batchSize, onChunk: checkSignal, spareBody: () => pool.spareBody() });
  const interrupt = (): void => pool.fail(signal?.reason);
  signal?.addEventListener('abort', interrupt);

  /** A `maxRejects` that is a share can fail early only once the file's size in records is known. */
  async function countRecords(): Promise<void> {
    let spare: ArrayBuffer | undefined;
    const counting = new Split(source, feed, { batchSize, onChunk: checkSignal, spareBody: () => spare });
    for await (const { body } of counting) spare = body.buffer as ArrayBuffer;
    await recordTotals(sql, load.id, counting.totals());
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
