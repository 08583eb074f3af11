import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { packageRoot } from '../lib/feed/feed-files.ts';

export function built(script: string): string {
  return join(packageRoot(), 'dist', script);
}

/** Runs Node in a fresh process, so that no measurement inherits another's heap or compiled code. */
export function runNode(...args: (string | number)[]): Promise<{ stdout: string; stderr: string }> {
  return promisify(execFile)(process.execPath, args.map(String));
}

export async function resultOf<T>(script: string, ...args: (string | number)[]): Promise<T> {
  return JSON.parse((await runNode(built(script), ...args)).stdout);
}
