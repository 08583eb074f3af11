import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { packageRoot } from '../lib/feed/feed-files.ts';

export interface Finished {
  /** Seconds: on the clock, and on the cores for all its threads. */
  wall: number;
  cpu: number;
  stdout: string;
  stderr: string;
}

const run = promisify(execFile);

export function built(script: string): string {
  return join(packageRoot(), 'dist', script);
}

/** Runs a fresh process, so that no measurement inherits another's heap or compiled code. `redirection` is for its output. */
export async function runTimed(command: string[], redirection = ''): Promise<Finished> {
  const script = `set -o pipefail; LC_NUMERIC=C TIMEFORMAT='%R %U %S'; { time "$@"; } ${redirection}`;
  const { stdout, stderr } = await run('bash', ['-c', script, 'bash', ...command]);
  const lines = stderr.trim().split('\n');
  const [wall, user, system] = (lines.pop() as string).split(' ').map(Number);
  return { wall, cpu: user + system, stdout, stderr: lines.join('\n') };
}

export async function runXmlsluice(args: string[], redirection?: string): Promise<Finished & { peakBytes: number }> {
  const hook = pathToFileURL(built('bench/print-peak-memory.js')).href;
  const finished = await runTimed([process.execPath, '--import', hook, built('cli/main.js'), ...args], redirection);
  return { ...finished, peakBytes: Number(finished.stderr.split('\n').at(-1)) };
}

export function runScript(script: string, ...args: (string | number)[]): Promise<Finished> {
  return runTimed([process.execPath, built(script), ...args.map(String)]);
}

export async function resultOf<T>(script: string, ...args: (string | number)[]): Promise<T> {
  return JSON.parse((await runScript(script, ...args)).stdout);
}
