// Pulls a feed's new files and loads them, with the ledger as the memory of what was pulled.
import { lockPulls } from '../db/advisory-locks.ts';
import { anyTableExists, isAnyEmptied } from '../db/catalog/live-table.ts';
import { checkOwnSession } from '../db/connect.ts';
import { Database } from '../db/database.ts';
import type { Connection, Sql } from '../db/driver.ts';
import { planOf } from '../db/ledger/feed-plan.ts';
import { type LoadSummary, liveLoads } from '../db/ledger/loads.ts';
import { migrate } from '../db/ledger/migrate.ts';
import { hasPulledFiles, type PulledRow, pulledFiles, recordPulled, updatePulled } from '../db/ledger/pulled-files.ts';
import { reportsOf } from '../db/ledger/reports.ts';
import { messageOf } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { isFullFile } from '../feed/modes.ts';
import { type Preview, type PullOptions, type PullOutcome, previewPull, pullFiles } from '../pull/pull-files.ts';
import type { Delivery, PulledFile } from '../pull/receiver.ts';
import type { VariableValues } from '../pull/variables.ts';
import { isUnfinished, type Report } from '../report.ts';
import type { FileSource } from '../source/file.ts';
import { printable } from '../text.ts';
import { type DownloadOptions, inputOfDelivery, retryWarning, saveDownload } from './downloaded-input.ts';
import { DEFAULT_TIMEOUT_SECONDS, type RunOptions, runLoad } from './run-load.ts';

export interface RunPullOptions extends DownloadOptions, Omit<RunOptions, 'mode' | 'dryRun' | 'asOf'> {
  /** The values of the source's variables. Default: the environment. */
  variables?: VariableValues | undefined;
}

/** Lets the caller show each load as it runs. */
export type WatchLoad = (
  file: string,
  run: (onProgress: RunOptions['onProgress']) => Promise<Report[]>,
) => Promise<Report[]>;

interface Memory extends Pick<PullOptions, 'liveUpdates'> {
  files: PulledFile[];
}

const NO_MEMORY: Memory = { files: [] };

type WithDatabase = <T>(step: (sql: Connection) => Promise<T>) => Promise<T>;

/** Returns the reports of its loads, then those of earlier pulls' files that are still held or waiting. */
export function runPull(feed: Feed, url: string, options: RunPullOptions, watch?: WatchLoad): Promise<Report[]> {
  return withLedger(url, options, async (withDatabase) => {
    await withDatabase(migrate);
    await withDatabase((sql) => lockPulls(sql, feed.name));
    const memory = options.recreate ? NO_MEMORY : await withDatabase((sql) => readMemory(sql, feed, options));
    const reports = new Map<string, Report>();

    async function deliver(delivery: Delivery<FileSource>): Promise<boolean> {
      const input = inputOfDelivery(delivery);
      const { mode, isReissue: reissue } = delivery;
      // Only the first file makes the tables afresh, or each would drop the rows of the one before.
      const settings = { ...options, mode, reissue, recreate: options.recreate && reports.size === 0 };
      const run = (onProgress = options.onProgress): Promise<Report[]> =>
        runLoad(input, feed, url, { ...settings, onProgress });
      const ended = await (watch ? watch(input.name, run) : run()).finally(input.close);
      for (const report of ended) reports.set(report.id, report);
      const [{ id, state }] = ended;
      if (state === 'failed') return false;
      for (const { pulled } of delivery.files) await withDatabase((sql) => recordPulled(sql, feed.name, id, pulled));
      return true;
    }
    const outcome = await pullFiles<FileSource>(
      feed,
      memory.files,
      {
        save: (download) => saveDownload(download, options),
        drop: (saved) => saved.close(),
        deliver,
        async update(files: PulledFile[]): Promise<void> {
          for (const file of files) await withDatabase((sql) => updatePulled(sql, feed.name, file));
        },
      },
      pullOptions(options, memory),
    );

    warnOf(outcome, options);
    const current = new Set(outcome.current);
    const rows = await withDatabase((sql) => pulledFiles(sql, feed.name));
    const earlier = rows.filter(({ id, file }) => current.has(file.address) && !reports.has(id));
    for (const row of earlier.filter(wasTurnedDown)) {
      const what = row.state === 'rolled_back' ? 'rolled back' : 'held, and not published';
      options.onWarning?.(
        `${printable(row.file.name)} is not live: it was ${what}. To load it all the same, use --force.`,
      );
    }
    const live = await withDatabase((sql) => liveLoads(sql, feed.name));
    const displaced = earlier.find((row) => wasDisplaced(row, rows, live));
    if (displaced)
      options.onWarning?.(
        `${printable(displaced.file.name)} is not live: ${printable(live[0].file)} has replaced the tables since. To load it again, use --force.`,
      );
    const unfinished = [...new Set(earlier.filter(isUnfinished).map(({ id }) => id))];
    return [...reports.values(), ...(await withDatabase((sql) => reportsOf(sql, unfinished)))];
  });
}

