import { recentLoads } from '../../lib/db/ledger/loads.ts';
import { reportOf } from '../../lib/db/ledger/reports.ts';
import { SHORT_ID_LENGTH } from '../../lib/load/find.ts';
import { type Report, totalRows } from '../../lib/report.ts';
import { formatCount } from '../../lib/text.ts';
import { type DatabaseOptions, withLedger } from '../database-options.ts';
import { secondsOf } from '../output/summary.ts';
import type { Colour } from '../output/terminal.ts';
import { formatDuration, tabulate } from '../output/text-layout.ts';
import { EXIT, type Session } from '../session.ts';
import { openStack, type StackOptions, wantsStack } from '../stack.ts';

interface Options extends DatabaseOptions, StackOptions {
  limit: number;
}

const COLOURS: Partial<Record<Report['state'], Colour>> = { failed: 'red', held: 'red', waiting: 'yellow' };

export async function run(session: Session, options: Options, feed?: string): Promise<number> {
  const { terminal } = session;
  const reports = await (wantsStack(options, session) ? fromStack : fromLedger)(session, options, feed);
  if (terminal.json) terminal.printJson(reports);
  else if (reports.length === 0) terminal.print(feed === undefined ? 'No loads yet.' : `No loads of the feed ${feed}.`);
  else {
    const [head, ...lines] = tabulate([
      ['LOAD', 'STARTED (UTC)', 'FEED', 'FILE', 'MODE', 'STATE', 'ROWS', 'REJECTS', 'TIME'],
      ...reports.map(cellsOf),
    ]);
    terminal.print(head, 'dim');
    for (const [index, { state, reason }] of reports.entries()) {
      terminal.print(lines[index], COLOURS[state]);
      if (reason !== null) terminal.print(`          ${reason}`, 'dim');
    }
  }
  return EXIT.done;
}

function cellsOf(report: Report): string[] {
  const { id, startedAt, feed, file, mode, state, rejected } = report;
  const counts = [formatCount(totalRows(report)), formatCount(rejected), formatDuration(secondsOf(report))];
  return [id.slice(0, SHORT_ID_LENGTH), startedAt.slice(0, 19).replace('T', ' '), feed, file, mode, state, ...counts];
}

async function fromLedger(session: Session, options: Options, feed: string | undefined): Promise<Report[]> {
  const reports: Report[] = [];
  await withLedger(options, session, async (sql) => {
    for (const load of await recentLoads(sql, feed, options.limit)) reports.push(await reportOf(sql, load));
  });
  return reports;
}

async function fromStack(session: Session, options: Options, feed: string | undefined): Promise<Report[]> {
  const reports: Report[] = [];
  for await (const report of (await openStack(options, session)).reports()) {
    if (report.feed === (feed ?? report.feed) && reports.push(report) >= options.limit) break;
  }
  return reports.sort((a, b) => Date.parse(b.startedAt) - Date.parse(a.startedAt));
}
