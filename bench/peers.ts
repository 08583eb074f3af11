// The commands that need no database, against the native programs that do the nearest thing.
import { spawnSync } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { emptyTally, refreshXml } from '../demo/rcs-generator.ts';
import { runTimed, runXmlsluice } from './child.ts';
import { inTurns, mustEqual } from './measure.ts';

export interface CommandResult {
  wall: number;
  cpu: number;
  peakBytes?: number;
}

export type Peers = Record<'xmllint' | 'check' | 'csv' | 'jsonl' | 'parquet' | 'bzip2' | 'checkBzip2', CommandResult>;

const DISCARD = '>/dev/null';

/** Call it first, so that a long run does not end for want of one. */
export function checkPeersAreInstalled(): void {
  if (['xmllint', 'bzip2'].some((program) => spawnSync(program, ['--help']).error))
    throw new Error('The section "peers" needs xmllint and bzip2. Install them, or leave it out with --only.');
}

export async function measurePeers(folder: string, rows: number, seed: number, runs: number): Promise<Peers> {
  const [xml, tally] = [join(folder, 'RCS_R_F_170101_00001.xml'), emptyTally()];
  await writeFile(xml, refreshXml(rows, seed, tally));
  await runTimed(['bzip2', '--keep', xml]);

  async function check(file: string): Promise<CommandResult> {
    const result = await runXmlsluice(['check', file, '--feed', 'rcs', '--json']);
    mustEqual('The count of checked rows', JSON.parse(result.stdout).tables[0].rows, tally.rows);
    return result;
  }
  const exportAs = (format: string): string[] => ['export', xml, '--feed', 'rcs', '--format', format];
  // xmllint writes nothing, so the timed runs do not pay for a pipe either.
  for (const [format, lines] of Object.entries({ csv: tally.rows + 1, jsonl: tally.rows }))
    mustEqual(`The count of ${format} lines`, (await runXmlsluice(exportAs(format), '| wc -l')).stdout.trim(), lines);

  return inTurns<Peers>(runs, {
    xmllint: () => runTimed(['xmllint', '--stream', '--noout', xml]),
    check: () => check(xml),
    csv: () => runXmlsluice(exportAs('csv'), DISCARD),
    jsonl: () => runXmlsluice(exportAs('jsonl'), DISCARD),
    async parquet() {
      const result = await runXmlsluice([...exportAs('parquet'), '--out', folder]);
      mustEqual('The count of Parquet rows', await countRows(join(folder, 'rcs_flow.parquet')), tally.rows);
      return result;
    },
    bzip2: () => runTimed(['bzip2', '-dc', `${xml}.bz2`], DISCARD),
    checkBzip2: () => check(`${xml}.bz2`),
  });
}

async function countRows(file: string): Promise<unknown> {
  const duck = await (await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })).connect();
  return (await duck.runAndReadAll('select count(*) from read_parquet($1)', [file])).getRows()[0][0];
}
