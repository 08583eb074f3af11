// What `approve` and `discard` share.

import type { Verdict } from '../lib/load/held.ts';
import { withDatabaseUrl } from '../lib/local/database-url.ts';
import { runVerdict } from '../lib/local/run-verdict.ts';
import { needsAttention } from '../lib/report.ts';
import type { DatabaseOptions } from './database-options.ts';
import { chosenUrl } from './database-options.ts';
import { showReport } from './output/summary.ts';
import type { Session } from './session.ts';
import { EXIT } from './session.ts';
import type { StackOptions } from './stack.ts';
import { openStack, waitingFor, wantsStack } from './stack.ts';

export type VerdictFlags = DatabaseOptions & StackOptions;

export async function giveVerdict(
  verdict: Verdict,
  session: Session,
  options: VerdictFlags,
  reference: string | undefined,
): Promise<number> {
  const { terminal, signal } = session;
  const url = chosenUrl(options, session);
  const isStack = wantsStack(options, session);
  const reports = isStack
    ? await (await openStack(options, session)).settle(verdict, reference, waitingFor(options, session))
    : await withDatabaseUrl(url, (database) =>
        runVerdict(verdict, reference, database, { timeoutSeconds: options.timeout, signal }),
      );
  for (const report of reports) showReport(terminal, report, isStack ? ' --stack' : '');
  if (terminal.json) terminal.printJson(reports);
  const isDone = reports[0].state === (verdict === 'approve' ? 'published' : 'skipped');
  return isDone && !reports.some(needsAttention) ? EXIT.done : EXIT.failed;
}
