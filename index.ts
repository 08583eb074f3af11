// The library API. Whatever is exported here is promised to keep working, so it is little.

import { LoadError } from './lib/errors.ts';
import { chooseFeed, feedsToPull, tableIndex } from './lib/feed/choose.ts';
import type { Verdict } from './lib/load/held.ts';
import { checkCall } from './lib/local/api-options.ts';
import { withDatabaseUrl } from './lib/local/database-url.ts';
import { modeOfInput, openInput } from './lib/local/input.ts';
import { joinParts } from './lib/local/join-parts.ts';
import { type RunOptions, runLoad } from './lib/local/run-load.ts';
import { type RunPullOptions, runPull } from './lib/local/run-pull.ts';
import { runVerdict } from './lib/local/run-verdict.ts';
import type { Problem, Report } from './lib/report.ts';
import { needsAttention } from './lib/report.ts';
import { decodeObjects, type Row } from './lib/rows/decode-rows.ts';
import { FileRows } from './lib/rows/file-rows.ts';
import { describeProblem, type Reject } from './lib/rows/reject.ts';

export { FeedError, LoadError, SluiceError, UsageError } from './lib/errors.ts';
export type { Progress } from './lib/local/stage-file.ts';
export type { RecordRows } from './lib/rows/transform.ts';
export type { Value } from './lib/values/value-format.ts';
export type { Reject, Report, Row };

export interface RowsOptions {
  /** A feed file, a folder of them or a shipped feed's name. Default: chosen by the file's name. */
  feed?: string | undefined;
  /** May be left out if the feed has one table. */
  table?: string | undefined;
  /** Called for each record that is rejected. Past the feed's `maxRejects`, the iteration throws. */
  onReject?: ((reject: Reject) => void) | undefined;
  /** Called for each warning that a load would give. Most come when the loop ends. */
  onWarning?: ((warning: string) => void) | undefined;
  signal?: AbortSignal | undefined;
}

export interface LoadOptions extends RunOptions {
  /** A feed file, a folder of them or a shipped feed's name. Default: chosen by the file's name. */
  feed?: string | undefined;
  /** A PostgreSQL URL. Default: DATABASE_URL, else the embedded server in ./.xmlsluice. */
  db?: string | undefined;
}

export interface PullOptions extends RunPullOptions, Pick<LoadOptions, 'db'> {}

export type HeldOptions = Pick<LoadOptions, 'db' | 'timeoutSeconds' | 'signal'>;

/** A load that failed, or is held. The live tables are as they were. */
export class LoadFailedError extends LoadError {
  override readonly name: string = 'LoadFailedError';

  constructor(readonly report: Report) {
    super(withFirstProblem(report.reason ?? '', report.file, report.problems[0]));
  }
}

/** One table's rows from a path or a URL. It reads only as fast as you do, and stops when you leave the loop. */
export async function* rows<T = Row>(file: string, options: RowsOptions = {}): AsyncGenerator<T, void, undefined> {
  checkCall(file, options, 'rows');
  const input = await openInput(file, undefined, options.signal);
  let firstReject: Reject | undefined;
  let reading: FileRows | undefined;
  try {
    const feed = chooseFeed(input.path, options.feed, undefined, options.onWarning);
    const table = tableIndex(feed, options.table);
    const { columns } = feed.tables[table];
    reading = new FileRows(input, feed, { mode: modeOfInput(feed, input), signal: options.signal });
    for await (const { data, rejects } of reading.chunks()) {
      firstReject ??= rejects[0];
      for (const reject of rejects) options.onReject?.(reject);
      reading.checkRejects();
      for (const row of decodeObjects(data[table], columns)) {
        options.signal?.throwIfAborted();
        yield row as T;
      }
    }
  } catch (error) {
    throw error instanceof LoadError ? new LoadError(withFirstProblem(error.message, input.name, firstReject)) : error;
  } finally {
    await input.close();
    for (const warning of reading?.warnings ?? []) options.onWarning?.(warning);
  }
}

/** Loads and publishes a path or a URL. The report's state is published, skipped or waiting; any other throws. */
export async function load(file: string, options: LoadOptions = {}): Promise<Report> {
  checkCall(file, options, 'load');
  const input = await openInput(file, undefined, options.signal);
  try {
    const feed = chooseFeed(input.path, options.feed);
    // One part of a delivery is refused.
    joinParts([{ input, feed }], options.force);
    const [report] = await withDatabaseUrl(urlOf(options), (url) => runLoad(input, feed, url, options));
    if (needsAttention(report)) throw new LoadFailedError(report);
    return report;
  } finally {
    await input.close();
  }
}

/**
 * Downloads and loads what is new at the source of a feed, given by its file, its folder or its name. There is a report for
 * each load, and none if nothing is new. A load that fails or is held throws.
 */
export async function pull(feed: string, options: PullOptions = {}): Promise<Report[]> {
  checkCall(feed, options, 'pull');
  const feeds = feedsToPull([feed]);
  const reports: Report[] = [];
  await withDatabaseUrl(urlOf(options), async (url) => {
    for (const each of feeds) reports.push(...(await runPull(each, url, options)));
  });
  const failed = reports.find(needsAttention);
  if (failed) throw new LoadFailedError(failed);
  return reports;
}

/** Publishes a held load, which is named by its id or its feed. If it is not published, that throws. */
export function approve(held: string, options: HeldOptions = {}): Promise<Report> {
  return settle('approve', held, options);
}

/** Drops a held load, which is named by its id or its feed. */
export function discard(held: string, options: HeldOptions = {}): Promise<Report> {
  return settle('discard', held, options);
}

async function settle(verdict: Verdict, held: string, options: HeldOptions): Promise<Report> {
  checkCall(held, options, verdict);
  const [report] = await withDatabaseUrl(urlOf(options), (url) => runVerdict(verdict, held, url, options));
  if (verdict === 'approve' && report.state !== 'published') throw new LoadFailedError(report);
  return report;
}

function urlOf({ db }: HeldOptions): string | undefined {
  return db ?? (process.env.DATABASE_URL || undefined);
}

function withFirstProblem(reason: string, file: string, problem: Problem | undefined): string {
  return problem ? `${reason} The first reject: ${describeProblem(file, problem)}` : reason;
}