/** The files that a pull would get. It writes nothing, not even a ledger. */
export function runDryPull(feed: Feed, url: string, options: RunPullOptions): Promise<Preview['files']> {
  return withLedger(url, options, async (withDatabase) => {
    const hasMemory = !options.recreate && (await withDatabase(hasPulledFiles));
    const memory = hasMemory ? await withDatabase((sql) => readMemory(sql, feed, options)) : NO_MEMORY;
    const preview = await previewPull(feed, memory.files, pullOptions(options, memory));
    warnOf(preview, options);
    return preview.files;
  });
}

async function withLedger<T>(
  url: string,
  options: RunPullOptions,
  work: (withDatabase: WithDatabase) => Promise<T>,
): Promise<T> {
  const { timeoutSeconds = DEFAULT_TIMEOUT_SECONDS, signal, onWarning } = options;
  const database = new Database(url, { purpose: 'pull' });
  let lastReason = '';
  function onRetry(error: unknown): void {
    if (lastReason !== messageOf(error)) onWarning?.(`Waiting: ${messageOf(error)}`);
    lastReason = messageOf(error);
  }
  try {
    // Not retried, so that a wrong address or password is reported at once.
    await checkOwnSession(await database.connection(), url);
    return await work((step) =>
      database.retry(step, { deadline: Date.now() + timeoutSeconds * 1000, signal, onRetry }),
    );
  } catch (error) {
    throw signal?.aborted ? signal.reason : error;
  } finally {
    await database.close();
  }
}

/** A file counts as pulled only while its load stands. Otherwise it is outdated, and is pulled again. */
async function readMemory(sql: Sql, feed: Feed, { force }: RunPullOptions): Promise<Memory> {
  const plan = planOf(feed);
  const hasTables = await anyTableExists(sql, plan);
  const isEmptied = hasTables && (await isAnyEmptied(sql, feed.name, plan));
  // As for `load`, a changed feed takes a full file again only if no update has followed it.
  const live = await liveLoads(sql, feed.name);
  const rows = await pulledFiles(sql, feed.name);
  function isOutdated(row: PulledRow): boolean {
    const isForOtherFeed = row.fingerprint !== feed.fingerprint;
    if (row.state === 'failed' || row.isForgotten) return true;
    if (row.state === 'held') return isForOtherFeed || force === true;
    if (wasTurnedDown(row) || isUnfinished(row)) return force === true;
    if (force && wasDisplaced(row, rows, live)) return true;
    return !hasTables || (isFullFile(row.mode) && (isEmptied || (isForOtherFeed && live.length === 1)));
  }
  return {
    files: rows.map((row) => ({ ...row.file, isOutdated: row.file.isOutdated || isOutdated(row) })),
    liveUpdates: hasTables && !isEmptied ? live.filter(({ mode }) => !isFullFile(mode)) : [],
  };
}

/** By a full file that the user loaded, which a pull does not undo unasked. */
function wasDisplaced({ mode, state }: PulledRow, rows: PulledRow[], [base]: LoadSummary[]): boolean {
  return isFullFile(mode) && state === 'published' && base !== undefined && !rows.some(({ id }) => id === base.id);
}

/** By the user, so it would be wrong to load it again unasked. */
function wasTurnedDown({ state, heldAt }: PulledRow): boolean {
  return state === 'rolled_back' || (state === 'skipped' && heldAt !== null);
}

function pullOptions(options: RunPullOptions, { liveUpdates }: Memory): PullOptions {
  const { variables = process.env, signal, force, onWarning } = options;
  return { variables, signal, force, liveUpdates, onRetry: (reason) => onWarning?.(retryWarning(reason)) };
}

function warnOf({ incomplete, warnings }: PullOutcome, { onWarning }: RunPullOptions): void {
  for (const warning of [...warnings, ...incomplete]) onWarning?.(warning);
}
