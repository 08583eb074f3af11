import { LoadError } from '../../lib/errors.ts';
import type { Problem } from '../../lib/report.ts';
import { MAX_PROBLEMS, totalRows } from '../../lib/report.ts';
import { type FileOptions, rowsOfInput, withInput } from '../file-options.ts';
import { ProgressDisplay } from '../output/progress-bar.ts';
import { showCounts, showProblems } from '../output/summary.ts';
import { EXIT, type Session } from '../session.ts';

export function run(session: Session, options: FileOptions, path: string): Promise<number> {
  const { terminal } = session;
  return withInput(path, options, session, async (input) => {
    const { feed, file } = await rowsOfInput(input, options, session);
    const { counts } = file;
    const progress = new ProgressDisplay(terminal, input.name);
    const problems: Problem[] = [];
    let reason: string | null = null;
    try {
      for await (const { rejects } of file.chunks()) {
        for (const { xml, context, ...problem } of rejects.slice(0, MAX_PROBLEMS - problems.length))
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
    if (terminal.json)
      terminal.printJson({
        file: input.name,
        feed: feed.name,
        ok: reason === null,
        reason,
        ...counts,
        warnings,
        problems,
      });
    else if (!terminal.quiet) {
      terminal.print(`Checked ${input.name} (feed ${feed.name})`, reason === null ? 'green' : 'red');
      showCounts(terminal, counts);
    }
    return reason === null ? EXIT.done : EXIT.failed;
  });
}
