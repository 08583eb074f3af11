// `npm run bench -- [--rows N] [--runs N] [--only parsing,splitter,load,handlers] [--chart FILE]`
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { cpus, tmpdir, totalmem } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { interruption } from '../cli/interruption.ts';
import { emptyTally, nextRefreshXml, refreshXml, updateXml, writeZip } from '../demo/rcs-generator.ts';
import { formatSize } from '../lib/size.ts';
import { formatCount } from '../lib/text.ts';
import { chartOf } from './chart.ts';
import { resultOf } from './child.ts';
import { measureBaseline, measureCommand, measureFirstNight, type Workload } from './command.ts';
import { SAMPLES } from './documents.ts';
import { measureFloor, saveCopyData } from './floor.ts';
import { type HandlersResult, measureHandlers } from './handlers.ts';
import { medians } from './measure.ts';
import { estimate } from './model.ts';
import type { ParsingResult } from './parsing.ts';
import { type BenchServer, SETTINGS, startServer } from './server.ts';
import type { SplittingResult } from './splitting.ts';
import {
  type HandlersRun,
  handlersTable,
  type Loads,
  loadsTable,
  modelTable,
  parsingTable,
  splittingTable,
} from './tables.ts';

const SEED = 1;
const PARSING_MEGABYTES = 100;
const LOADERS = [1, 2, 4];

const { values } = parseArgs({
  options: {
    rows: { type: 'string', default: '20000000' },
    runs: { type: 'string', default: '3' },
    only: { type: 'string', default: 'parsing,splitter,load,handlers' },
    chart: { type: 'string' },
  },
});
const [rows, runs] = [Number(values.rows), Number(values.runs)];
const wants = (section: string): boolean => values.only.split(',').includes(section);

const scratch = mkdtempSync(join(tmpdir(), 'xmlsluice-bench-'));
const server = await startServer(scratch);
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
interruption().signal.addEventListener('abort', () => server.stop().finally(() => process.exit(130)));
await main().finally(() => server.stop());

async function main(): Promise<void> {
  const [{ version }] = await server.sql`select current_setting('server_version') as version`;
  console.log(
    `${cpus().length} cores of ${cpus()[0].model.trim()}, ${formatSize(totalmem())}, Node ${process.version}`,
  );
  console.log(`PostgreSQL ${version} with ${JSON.stringify(SETTINGS)}. Medians of ${runs}.\n`);

  if (wants('parsing')) {
    const results: ParsingResult[] = [];
    for (const shape of Object.keys(SAMPLES))
      results.push(await resultOf('bench/parsing.js', shape, PARSING_MEGABYTES, runs));
    console.log(parsingTable(results));
  }
  if (!['splitter', 'load', 'handlers'].some(wants)) return;

  const full = await generate('RCS_R_F_170101_00002.zip', refreshXml, rows);
  const tenth = await generate('RCS_R_F_170101_00001.zip', refreshXml, rows / 10);
  console.log(
    `${formatCount(full.rows)} rows: ${formatSize(full.bytes)} of XML in ${formatSize(statSync(full.path).size)}.\n`,
  );
  const splitting =
    wants('splitter') &&
    (await resultOf<SplittingResult>('bench/splitting.js', full.path, full.bytes, full.flows, runs));
  if (splitting) console.log(splittingTable(splitting));
  const loads = wants('load') && (await measureLoads(server, full, tenth));
  if (loads) console.log(loadsTable(loads, rows));
  const handlers = wants('handlers') && (await measureRoutes(server, full, tenth));
  if (handlers) console.log(handlersTable(handlers));
  if (!splitting || !loads || !handlers) return;

  const widest = handlers[handlers.length - 1];
  const measured = { xmlBytes: full.bytes, rows, splitterCpuSeconds: splitting.splitCpu, handlers: widest };
  console.log(modelTable([2, 20, 200].map((gigabytes) => estimate(gigabytes, measured))));
  const bars = [
    { label: 'PostgreSQL alone (the floor)', ...loads.floor },
    { label: 'The first night', ...loads.full },
    { label: 'The next night, 1% changed', ...loads.nextNight },
    { label: `The same on the handlers, ${widest.loaders} loaders`, ...widest },
  ];
  if (values.chart)
    writeFileSync(values.chart, chartOf(`${formatCount(rows)} RCS rows, from zip to indexed and live`, bars));
}

async function generate(name: string, xml: typeof refreshXml, count: number, seed = SEED): Promise<Workload> {
  const [path, tally] = [join(scratch, name), emptyTally()];
  await writeZip(path, xml(count, seed, tally));
  return { path, ...tally };
}

async function repeated<T extends object>(measure: () => Promise<T>): Promise<T> {
  const results: T[] = [];
  for (let run = 0; run < runs; run++) results.push(await measure());
  return medians(results);
}

async function measureLoads(database: BenchServer, full: Workload, small: Workload): Promise<Loads> {
  const change = await generate('RCS_U_F_170102_00003.zip', updateXml, rows);
  const next = await generate('RCS_R_F_170102_00003.zip', nextRefreshXml, rows);
  const other = await generate('RCS_R_F_170103_00004.zip', refreshXml, rows, SEED + 2);
  const tenth = await repeated(() => measureFirstNight(database, small));
  const baseline = await repeated(() => measureBaseline(database, small));
  const rounds: Omit<Loads, 'tenth' | 'baseline'>[] = [];
  let copyData: string[] | undefined;
  // The loads and their floor take turns, so that a noisy minute hurts them alike.
  for (let run = 0; run < runs; run++) {
    const first = await measureFirstNight(database, full);
    copyData ??= await saveCopyData(database, scratch);
    const floor = await measureFloor(database, copyData, full);
    const nextNight = await measureCommand(database, next);
    // Back to the first night's rows, which the update is for.
    await measureCommand(database, full);
    const update = await measureCommand(database, change);
    rounds.push({ full: first, floor, nextNight, update, allChanged: await measureCommand(database, other) });
  }
  const over = <K extends keyof (typeof rounds)[number]>(key: K): Loads[K] =>
    medians(rounds.map((round) => round[key])) as Loads[K];
  return {
    full: over('full'),
    floor: over('floor'),
    nextNight: over('nextNight'),
    allChanged: over('allChanged'),
    update: over('update'),
    tenth,
    baseline,
  };
}

/** Each run is the next night's sync, on the rows that the command has loaded. */
async function measureRoutes(database: BenchServer, full: Workload, small: Workload): Promise<HandlersRun[]> {
  const results: HandlersRun[] = [];
  async function measure(file: Workload, count: number, loaderCounts: number[]): Promise<void> {
    const next = await generate('RCS_R_F_170104_00005.zip', nextRefreshXml, count);
    async function bothNights(loaders: number): Promise<HandlersResult> {
      await measureFirstNight(database, file);
      return measureHandlers(database, next, loaders);
    }
    for (const loaders of loaderCounts)
      results.push({ ...(await repeated(() => bothNights(loaders))), loaders, rows: count });
  }
  await measure(small, rows / 10, LOADERS);
  await measure(full, rows, LOADERS.slice(-1));
  return results;
}
