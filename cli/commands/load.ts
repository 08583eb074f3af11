import { checkConcurrency } from '../../lib/config.ts';
import { UsageError } from '../../lib/errors.ts';
import type { Feed } from '../../lib/feed/feed.ts';
import type { Mode } from '../../lib/feed/modes.ts';
import { isFullFile } from '../../lib/feed/modes.ts';
import { parseFeed } from '../../lib/feed/read.ts';
import { withDatabaseUrl } from '../../lib/local/database-url.ts';
import { type Input, modeOfInput, openInput, withName } from '../../lib/local/input.ts';
import { type RunOptions, runLoad } from '../../lib/local/run-load.ts';
import { openTogether } from '../../lib/local/several-files.ts';
import type { Report } from '../../lib/report.ts';
import { formatCount } from '../../lib/text.ts';
import { chosenUrl, type DatabaseOptions } from '../database.ts';
import { batchSizeOf, type FileOptions, feedOfInput, type InferFlags, inferFor } from '../file-options.ts';
import { ProgressDisplay } from '../output/progress.ts';
import { showReport } from '../output/summary.ts';
import { choose, EXIT, type Session } from '../session.ts';

interface Options extends FileOptions, InferFlags, DatabaseOptions {
  infer?: boolean;
  together?: boolean;
  mode?: Mode;
  force?: boolean;
  recreate?: boolean;
  concurrency?: string;
  timeout?: number;
}

export async function run(session: Session, options: Options, files: string[]): Promise<number> {
  const { terminal } = session;
  if (options.name !== undefined && files.length > 1 && !options.together)
    throw new UsageError('--name stands for one file. Load them one at a time.');
  const runOptions = runOptionsOf(options, session);
  const inputs: Input[] = [];
  try {
    // Every file and feed is checked before any is loaded.
    if (options.together && files.length > 1) {
      if (files.includes('-'))
        throw new UsageError('Standard input cannot be loaded together with files. Save it first.');
      inputs.push(withName(await openTogether(files, openInput), options.name));
    } else for (const file of files) inputs.push(await openInput(file, options.name, session.signal));
    const feeds: Feed[] = [];
    for (const input of inputs) feeds.push(await feedFor(input, options, session));
    warnOfFullFiles(session, inputs, feeds, options);

    const url = chosenUrl(options, session);
    const reports = await withDatabaseUrl(url, (database) => loadEach(session, inputs, feeds, database, runOptions));
    if (terminal.json) terminal.printJson(reports);
    if (options.infer && reports.some(({ state }) => state === 'failed')) {
      terminal.note(
        'An inferred feed can differ from file to file. To keep one, save what `xmlsluice infer` prints, and use --feed.',
      );
    }
    if (url === undefined && reports.some(({ state }) => state === 'published')) {
      terminal.note(
        "The rows are in the embedded database. Query it with `xmlsluice sql 'select …'`, or serve it with `xmlsluice db`.",
      );
    }
    return reports.some(({ state }) => state === 'failed') ? EXIT.failed : EXIT.done;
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
    timeoutSeconds: timeout,
    concurrency: concurrency === undefined ? undefined : checkConcurrency(concurrency),
    batchSize: batchSizeOf(options, session),
    signal: session.signal,
  };
}

async function feedFor(input: Input, options: Options, session: Session): Promise<Feed> {
  if (options.infer) return parseFeed(await inferFor(input, options, session), 'inferred feed');
  if (options.dtd ?? options.encoding)
    throw new UsageError('--dtd and --encoding go with --infer. Otherwise set them in the feed.');
  return feedOfInput(input, options, session);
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

async function loadEach(
  { terminal }: Session,
  inputs: Input[],
  feeds: Feed[],
  url: string,
  options: RunOptions,
): Promise<Report[]> {
  const reports = new Map<string, Report>();
  for (const [index, input] of inputs.entries()) {
    const progress = new ProgressDisplay(terminal, input.name);
    // Only a feed's first file makes its tables afresh, or each would drop the rows of the one before.
    const recreate = options.recreate && feeds.findIndex(({ name }) => name === feeds[index].name) === index;
    const ended = await runLoad(input, feeds[index], url, {
      ...options,
      recreate,
      onProgress: progress.update,
    }).finally(() => progress.stop());
    for (const report of ended) {
      showReport(terminal, report);
      reports.set(report.id, report);
    }
  }
  return [...reports.values()];
}
