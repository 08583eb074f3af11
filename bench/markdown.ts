// The benchmark's results as Markdown.

import { MB } from '../lib/size.ts';
import { formatCount } from '../lib/text.ts';
import type { LoadResult } from './command.ts';
import type { Stages } from './floor.ts';
import type { HandlersResult } from './handlers.ts';
import type { HistoryResult } from './history.ts';
import type { Estimate } from './model.ts';
import type { Nights, Refusals } from './nights.ts';
import { REFUSAL_ROWS } from './nights.ts';
import type { ParsingResult } from './parsing.ts';
import type { CommandResult, Peers } from './peers.ts';
import type { SplittingResult } from './splitting.ts';
import type { XmlToolsResult } from './xml-tools.ts';

export interface Loads {
  full: LoadResult;
  floor: Stages;
  nextNight: LoadResult;
  update: LoadResult;
  tenth: LoadResult;
  baseline: { total: number };
}

export interface HandlersRun extends HandlersResult {
  night: string;
  loaders: number;
  rows: number;
}

const seconds = (value: number): string => `${value.toFixed(value < 1 ? 2 : 1)} s`;
const megabytes = (bytes: number): string => `${formatCount(bytes / MB)} MB`;
const milliseconds = (...values: (number | undefined)[]): string =>
  values.flatMap((value) => (value === undefined ? [] : `${value.toFixed(value < 10 ? 1 : 0)} ms`)).join(', ');
const dollars = (value: number): string => `$${value.toFixed(value < 0.1 ? 4 : 2)}`;
const percent = (share: number): string => `${Math.round(100 * share)}%`;

function table(head: string[], rows: string[][]): string {
  const line = (cells: string[]): string => `| ${cells.join(' | ')} |\n`;
  return [head, head.map((_, index) => (index === 0 ? '---' : '---:')), ...rows].map(line).join('');
}

export function parsingTable(results: ParsingResult[]): string {
  const rows = results.map(({ name, sax, xmlsluice }) => [
    name,
    `${sax.toFixed(0)} MB/s`,
    `${xmlsluice.toFixed(0)} MB/s`,
    (xmlsluice / sax).toFixed(1),
  ]);
  return table(['Document', 'sax, doing nothing', 'XML to COPY bytes', 'Ratio'], rows);
}

export function peersTable({ xmllint, check, csv, jsonl, parquet, bzip2, checkBzip2 }: Peers): string {
  const row = (name: string, { wall, cpu, peakBytes }: CommandResult, ratio?: number): string[] => [
    name,
    seconds(wall),
    seconds(cpu),
    peakBytes ? megabytes(peakBytes) : '',
    ratio?.toFixed(2) ?? '',
  ];
  const exports = Object.entries({ csv, jsonl, parquet });
  return table(
    ['', 'Wall time', 'CPU time', 'Peak memory', 'Ratio'],
    [
      row('`xmllint --stream --noout`', xmllint),
      row('`check`', check, check.cpu / xmllint.cpu),
      ...exports.map(([format, result]) => row(`\`export --format ${format}\``, result, result.cpu / xmllint.cpu)),
      row('`bzip2 -dc`', bzip2),
      row('`check` of the bzip2 file', checkBzip2, checkBzip2.wall / bzip2.wall),
    ],
  );
}

export function xmlToolsTable(result: XmlToolsResult): string {
  const rows = Object.entries(result).map(([tool, speed]) => [
    `\`${tool}\``,
    formatCount(Number(speed.toPrecision(2))),
  ]);
  return table(['Tool', 'Records a second'], rows);
}

export function splittingTable({ inflate, split, splitCpu }: SplittingResult): string {
  return table(
    ['Inflate alone', 'Inflate, CRC, cut and compress', 'Ratio', 'CPU time of the latter'],
    [[seconds(inflate), seconds(split), (split / inflate).toFixed(1), seconds(splitCpu)]],
  );
}

export function historyTable({ first, next, firstWithout, nextWithout }: HistoryResult): string {
  type Cost = Pick<LoadResult, 'total' | 'walBytes'>;
  const less = (a: Cost, b: Cost): Cost => ({ total: a.total - b.total, walBytes: a.walBytes - b.walBytes });
  const row = (name: string, one: Cost, two: Cost): string[] => [
    name,
    ...[seconds(one.total), seconds(two.total), (two.total / one.total).toFixed(2)],
    ...[megabytes(one.walBytes), megabytes(two.walBytes), (two.walBytes / one.walBytes).toFixed(2)],
  ];
  return table(
    ['RCS with a key', 'First night', 'Next night, 1% changed', 'Ratio', 'First log', 'Next log', 'Ratio'],
    [
      row('With `history`', first, next),
      row('Without', firstWithout, nextWithout),
      row("The history's part", less(first, firstWithout), less(next, nextWithout)),
    ],
  );
}

