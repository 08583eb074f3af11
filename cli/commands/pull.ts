import { SluiceError, UsageError } from '../../lib/errors.ts';
import { feedsToPull } from '../../lib/feed/choose.ts';
import type { Feed } from '../../lib/feed/feed.ts';
import { withDatabaseUrl } from '../../lib/local/database-url.ts';
import { type RunPullOptions, runDryPull, runPull } from '../../lib/local/run-pull.ts';
import { needsAttention, type Report } from '../../lib/report.ts';
import { formatSize } from '../../lib/size.ts';
import { printable } from '../../lib/text.ts';
import { chosenUrl, type DatabaseOptions } from '../database-options.ts';
import { showFailure } from '../failure.ts';
import { downloadOptionsOf, type LoadFlags, noteEmbedded, runOptionsOf } from '../file-options.ts';
import { interruptible } from '../interruption.ts';
import { ProgressDisplay } from '../output/progress-bar.ts';
import { showReport } from '../output/summary.ts';
import { pullInStack } from '../pull-in-stack.ts';
import { EXIT, type Session } from '../session.ts';
import { type FollowOptions, wantsStack } from '../stack.ts';

type Options = LoadFlags & DatabaseOptions & FollowOptions;

export async function run(session: Session, options: Options, names: string[]): Promise<number> {
  const { terminal, config } = session;
  const given = [...names, ...(options.feed === undefined ? [] : [options.feed])];
  if (wantsStack(options, session)) return pullInStack(session, given, options);
  const feeds = interruptible(() => feedsToPull(given, config.feeds, (warning) => terminal.warn(warning)));
  if (options.recreate && feeds.length > 1) throw new UsageError('--recreate is for one feed at a time. Name it.');
  const settings = { ...runOptionsOf(options, session), ...downloadOptionsOf(session) };
  const url = chosenUrl(options, session);
  const reports: Report[] = [];
  const listed: object[] = [];
  let exit: number = EXIT.done;

  await withDatabaseUrl(url, async (database) => {
    for (const feed of feeds) {
      try {
        if (options.dryRun) listed.push(...(await listNew(session, feed, database, settings)));
        else await pullNew(session, feed, database, settings, reports);
      } catch (error) {
        // One supplier's fault does not keep the others' files out.
        if (session.signal.aborted || !(error instanceof SluiceError)) throw error;
        exit = Math.max(exit, showFailure(terminal, error));
      }
    }
  });
  if (terminal.json) terminal.printJson(options.dryRun ? listed : reports);
  if (url === undefined) noteEmbedded(session, reports);
  return Math.max(exit, reports.some(needsAttention) ? EXIT.failed : EXIT.done);
}

/** Adds to `reports` as it goes, since a later file may fail to download. */
async function pullNew(
  { terminal }: Session,
  feed: Feed,
  url: string,
  options: RunPullOptions,
  reports: Report[],
): Promise<void> {
  function show(report: Report): void {
    showReport(terminal, report);
    const at = reports.findIndex(({ id }) => id === report.id);
    reports[at < 0 ? reports.length : at] = report;
  }
  const { length } = reports;
  const all = await runPull(feed, url, options, async (file, load) => {
    const progress = new ProgressDisplay(terminal, file);
    const ended = await load(progress.update).finally(() => progress.stop());
    ended.forEach(show);
    return ended;
  });
  if (reports.length === length && !terminal.json && !terminal.quiet)
    terminal.print(`Nothing new for the feed ${feed.name}.`);
  all.filter((report) => !reports.includes(report)).forEach(show);
}

async function listNew({ terminal }: Session, feed: Feed, url: string, options: RunPullOptions): Promise<object[]> {
  const files = await runDryPull(feed, url, options);
  if (!terminal.json) {
    if (files.length === 0) terminal.print(`Nothing new for the feed ${feed.name}.`);
    for (const { name, address, size, mode } of files) {
      const details = [`feed ${feed.name}`, mode, ...(size === undefined ? [] : [formatSize(size)])];
      terminal.print(printable(`Would get ${name} (${details.join(', ')}) from ${address}`));
    }
  }
  return files.map((file) => ({ feed: feed.name, ...file, size: file.size ?? null }));
}
