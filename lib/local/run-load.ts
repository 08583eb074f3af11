import { randomUUID } from 'node:crypto';
import { availableParallelism } from 'node:os';
import { DEFAULT_BATCH_SIZE } from '../batch/batch.ts';
import { describeLoad, type Load } from '../batch/load.ts';
import { readRejectsMarker } from '../batch/rejects-marker.ts';
import { APPLICATION, type Connection, connect, disconnect } from '../db/connect.ts';
import { isTransient, reasonToFail } from '../db/errors.ts';
import { findLoad, type LoadRow } from '../db/ledger/loads.ts';
import { migrate } from '../db/ledger/migrate.ts';
import { reportOf } from '../db/ledger/reports.ts';
import { messageOf, NotYetError, UsageError } from '../errors.ts';
import type { Feed, Mode } from '../feed/feed.ts';
import { beginLoad } from '../load/begin.ts';
import { endLoad, failAbandonedLoads } from '../load/end.ts';
import { publishDueLoads } from '../load/publish.ts';
import { sealLoad } from '../load/seal.ts';
import type { Report } from '../report.ts';
import { type RetryPolicy, retry } from '../retry.ts';
import { digestOf } from '../source/digest.ts';
import type { Input } from './input.ts';
import { type Progress, stageFile } from './stage-file.ts';

export interface RunOptions {
  /** How many connections copy at once. Default: one for each core, from 2 to 4. */
  concurrency?: number | undefined;
  /** Bytes of XML in a batch. Default: 8 MB. */
  batchSize?: number | undefined;
  /** Default: what the feed gives for the file's name. */
  mode?: Mode | undefined;
  /** Publish even if the file is old, early, repeated or small. */
  force?: boolean | undefined;
  /** How long to wait for readers, other loads or a database that has gone away. Default: 600. */
  timeoutSeconds?: number | undefined;
  /** Aborting fails the load, and leaves the live tables as they were. */
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: Progress) => void) | undefined;
}

export const DEFAULT_CONCURRENCY = Math.min(4, Math.max(2, availableParallelism()));
export const DEFAULT_TIMEOUT_SECONDS = 600;

/** Runs the three stages in this process. Returns the load's report, then those of waiting loads that it released. */
export async function runLoad(input: Input, feed: Feed, url: string, options: RunOptions): Promise<Report[]> {
  const { batchSize = DEFAULT_BATCH_SIZE, mode, force, signal } = options;
  if (mode === 'merge' && !feed.merge)
    throw new UsageError(`The feed ${feed.name} cannot merge. Add \`merge.key\` to it.`);
  const { location: source, path } = input;
  const load = describeLoad(feed, {
    source,
    path,
    identity: randomUUID(),
    uploadedAt: new Date(),
    batchSize,
    mode,
    force,
  });
  const sql = connect(url, `load ${load.id}`);
  const hangUp = (): void => void sql.end({ timeout: 0 });
  signal?.addEventListener('abort', hangUp);
  try {
    // Not retried, so that a wrong address or password is told at once.
    await migrate(sql);
    load.digest = await digestOf(input, () => signal?.throwIfAborted());
    const mending = await readRejectsMarker(input, feed);
    if (mending) Object.assign(load, mending, mode && { mode });
    const ended = await runStages(sql, url, load, input, feed, options).catch(async (error: unknown) => {
      await abandon(url, load.id, signal?.aborted ? 'It was interrupted. Load the file again.' : messageOf(error));
      if (signal?.aborted || !(error instanceof NotYetError)) throw error;
      return [];
    });
    const reports: Report[] = [];
    for (const id of new Set([load.id, ...ended]))
      reports.push(await reportOf(sql, (await findLoad(sql, id)) as LoadRow));
    return reports;
  } catch (error) {
    throw signal?.aborted ? signal.reason : error;
  } finally {
    signal?.removeEventListener('abort', hangUp);
    await disconnect(sql);
  }
}

async function runStages(
  sql: Connection,
  url: string,
  load: Load,
  input: Input,
  feed: Feed,
  options: RunOptions,
): Promise<string[]> {
  const { concurrency = DEFAULT_CONCURRENCY, batchSize = DEFAULT_BATCH_SIZE, signal } = options;
  const timeoutMs = (options.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS) * 1000;
  let progress: Progress = { stage: 'copying', rows: 0, rejected: 0, fraction: 0 };
  const onProgress = (next: Progress): void => {
    progress = next;
    options.onProgress?.(next);
  };
  const withRetries = <T>(step: (retryPolicy: RetryPolicy) => Promise<T>): Promise<T> => {
    const onRetry = (error: unknown): void => onProgress({ ...progress, waitingFor: messageOf(error) });
    const retryPolicy = { deadline: Date.now() + timeoutMs, signal, onRetry };
    return retry(() => step(retryPolicy), isTransient, retryPolicy);
  };

  await withRetries(() => failAbandonedLoads(sql));
  const { state } = await withRetries(() => beginLoad(sql, load, feed, true));
  try {
    const setup = { url, load, feed, timeoutMs };
    const totals =
      state === 'loading' && (await stageFile(sql, input, setup, { concurrency, batchSize, signal, onProgress }));
    if (totals) {
      onProgress({ ...progress, stage: 'publishing', fraction: 1 });
      await withRetries(() => sealLoad(sql, load.id, totals));
    }
  } catch (error) {
    const reason = signal?.aborted ? undefined : reasonToFail(error);
    if (reason === undefined) throw error;
    await withRetries(() => endLoad(sql, load.id, 'failed', reason));
  }
  return withRetries((retryPolicy) => publishDueLoads(sql, feed.name, retryPolicy));
}

/** Fails the load from a fresh connection, as its own may be closed or busy building an index. */
async function abandon(url: string, id: string, reason: string): Promise<void> {
  const sql = connect(url, 'clean-up');
  try {
    await sql`
      select pg_terminate_backend(pid) from pg_stat_activity
      where application_name like ${`${APPLICATION} % ${id}`} and state <> 'idle' and backend_type = 'client backend'`;
    await endLoad(sql, id, 'failed', reason);
  } catch {
    // The first error is the one to show, and the next load cleans up after this one.
  } finally {
    await disconnect(sql);
  }
}