export function nightsTable({ first, edited, ownColumn, keyless, allChanged }: Nights, rows: number): string {
  const nights: [string, LoadResult][] = [
    ['The first night', first],
    ['1% changed, after an edit by hand', edited],
    ["1% changed, after a write to the user's column", ownColumn],
    ['1% changed, with no key of any kind', keyless],
    ['Every row changed', allChanged],
  ];
  return table(
    [`${formatCount(rows)} rows`, 'Total', 'Copy', 'Publish', 'Peak memory', 'Write-ahead log', 'Ratio'],
    nights.map(([name, { total, copy, publish, peakBytes, walBytes }]) => [
      name,
      ...[total, copy, publish].map(seconds),
      ...[peakBytes, walBytes].map(megabytes),
      (total / first.total).toFixed(2),
    ]),
  );
}

export function refusalsTable({ none, some }: Refusals): string {
  return table(
    ['Rows', 'None refused', '1% refused', 'Ratio'],
    [[formatCount(REFUSAL_ROWS), seconds(none.total), seconds(some.total), (some.total / none.total).toFixed(1)]],
  );
}

export function loadsTable({ full, floor, nextNight, update, tenth, baseline }: Loads, rows: number): string {
  const load = (name: string, { total, copy, index, publish, peakBytes, walBytes }: LoadResult): string[] => [
    name,
    ...[total, copy, index, publish].map(seconds),
    megabytes(peakBytes),
    megabytes(walBytes),
  ];
  const times = table(
    ['', 'Total', 'Copy', 'Index', 'Publish', 'Peak memory', 'Write-ahead log'],
    [
      [`Floor, ${formatCount(rows)} rows`, ...[floor.total, floor.copy, floor.index].map(seconds), '', '', ''],
      load(`\`xmlsluice load\`, ${formatCount(rows)} rows`, full),
      load('The next night, 1% changed', nextNight),
      load('An update of 1% of the flows', update),
      load(`\`xmlsluice load\`, ${formatCount(rows / 10)} rows`, tenth),
      [`sax and INSERT, ${formatCount(rows / 10)} rows`, seconds(baseline.total), '', '', '', '', ''],
    ],
  );
  const ratios: [string, number][] = [
    ['Load against the floor', full.total / floor.total],
    ['The next night against the floor', nextNight.total / floor.total],
    ["Its write-ahead log against the first night's", nextNight.walBytes / full.walBytes],
    ['sax and INSERT against the load', baseline.total / tenth.total],
    ['Update against the full load', update.total / full.total],
    ['Time per row, full size against a tenth', full.total / tenth.total / 10],
    ['Peak memory, full size against a tenth', full.peakBytes / tenth.peakBytes],
  ];
  return `${times}\n${table(
    ['', 'Ratio'],
    ratios.map(([name, ratio]) => [name, ratio.toFixed(2)]),
  )}`;
}

export function handlersTable(runs: HandlersRun[]): string {
  const figures: [string, (run: HandlersRun) => string][] = [
    ['Loaders', (run) => String(run.loaders)],
    ['Rows', (run) => formatCount(run.rows)],
    ['Upload to report', (run) => seconds(run.total)],
    ['Copy, index, publish', (run) => [run.copy, run.index, run.publish].map(seconds).join(', ')],
    ['Messages', (run) => `${formatCount(run.messages)}, ${megabytes(run.messageBytes)}`],
    [
      'Time in splitter, loaders, publisher',
      (run) => [run.splitterSeconds, run.loaderSeconds, run.publisherSeconds].map(seconds).join(', '),
    ],
    [
      'Peak memory of each',
      (run) => [run.splitterBytes, run.loaderBytes, run.publisherBytes].map(megabytes).join(', '),
    ],
    ['Look-up before the load, median', (run) => milliseconds(run.idleMedian)],
    ['Look-up during it: median, 99%, worst', (run) => milliseconds(run.median, run.p99, run.worst)],
  ];
  return table(
    ['Night', ...runs.map(({ night }) => night)],
    figures.map(([name, format]) => [name, ...runs.map(format)]),
  );
}

export function modelTable(night: string, estimates: Estimate[]): string {
  const minutes = (value: number): string => `${(value / 60).toFixed(1)} min`;
  const figures: [string, (estimate: Estimate) => string][] = [
    ['Upload to live', (each) => minutes(each.totalSeconds)],
    [
      'Split, copy, publish',
      (each) => [each.splitSeconds, each.copySeconds, each.publishSeconds].map(minutes).join(', '),
    ],
    ["Splitter's share of its time limit", (each) => percent(each.splitterShare)],
    ["Publisher's share of its time limit", (each) => percent(each.publisherShare)],
    ['Lambda', (each) => dollars(each.lambda)],
    ['SQS and S3 requests', (each) => dollars(each.requests)],
    ['Aurora capacity', (each) => dollars(each.auroraCapacity)],
    ['Aurora I/O', (each) => dollars(each.auroraIo)],
    ['Cost of one load', (each) => dollars(each.lambda + each.requests + each.auroraCapacity + each.auroraIo)],
  ];
  return table(
    [`${night} night`, ...estimates.map(({ gigabytes }) => `${gigabytes} GB of XML`)],
    figures.map(([name, format]) => [name, ...estimates.map(format)]),
  );
}
