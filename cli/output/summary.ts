import { SHORT_ID_LENGTH } from '../../lib/load/find.ts';
import { type Counts, type Report, totalRows, type WriteCounts } from '../../lib/report.ts';
import { describeProblem, type Problem } from '../../lib/rows/reject.ts';
import { formatCount, plural } from '../../lib/text.ts';
import type { Repair } from '../../lib/xml/rewrite.ts';
import { REPAIRS } from '../../lib/xml/rewrite.ts';
import type { Terminal } from './terminal.ts';
import { formatDuration, tabulate } from './text-layout.ts';

const DONE = { replace: 'Replaced the tables with', append: 'Appended', merge: 'Merged' };
const REPAIRED: Record<Repair, [one: string, many: string]> = {
  ampersands: ['bare ampersand', 'bare ampersands'],
  entities: ['HTML entity', 'HTML entities'],
  bytes: ['invalid byte', 'invalid bytes'],
};
const PROBLEMS_WHEN_PUBLISHED = 5;

export function secondsOf({ startedAt, endedAt }: Report): number {
  return ((endedAt === null ? Date.now() : Date.parse(endedAt)) - Date.parse(startedAt)) / 1000;
}

/** The closing summary of one load. */
export function showReport(terminal: Terminal, report: Report): void {
  const { id, file, feed, state, reason, mode, problems, rejected } = report;
  for (const warning of report.warnings) terminal.warn(warning);
  const more = `\`xmlsluice rejects ${id.slice(0, SHORT_ID_LENGTH)}\` lists them, and with --xml writes them out to fix.`;
  if (state === 'failed') {
    showProblems(terminal, file, problems);
    terminal.error(`Failed: ${reason?.startsWith(file) ? '' : `${file}: `}${reason}`);
    terminal.note(`The live tables are as they were.${rejected > 0 ? ` The rejects are kept: ${more}` : ''}`);
    return;
  }
  for (const problem of problems.slice(0, PROBLEMS_WHEN_PUBLISHED))
    terminal.warn(`Rejected ${describeProblem(file, problem)}`);
  // Records that were left out are reported even under --quiet.
  if (rejected > 0) terminal.error(`${plural(rejected, 'record was', 'records were')} rejected. ${more}`);
  if (terminal.json || terminal.quiet) return;
  if (state !== 'published') {
    terminal.print(`${state === 'waiting' ? 'Waiting' : 'Skipped'}: ${file}: ${reason ?? state}`, 'yellow');
    return;
  }
  terminal.print(
    `${DONE[mode]} ${file} (feed ${feed}): ${plural(totalRows(report), 'row')} in ${formatDuration(secondsOf(report))}`,
    'green',
  );
  // Where every row is simply new, that goes without saying.
  const isPlain = report.tables.every(({ rows, added, changed, removed }) => added === rows && changed + removed === 0);
  showCounts(terminal, report, isPlain ? [] : report.tables.map(describeWrites));
}

function describeWrites({ added, changed, removed }: WriteCounts): string {
  return `${formatCount(added)} added, ${formatCount(changed)} changed, ${formatCount(removed)} removed`;
}

export function showProblems(terminal: Terminal, file: string, problems: Problem[]): void {
  for (const problem of problems) terminal.error(describeProblem(file, problem));
}

export function showCounts(
  terminal: Terminal,
  { tables, records, loaded, rejected, filtered, mended, repaired, unchanged = 0 }: Counts & { unchanged?: number },
  remarks: string[] = [],
): void {
  for (const line of tabulate(
    tables.map(({ name, rows }, index) => [name, plural(rows, 'row'), remarks[index] ?? '']),
    '  ',
  ))
    terminal.print(line);
  const parts = [
    `${plural(records, 'record')}: ${formatCount(loaded)} accepted${unchanged > 0 ? ` (${formatCount(unchanged)} unchanged)` : ''}`,
    `${formatCount(rejected)} rejected`,
    ...(filtered > 0 ? [`${formatCount(filtered)} filtered out`] : []),
    ...(mended > 0 ? [`${plural(mended, 'forbidden character')} stripped or replaced`] : []),
    ...REPAIRS.flatMap((kind) => (repaired[kind] > 0 ? `${plural(repaired[kind], ...REPAIRED[kind])} repaired` : [])),
  ];
  terminal.print(`  ${parts.join(', ')}`, 'dim');
}
