// `npm run bench -- [--rows N] [--runs N] [--only SECTION,SECTION] [--chart FILE] [--postgres BIN_FOLDER]`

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
import { measureFloor, saveCopyData } from './floor.ts';
import { type HandlersResult, measureHandlers } from './handlers.ts';
import { measureHistory } from './history.ts';
import {
  type HandlersRun,
  handlersTable,
  historyTable,
  type Loads,
  loadsTable,
  modelTable,
  nightsTable,
  parsingTable,
  peersTable,
  refusalsTable,
  splittingTable,
  xmlToolsTable,
} from './markdown.ts';
import { inTurns } from './measure.ts';
import { estimate } from './model.ts';
import { measureNights, measureRefusals } from './nights.ts';
import type { ParsingResult } from './parsing.ts';
import { checkPeersAreInstalled, measurePeers } from './peers.ts';
import { SAMPLES } from './sample-documents.ts';
import { type BenchServer, SETTINGS, startServer } from './server.ts';
import type { SplittingResult } from './splitting.ts';

const SEED = 1;
const PARSING_MEGABYTES = 100;
const LOADERS = [1, 2, 4];
const MODEL_GIGABYTES = [2, 20, 200];

const { values } = parseArgs({
  options: {
    rows: { type: 'string', default: '20000000' },
    runs: { type: 'string', default: '3' },
    only: { type: 'string', default: 'parsing,peers,xml-tools,splitter,load,nights,refusals,history,handlers' },
    chart: { type: 'string' },
    postgres: { type: 'string' },
  },
});
const [rows, runs] = [Number(values.rows), Number(values.runs)];
const wants = (section: string): boolean => values.only.split(',').includes(section);

if (wants('peers')) checkPeersAreInstalled();
const scratch = mkdtempSync(join(tmpdir(), 'xmlsluice-bench-'));
const server = await startServer(scratch, values.postgres);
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
  if (wants('peers')) console.log(peersTable(await measurePeers(scratch, rows / 4, SEED, runs)));
  if (wants('xml-tools')) console.log(xmlToolsTable(await resultOf('bench/xml-tools.js', scratch, runs)));
  if (wants('refusals')) console.log(refusalsTable(await measureRefusals(server, scratch, runs)));
  if (wants('nights')) {
    const files = [
      await generate('RCS_R_F_170101_00011.zip', refreshXml, rows / 5),
      await generate('RCS_R_F_170102_00012.zip', nextRefreshXml, rows / 5),
      await generate('RCS_R_F_170103_00013.zip', refreshXml, rows / 5, SEED + 2),
    ];
    console.log(nightsTable(await measureNights(server, scratch, files, runs), rows / 5));
  }
  if (!['splitter', 'load', 'history', 'handlers'].some(wants)) return;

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
  if (wants('history')) {
    const next = await generate('RCS_R_F_170102_00003.zip', nextRefreshXml, rows);
    console.log(historyTable(await measureHistory(server, scratch, [full, next], runs)));
  }
  const handlers = wants('handlers') && (await measureRoutes(server, full, tenth));
  if (handlers) console.log(handlersTable(handlers));
  if (!splitting || !loads || !handlers) return;

  const [firstNight, nextNight] = handlers.slice(-2);
  const measured = { xmlBytes: full.bytes, rows, splitterCpuSeconds: splitting.splitCpu };
  for (const night of [firstNight, nextNight])
    console.log(
      modelTable(
        night.night,
        MODEL_GIGABYTES.map((gigabytes) => estimate(gigabytes, { ...measured, handlers: night })),
      ),
    );
  const bars = [
    { label: 'PostgreSQL alone (the floor)', ...loads.floor },
    { label: 'The first night', ...loads.full },
    { label: 'The same on the handlers', ...firstNight },
    { label: 'The next night, 1% changed', ...loads.nextNight },
    { label: 'The same on the handlers', ...nextNight },
  ];
  if (values.chart)
    writeFileSync(values.chart, chartOf(`${formatCount(rows)} RCS rows, from zip to indexed and live`, bars));
}

async function generate(name: string, xml: typeof refreshXml, count: number, seed = SEED): Promise<Workload> {
  const [path, tally] = [join(scratch, name), emptyTally()];
  await writeZip(path, xml(count, seed, tally));
  return { path, ...tally };
}

async function measureLoads(database: BenchServer, full: Workload, tenth: Workload): Promise<Loads> {
  const change = await generate('RCS_U_F_170102_00003.zip', updateXml, rows);
  const next = await generate('RCS_R_F_170102_00003.zip', nextRefreshXml, rows);
  const small = await inTurns(runs, {
    tenth: () => measureFirstNight(database, tenth),
    baseline: () => measureBaseline(database, tenth),
  });
  let copyData: string[] | undefined;
  // Each load starts from the rows that the one before has left.
  const nights = await inTurns(runs, {
    full: () => measureFirstNight(database, full),
    async floor() {
      copyData ??= await saveCopyData(database, scratch);
      return measureFloor(database, copyData, full);
    },
    nextNight: () => measureCommand(database, next),
    async update() {
      await measureCommand(database, full);
      return measureCommand(database, change);
    },
  });
  return { ...nights, ...small };
}

/** The last two runs are the full size's first night and its next. */
async function measureRoutes(database: BenchServer, full: Workload, small: Workload): Promise<HandlersRun[]> {
  async function firstNight(file: Workload, loaders: number): Promise<HandlersResult> {
    await database.sql`drop table if exists rcs_flow`;
    return measureHandlers(database, file, loaders);
  }
  const sweep: HandlersRun[] = [];
  for (const loaders of LOADERS) {
    const { result } = await inTurns(runs, { result: () => firstNight(small, loaders) });
    sweep.push({ ...result, night: 'First', loaders, rows: rows / 10 });
  }
  const next = await generate('RCS_R_F_170104_00005.zip', nextRefreshXml, rows);
  const loaders = Math.max(...LOADERS);
  const nights = await inTurns(runs, {
    First: () => firstNight(full, loaders),
    Next: () => measureHandlers(database, next, loaders),
  });
  return [...sweep, ...Object.entries(nights).map(([night, result]) => ({ ...result, night, loaders, rows }))];
}
