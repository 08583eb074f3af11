import type { Batch, Totals } from '../batch/batch.ts';
import { Split } from '../batch/split.ts';
import type { Connection } from '../db/driver.ts';
import { recordTotals } from '../db/ledger/transitions.ts';
import { type BatchResult, loadBatch } from '../load/load-batch.ts';
import { MAX_PROBLEMS } from '../report.ts';
import { allowedBy } from '../rows/acceptance.ts';
import { Mapper } from '../rows/mapper.ts';
import { KB } from '../size.ts';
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
  /** Runs a step on the command's own connection, with retries. */
  withDatabase<T>(step: (sql: Connection) => Promise<T>): Promise<T>;
}

/** Starting a thread takes longer than loading this much XML. */
const SMALL_FILE_BYTES = 256 * KB;

/** Splits a file on this thread, and copies it into staging on others. Returns undefined if the load ends first. */
export async function stageFile(
  source: Source,
  setup: WorkerSetup,
  options: StageOptions,
): Promise<Totals | undefined> {
  const { feed, load } = setup;
  const { concurrency, batchSize, signal, withDatabase } = options;
  const checkSignal = (): void => signal?.throwIfAborted();
  let [rows, rejected, hasEnded] = [0, 0, false];
  let counting: Promise<void> | undefined;

  function onResult(result: BatchResult): void {
    hasEnded ||= result.outcome === 'load ended';
    if (result.outcome !== 'copied') return;
    rows += result.counts.rows.reduce((sum, count) => sum + count, 0);
    rejected += result.counts.rejected;
    options.onProgress({ stage: 'copying', rows, rejected, fraction: split.fraction() });
  }

  /** A `maxRejects` that is a percentage can fail early only once the file's number of records is known. */
  function countIfDoomed(rejects: number, recordsSoFar: number): void {
    if (
      !('percent' in feed.maxRejects) ||
      rejects < MAX_PROBLEMS ||
      rejects <= allowedBy(feed.maxRejects, recordsSoFar)
    )
      return;
    counting ??= countRecords().catch((error: unknown) => pool.fail(error));
  }

  async function countRecords(): Promise<void> {
    const again = new Split(source, feed, { batchSize, onChunk: checkSignal });
    for await (const { body } of again) again.recycle(body.buffer);
    await withDatabase((sql) => recordTotals(sql, load.id, again.totals()));
  }

  async function copyHere(batch: Batch): Promise<void> {
    const mapper = await Mapper.create(feed, load.mode);
    await withDatabase((sql) => recordTotals(sql, load.id, split.totals()));
    onResult(await withDatabase((sql) => loadBatch(sql, load.id, batch, mapper)));
  }

  const pool = new LoaderPool(setup, concurrency, onResult, (soFar) =>
    countIfDoomed(rejected + soFar.rejected, soFar.firstRecord),
  );
  const split = new Split(source, feed, { batchSize, onChunk: checkSignal });
  const interrupt = (): void => pool.fail(signal?.reason);
  signal?.addEventListener('abort', interrupt);
  try {
    if (source.size > batchSize) pool.warmUp();
    for await (const batch of split) {
      // A user's module may loop or exit, which is safe only in a thread.
      if (split.isComplete && batch.number === 0 && batch.body.length <= SMALL_FILE_BYTES && !feed.module) {
        await copyHere(batch);
        break;
      }
      countIfDoomed(rejected, batch.firstRecord);
      await counting;
      await pool.send(batch);
      split.recycle(batch.body.buffer);
      if (hasEnded) break;
    }
    await pool.finish();
    return hasEnded ? undefined : split.totals();
  } finally {
    signal?.removeEventListener('abort', interrupt);
    await Promise.all([pool.terminate(), counting]);
  }
}
