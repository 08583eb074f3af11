import { SHORT_ID_LENGTH } from '../../lib/load/find.ts';
import type { CheckResult, Problem } from '../../lib/report.ts';
import { type Counts, type Report, totalRows, type WriteCounts } from '../../lib/report.ts';
import { describeProblem } from '../../lib/rows/reject.ts';
import { formatCount, plural } from '../../lib/text.ts';
import type { Repair } from '../../lib/xml/rewrite.ts';
import { REPAIRS } from '../../lib/xml/rewrite.ts';
import { changesAsText } from './change-lines.ts';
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
export function showReport(terminal: Terminal, report: Report, flags = ''): void {
  const { id, file, feed, state, reason, mode, problems, rejected, checks = [], dryRun } = report;
  for (const warning of report.warnings) terminal.warn(warning);
  // What the suggested commands need to find the load.
  const target = id.slice(0, SHORT_ID_LENGTH) + flags;
  const more = dryRun ? '' : `\`xmlsluice rejects ${target}\` lists them, and with --xml writes them out to fix.`;
  const prefix = dryRun ? 'Dry run: ' : '';
  if (state === 'failed') {
    showProblems(terminal, file, problems);
    terminal.error(`${prefix}Failed: ${reason?.startsWith(file) ? '' : `${file}: `}${reason}`);
    terminal.note(`The live tables are as they were.${rejected > 0 && more ? ` The rejects are kept: ${more}` : ''}`);
    return;
  }
  for (const problem of problems.slice(0, PROBLEMS_WHEN_PUBLISHED))
    terminal.warn(`Rejected ${describeProblem(file, problem)}`);
  // Records that were left out, and a load that is held, are reported even under --quiet.
  if (rejected > 0) terminal.error(`${plural(rejected, 'record was', 'records were')} rejected. ${more}`.trim());
  if (state === 'held') {
    terminal.error(`${prefix}Held: ${file} (feed ${feed}): ${reason}`);
    showFailedChecks(terminal, checks);
    if (!dryRun)
      terminal.error(
        `The live tables are as they were. \`xmlsluice changes ${target}\` shows what it would do. ` +
          `Publish it with \`xmlsluice approve ${target}\`, or drop it with \`xmlsluice discard ${target}\`.`,
      );
  }
  if (terminal.json || terminal.quiet) return;
  if (state === 'published') {
    const rows = plural(totalRows(report), 'row');
    const done = dryRun
      ? `Dry run: ${file} (feed ${feed}) would be published: ${rows}`
      : `${DONE[mode]} ${file} (feed ${feed}): ${rows} in ${formatDuration(secondsOf(report))}`;
    terminal.print(done, 'green');
  } else if (state !== 'held') {
    terminal.print(`${prefix}${state === 'waiting' ? 'Waiting' : 'Skipped'}: ${file}: ${reason ?? state}`, 'yellow');
    return;
  }
  // Where every row is simply new, that goes without saying.
  const isPlain =
    !dryRun && report.tables.every(({ rows, added, changed, removed }) => added === rows && changed + removed === 0);
  showCounts(terminal, report, isPlain ? [] : report.tables.map(describeWrites));
  if (!dryRun) return;
  for (const { name, found } of checks.filter(({ passed }) => passed)) terminal.print(`  Passed: ${name} (${found})`);
  for (const page of dryRun.sample) {
    terminal.print(`Some of the changes to ${page.table}:`, 'dim');
    for (const line of changesAsText(page)) terminal.print(line);
  }
  terminal.print('Nothing was changed.', 'dim');
}

export function showFailedChecks(terminal: Terminal, checks: CheckResult[]): void {
  for (const { name, found, rows } of checks.filter(({ passed }) => !passed)) {
    terminal.error(`  ${name}: ${found}`);
    for (const row of rows) terminal.error(`    ${row}`);
  }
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
