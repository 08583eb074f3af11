import { checkConcurrency } from '../../lib/config.ts';
import { UsageError } from '../../lib/errors.ts';
import type { Feed } from '../../lib/feed/feed.ts';
import type { Mode } from '../../lib/feed/modes.ts';
import { isFullFile } from '../../lib/feed/modes.ts';
import { parseAsOf } from '../../lib/local/as-of.ts';
import { withDatabaseUrl } from '../../lib/local/database-url.ts';
import { modeOfInput, openInput, withName } from '../../lib/local/input.ts';
import { type RunOptions, runLoad } from '../../lib/local/run-load.ts';
import type { Input } from '../../lib/local/several-files.ts';
import { openTogether } from '../../lib/local/several-files.ts';
import type { Report } from '../../lib/report.ts';
import { needsAttention } from '../../lib/report.ts';
import { formatCount } from '../../lib/text.ts';
import { chosenUrl, type DatabaseOptions } from '../database-options.ts';
import { batchSizeOf, type FileOptions, feedOfInput } from '../file-options.ts';
import { type InferFlags, loadInferring, refuseInferFlags } from '../inference.ts';
import { ProgressDisplay } from '../output/progress-bar.ts';
import { showReport } from '../output/summary.ts';
import { choose, EXIT, type Session } from '../session.ts';

interface Options extends FileOptions, InferFlags, DatabaseOptions {
  together?: boolean;
  mode?: Mode;
  force?: boolean;
  recreate?: boolean;
  dryRun?: boolean;
  asOf?: string;
  concurrency?: string;
  timeout?: number;
}

export async function run(session: Session, options: Options, files: string[]): Promise<number> {
  const { terminal } = session;
  if (options.name !== undefined && files.length > 1 && !options.together)
    throw new UsageError('--name stands for one file. Load them one at a time.');
  if (options.dryRun && files.length > 1 && !options.together)
    throw new UsageError(
      '--dry-run tries one load, since a second would not see the rows of the first. Give one file, or use --together.',
    );
  if (!options.infer) refuseInferFlags(options);
  const runOptions = runOptionsOf(options, session);
  const inputs: Input[] = [];
  try {
    // Every file and feed is checked before any is loaded.
    if (options.together && files.length > 1) {
      if (files.includes('-'))
        throw new UsageError('Standard input cannot be loaded together with files. Save it first.');
      inputs.push(withName(await openTogether(files, openInput), options.name));
    } else for (const file of files) inputs.push(await openInput(file, options.name, session.signal));
    const feeds = options.infer ? [] : inputs.map((input) => feedOfInput(input, options, session));
    warnOfFullFiles(session, inputs, feeds, options);

    const url = chosenUrl(options, session);
    const reports = await withDatabaseUrl(url, (database) =>
      loadEach(session, inputs, feeds, database, runOptions, options),
    );
    if (terminal.json) terminal.printJson(reports);
    if (url === undefined && !options.dryRun && reports.some(({ state }) => state === 'published')) {
      terminal.note(
        "The rows are in the embedded database. Query it with `xmlsluice sql 'select …'`, or serve it with `xmlsluice db`.",
      );
    }
    return reports.some(needsAttention) ? EXIT.failed : EXIT.done;
  } finally {
    await Promise.all(inputs.map((input) => input.close()));
  }
}

function runOptionsOf(options: Options, session: Session): RunOptions {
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

function warnOfFullFiles({ terminal }: Session, inputs: Input[], feeds: Feed[], { mode }: Options): void {
  const names = feeds
    .filter((feed, index) => isFullFile(modeOfInput(feed, inputs[index], mode)))
    .map(({ name }) => name);
  for (const name of new Set(names)) {
    const count = names.filter((each) => each === name).length;
    if (count < 2) continue;
    terminal.warn(
      `Each of ${formatCount(count)} files replaces the tables of the feed ${name}, so only one file's rows will stay. To keep them all, use --together.`,
    );
  }
}

/** With --infer, `feeds` starts empty: each file's feed depends on what the one before left in the ledger. */
async function loadEach(
  session: Session,
  inputs: Input[],
  feeds: Feed[],
  url: string,
  options: RunOptions,
  flags: Options,
): Promise<Report[]> {
  const { terminal } = session;
  const reports = new Map<string, Report>();
  for (const [index, input] of inputs.entries()) {
    async function loadWith(feed: Feed): Promise<Report[]> {
      feeds[index] = feed;
      const progress = new ProgressDisplay(terminal, input.name);
      // Only a feed's first file makes its tables afresh, or each would drop the rows of the one before.
      const recreate = options.recreate && feeds.findIndex(({ name }) => name === feed.name) === index;
      return runLoad(input, feed, url, { ...options, recreate, onProgress: progress.update }).finally(() =>
        progress.stop(),
      );
    }
    const isAfresh = options.recreate === true && index === 0;
    const { ended, advice } = flags.infer
      ? await loadInferring(input, url, { ...flags, isAfresh }, session, loadWith)
      : { ended: await loadWith(feeds[index]) };
    for (const report of ended) {
      showReport(terminal, report);
      reports.set(report.id, report);
    }
    if (advice) terminal.note(advice);
  }
  if (flags.infer) warnOfFullFiles(session, inputs, feeds, flags);
  return [...reports.values()];
}
