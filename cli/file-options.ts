import { checkBatchSize, checkConcurrency } from '../lib/config.ts';
import { chooseFeed } from '../lib/feed/choose.ts';
import type { Feed } from '../lib/feed/feed.ts';
import type { Mode } from '../lib/feed/modes.ts';
import { parseAsOf } from '../lib/local/as-of.ts';
import type { DownloadOptions } from '../lib/local/downloaded-input.ts';
import { modeOfInput, openInput } from '../lib/local/input.ts';
import type { RunOptions } from '../lib/local/run-load.ts';
import type { Input } from '../lib/local/several-files.ts';
import type { Report } from '../lib/report.ts';
import { FileRows } from '../lib/rows/file-rows.ts';
import { type InferFlags, inferredFeed, refuseInferFlags } from './inference.ts';
import { interruptible } from './interruption.ts';
import { downloadDisplay } from './output/download-progress.ts';
import { choose, type Session } from './session.ts';

export interface FileOptions {
  feed?: string;
  name?: string;
  batchSize?: string;
}

/** Those of `load`, and of `pull`. */
export interface LoadFlags extends FileOptions {
  mode?: Mode;
  force?: boolean;
  recreate?: boolean;
  dryRun?: boolean;
  asOf?: string;
  concurrency?: string;
  timeout?: number;
}

export function runOptionsOf(options: LoadFlags, session: Session): RunOptions {
  const { mode, force, recreate, timeout } = options;
  const concurrency = choose<string | number>(options.concurrency, 'XMLSLUICE_CONCURRENCY', session.config.concurrency);
  return {
    mode,
    force,
    recreate,
    dryRun: options.dryRun,
    asOf: options.asOf === undefined ? undefined : parseAsOf(options.asOf),
    timeoutSeconds: timeout,
    concurrency: concurrency === undefined ? undefined : checkConcurrency(concurrency),
    batchSize: batchSizeOf(options, session),
    signal: session.signal,
  };
}

export function downloadOptionsOf({ terminal }: Session): DownloadOptions {
  return { onDownload: downloadDisplay(terminal), onWarning: (warning) => terminal.warn(warning) };
}

export function noteEmbedded({ terminal }: Session, reports: Report[]): void {
  if (reports.some(({ state }) => state === 'published'))
    terminal.note(
      "The rows are in the embedded database. Query it with `xmlsluice sql 'select …'`, or serve it with `xmlsluice db`.",
    );
}

export function batchSizeOf({ batchSize }: FileOptions, { config }: Session): number | undefined {
  const chosen = choose(batchSize, 'XMLSLUICE_BATCH_SIZE', config.batchSize);
  return chosen === undefined ? undefined : checkBatchSize(chosen);
}

export async function withInput<T>(
  file: string,
  { name }: FileOptions,
  session: Session,
  work: (input: Input) => Promise<T>,
): Promise<T> {
  const input = await openInput(file, name, session.signal, downloadOptionsOf(session));
  try {
    return await work(input);
  } finally {
    await input.close();
  }
}

export function feedOfInput(input: Input, { feed }: FileOptions, { config, terminal }: Session): Feed {
  return interruptible(() => chooseFeed(input.path, feed, config.feeds, (warning) => terminal.warn(warning)));
}

/** For the commands that need no database. */
export async function rowsOfInput(
  input: Input,
  options: FileOptions & InferFlags,
  session: Session,
): Promise<{ feed: Feed; file: FileRows }> {
  if (!options.infer) refuseInferFlags(options);
  const feed = options.infer ? await inferredFeed(input, options, session) : feedOfInput(input, options, session);
  const readOptions = {
    mode: modeOfInput(feed, input),
    batchSize: batchSizeOf(options, session),
    signal: session.signal,
    runStep: interruptible,
  };
  return { feed, file: new FileRows(input, feed, readOptions) };
}
