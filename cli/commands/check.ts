import { LoadError } from '../../lib/errors.ts';
import { modeOfInput } from '../../lib/local/input.ts';
import type { Problem } from '../../lib/report.ts';
import { hasFailed, MAX_PROBLEMS, totalRows } from '../../lib/report.ts';
import { TableChecks } from '../../lib/rows/table-checks.ts';
import { type FileOptions, rowsOfInput, withInput } from '../file-options.ts';
import { ProgressDisplay } from '../output/progress-bar.ts';
import { showCounts, showFailedChecks, showProblems } from '../output/summary.ts';
import { EXIT, type Session } from '../session.ts';

export function run(session: Session, options: FileOptions, path: string): Promise<number> {
  const { terminal } = session;
  return withInput(path, options, session, async (input) => {
    const { feed, file } = await rowsOfInput(input, options, session);
    const { counts } = file;
    const progress = new ProgressDisplay(terminal, input.name);
    const problems: Problem[] = [];
    const tableChecks = new TableChecks(feed, modeOfInput(feed, input));
    let reason: string | null = null;
    try {
      for await (const chunk of file.chunks()) {
        tableChecks.add(chunk);
        for (const { xml, context, ...problem } of chunk.rejects.slice(0, MAX_PROBLEMS - problems.length))
          problems.push(problem);
        progress.update({
          stage: 'copying',
          rows: totalRows(counts),
          rejected: counts.rejected,
          fraction: file.fraction(),
        });
      }
    } catch (error) {
      if (!(error instanceof LoadError)) throw error;
      reason = error.message;
    } finally {
      progress.stop();
    }

    const { warnings } = file;
    for (const warning of warnings) terminal.warn(warning);
    showProblems(terminal, input.name, problems);
    if (reason !== null) terminal.error(`A load would fail: ${reason}`);
    const checks = reason === null ? [file.recordCount ?? [], tableChecks.results(counts)].flat() : [];
    if (hasFailed(checks)) terminal.error('A load would be held:');
    showFailedChecks(terminal, checks);
    const ok = reason === null && !hasFailed(checks);
    if (terminal.json)
      terminal.printJson({
        file: input.name,
        feed: feed.name,
        ok,
        reason,
        ...counts,
        warnings,
        problems,
        ...(checks.length > 0 && { checks }),
      });
    else if (!terminal.quiet) {
      terminal.print(`Checked ${input.name} (feed ${feed.name})`, ok ? 'green' : 'red');
      showCounts(terminal, counts);
    }
    return ok ? EXIT.done : EXIT.failed;
  });
}
