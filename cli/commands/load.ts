import { UsageError } from '../../lib/errors.ts';
import type { Feed } from '../../lib/feed/feed.ts';
import { isFullFile } from '../../lib/feed/modes.ts';
import { withDatabaseUrl } from '../../lib/local/database-url.ts';
import { isDownloaded, modeOfInput, openInput, withName } from '../../lib/local/input.ts';
import { joinParts } from '../../lib/local/join-parts.ts';
import { type RunOptions, runLoad } from '../../lib/local/run-load.ts';
import type { Input } from '../../lib/local/several-files.ts';
import { joinInputs, openTogether } from '../../lib/local/several-files.ts';
import type { Report } from '../../lib/report.ts';
import { needsAttention } from '../../lib/report.ts';
import { formatCount } from '../../lib/text.ts';
import { chosenUrl, type DatabaseOptions } from '../database-options.ts';
import { downloadOptionsOf, feedOfInput, type LoadFlags, noteEmbedded, runOptionsOf } from '../file-options.ts';
import { type InferFlags, loadInferring, refuseInferFlags } from '../inference.ts';
import { ProgressDisplay } from '../output/progress-bar.ts';
import { showReport } from '../output/summary.ts';
import { EXIT, type Session } from '../session.ts';

interface Options extends LoadFlags, InferFlags, DatabaseOptions {
  together?: boolean;
}

export async function run(session: Session, options: Options, files: string[]): Promise<number> {
  const { terminal } = session;
  if (options.name !== undefined && files.length > 1 && !options.together)
    throw new UsageError('--name stands for one file. Load them one at a time.');
  if (!options.infer) refuseInferFlags(options);
  const runOptions = runOptionsOf(options, session);
  const opened: Input[] = [];
  const open = (file: string, name?: string): Promise<Input> =>
    openInput(file, name, session.signal, downloadOptionsOf(session));
  try {
    // Every file and feed is checked before any is loaded.
    const isTogether = options.together && files.length > 1;
    if (isTogether && files.includes('-'))
      throw new UsageError('Standard input cannot be loaded together with files. Save it first.');
    // A download must stay open, or it is gone.
    if (isTogether && !files.some(isDownloaded)) opened.push(await openTogether(files, openInput));
    else for (const file of files) opened.push(await open(file, isTogether ? undefined : options.name));
    const given = isTogether ? [withName(joinInputs(opened), options.name)] : opened;
    const chosen = options.infer
      ? []
      : joinParts(
          given.map((input) => ({ input, feed: feedOfInput(input, options, session) })),
          options.force,
        );
    const inputs = options.infer ? given : chosen.map(({ input }) => input);
    const feeds = chosen.map(({ feed }) => feed);
    if (options.dryRun && inputs.length > 1)
      throw new UsageError(
        '--dry-run tries one load, since a second would not see the rows of the first. Give one file, or use --together.',
      );
    warnOfFullFiles(session, inputs, feeds, options);

    const url = chosenUrl(options, session);
    const reports = await withDatabaseUrl(url, (database) =>
      loadEach(session, inputs, feeds, database, runOptions, options),
    );
    if (terminal.json) terminal.printJson(reports);
    if (url === undefined && !options.dryRun) noteEmbedded(session, reports);
    return reports.some(needsAttention) ? EXIT.failed : EXIT.done;
  } finally {
    await Promise.all(opened.map((input) => input.close()));
  }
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
