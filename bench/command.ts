import type { Generated } from '../demo/rcs-generator.ts';
import type { Report } from '../lib/report.ts';
import { runScript, runXmlsluice } from './child.ts';
import type { Stages } from './floor.ts';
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
export async function measureCommand(server: BenchServer, file: Workload, feed = 'rcs'): Promise<LoadResult> {
  await settle(server);
  const walSince = await markWal(server);
  const args = ['load', file.path, '--feed', feed, '--db', server.url, '--force', '--json'];
  const { wall, stdout, peakBytes } = await runXmlsluice(args);
  const walBytes = await walSince();
  await checkRows(server, 'rcs_flow', file);
  return { total: wall, walBytes, peakBytes, ...stagesOf(JSON.parse(stdout)[0]) };
}

/** A load into a database that does not have the table. */
export async function measureFirstNight(server: BenchServer, file: Workload, feed?: string): Promise<LoadResult> {
  await server.sql`drop table if exists rcs_flow`;
  // A first night would clear away the changes that the last sync kept, which is no part of its own cost.
  await server.sql`truncate xmlsluice.changed_rows`.catch(() => {});
  return measureCommand(server, file, feed);
}

export async function measureBaseline(server: BenchServer, file: Workload): Promise<{ total: number }> {
  await settle(server);
  const { wall: total } = await runScript('bench/baseline.js', file.path, server.url);
  await checkRows(server, 'baseline', file);
  await server.sql`drop table baseline`;
  return { total };
}
