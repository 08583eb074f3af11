import { pathToFileURL } from 'node:url';
import type { Generated } from '../demo/rcs-generator.ts';
import type { Report } from '../lib/report.ts';
import { built, runNode } from './child.ts';
import type { Stages } from './floor.ts';
import { timed } from './measure.ts';
import { type BenchServer, checkRows, markWal, settle } from './server.ts';

/** A generated file, and what the live table must hold once it is loaded. */
export interface Workload extends Generated {
  path: string;
}

export interface LoadResult extends Stages {
  publish: number;
  peakBytes: number;
  walBytes: number;
}

export function stagesOf({
  seconds: { copy = 0, index = 0, publish = 0 },
}: Report): Omit<LoadResult, 'total' | 'peakBytes' | 'walBytes'> {
  return { copy, index, publish };
}

/** `xmlsluice load`, from the start of the process to its end. */
export async function measureCommand(server: BenchServer, file: Workload): Promise<LoadResult> {
  await settle(server);
  const walSince = await markWal(server);
  const hook = pathToFileURL(built('bench/peak-memory.js')).href;
  let output = { stdout: '', stderr: '' };
  const total = await timed(async () => {
    output = await runNode(
      '--import',
      hook,
      built('cli/main.js'),
      'load',
      file.path,
      '--feed',
      'rcs',
      '--db',
      server.url,
      '--force',
      '--json',
    );
  });
  const walBytes = await walSince();
  await checkRows(server, 'rcs_flow', file);
  return {
    total,
    walBytes,
    ...stagesOf(JSON.parse(output.stdout)[0]),
    peakBytes: Number(output.stderr.trim().split('\n').at(-1)),
  };
}

/** A load into a database that does not have the table. */
export async function measureFirstNight(server: BenchServer, file: Workload): Promise<LoadResult> {
  await server.sql`drop table if exists rcs_flow`;
  return measureCommand(server, file);
}

export async function measureBaseline(server: BenchServer, file: Workload): Promise<{ total: number }> {
  await settle(server);
  const total = await timed(() => runNode(built('bench/baseline.js'), file.path, server.url));
  await checkRows(server, 'baseline', file);
  await server.sql`drop table baseline`;
  return { total };
}
