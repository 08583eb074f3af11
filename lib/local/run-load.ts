import { randomUUID } from 'node:crypto';
import { availableParallelism } from 'node:os';
import type { RetryPolicy } from '../backoff.ts';
import { DEFAULT_BATCH_SIZE, type Totals } from '../batch/batch.ts';
import type { Load } from '../batch/load-description.ts';
import { markedConnections } from '../db/advisory-locks.ts';
import { checkOwnSession, withConnection } from '../db/connect.ts';
import { Database } from '../db/database.ts';
import type { Connection } from '../db/driver.ts';
import type { LoadRow } from '../db/ledger/loads.ts';
import { migrate } from '../db/ledger/migrate.ts';
import { reportsOf } from '../db/ledger/reports.ts';
import { messageOf, NotYetError, UsageError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { type Mode, usesRecordKeys } from '../feed/modes.ts';
import { beginLoad } from '../load/begin.ts';
import { describeLoad } from '../load/describe.ts';
import { endLoad, failAbandonedLoads } from '../load/end.ts';
import { finishDryRun, publishDueLoads } from '../load/publish.ts';
import { readFile } from '../load/read-file.ts';
import type { Restage } from '../load/restart.ts';
import { closeLoad } from '../load/seal.ts';
import type { Report } from '../report.ts';
import { parseAsOf } from './as-of.ts';
import { modeOfInput } from './input.ts';
import type { Input } from './several-files.ts';
import { type Progress, stageFile } from './stage-file.ts';

export interface RunOptions {
  /** How many connections copy at once. Default: one for each core, from 2 to 4. */
  concurrency?: number | undefined;
  /** Bytes of XML in a batch. Default: 8 MB. */
  batchSize?: number | undefined;
  /** Default: what the feed gives for the file's name. */
  mode?: Mode | undefined;
  /** Publish even if the file is old, early, repeated or small, or fails a check. */
  force?: boolean | undefined;
  /** Drop the feed's tables and make them afresh, except those that are `existing`. */
  recreate?: boolean | undefined;
  /** Report what the load would do, and change nothing. */
  dryRun?: boolean | undefined;
  /** The time that the file's rows get in a table's history: a Date, or ISO 8601 text. Default: now. */
  asOf?: Date | string | undefined;
  /** How long to wait for readers, other loads or a database that has gone away. Default: 600. */
  timeoutSeconds?: number | undefined;
  /** Aborting fails the load, and leaves the live tables as they were. */
  signal?: AbortSignal | undefined;
  onProgress?: ((progress: Progress) => void) | undefined;
}

export const DEFAULT_CONCURRENCY = Math.min(4, Math.max(2, availableParallelism()));
export const DEFAULT_TIMEOUT_SECONDS = 600;

/** Runs the three stages in this process. Returns the load's report, then those of waiting loads that it released. */
export async function runLoad(
  input: Input,
  feed: Feed,
  url: string,
  options: RunOptions & Pick<Load, 'reissue'>,
): Promise<Report[]> {
  const { batchSize = DEFAULT_BATCH_SIZE, mode, force, recreate, signal } = options;
  if (mode && usesRecordKeys(mode) && !feed.merge)
    throw new UsageError(`The feed ${feed.name} cannot merge. Add \`merge.key\` to it.`);
  const { location: source, path } = input;
  const load = describeLoad(feed, {
    source,
    path,
    name: input.name,
    identity: randomUUID(),
    uploadedAt: new Date(),
    asOf: options.asOf === undefined ? undefined : parseAsOf(options.asOf),
    batchSize,
    mode: modeOfInput(feed, input, mode),
    force,
    recreate,
    reissue: options.reissue,
    dryRun: options.dryRun,
  });
  const database = new Database(url, { purpose: `load ${load.id}`, ownedLoad: load.id });
  const closeAtOnce = (): void => void database.close(0);
  signal?.addEventListener('abort', closeAtOnce);
  try {
    // Not retried, so that a wrong address or password is reported at once.
    await checkOwnSession(await database.connection(), url);
    await migrate(await database.connection());
    return await runStages(database, url, load, input, feed, options).catch(async (error: unknown) => {
      await abandon(url, load.id, signal?.aborted ? 'It was interrupted. Load the file again.' : messageOf(error));
      if (signal?.aborted || !(error instanceof NotYetError)) throw error;
      return reportsOf(await database.connection(), [load.id]);
    });
  } catch (error) {
    throw signal?.aborted ? signal.reason : error;
  } finally {
    signal?.removeEventListener('abort', closeAtOnce);
    await database.close();
  }
}

/** Returns the reports. */
async function runStages(
  database: Database,
  url: string,
  load: Load,
  input: Input,
  feed: Feed,
  options: RunOptions,
): Promise<Report[]> {
  const { concurrency = DEFAULT_CONCURRENCY, batchSize = DEFAULT_BATCH_SIZE, mode, signal } = options;
  const timeoutMs = (options.timeoutSeconds ?? DEFAULT_TIMEOUT_SECONDS) * 1000;
  let progress: Progress = { stage: 'copying', rows: 0, rejected: 0, fraction: 0 };
  const onProgress = (next: Progress): void => {
    progress = next;
    options.onProgress?.(next);
  };
  const withRetries = <T>(step: (sql: Connection, retryPolicy: RetryPolicy) => Promise<T>): Promise<T> => {
    const onRetry = (error: unknown): void => onProgress({ ...progress, waitingFor: messageOf(error) });
    const retryPolicy = { deadline: Date.now() + timeoutMs, signal, onRetry };
    return database.retry((sql) => step(sql, retryPolicy), retryPolicy);
  };
  const begin = (sql: Connection): Promise<LoadRow> => beginLoad(sql, load, feed, true);
  const stage = (): Promise<Totals | undefined> =>
    stageFile(
      input,
      { url, load, feed, timeoutMs },
      { concurrency, batchSize, signal, onProgress, withDatabase: withRetries },
    );
  const restage: Restage = async (_, { id }) => {
    if (id === load.id) await stage();
    return id === load.id;
  };

  await withRetries(failAbandonedLoads);
  const closing = await readFile(load, input, feed, { mode, onChunk: () => signal?.throwIfAborted() }, async () => {
    if ((await withRetries(begin)).state !== 'loading') return undefined;
    const totals = await stage();
    return totals && { type: 'totals', totals };
  });
  if (closing?.type === 'totals') onProgress({ ...progress, stage: 'publishing', fraction: 1 });
  if (closing) await withRetries(async (sql) => closeLoad(sql, await begin(sql), closing));
  if (load.dryRun) return [await withRetries((sql, retryPolicy) => finishDryRun(sql, load, { retryPolicy, restage }))];
  const settled = await withRetries((sql, retryPolicy) => publishDueLoads(sql, feed.name, { retryPolicy, restage }));
  return withRetries((sql) => reportsOf(sql, [load.id, ...settled]));
}

/** Fails the load from a fresh connection, as its own may be closed or busy building an index. */
async function abandon(url: string, id: string, reason: string): Promise<void> {
  try {
    await withConnection(url, 'clean-up', async (sql) => {
      await sql`
        select pg_terminate_backend(pid) from pg_stat_activity
        where pid in (${markedConnections(sql, id)}) and state <> 'idle'`;
      await endLoad(sql, id, 'failed', reason);
    });
  } catch {
    // The first error is the one to show, and the next load cleans up after this one.
  }
}
