import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { packageRoot } from '../../lib/feed/feed-files.ts';

export const CLI = join(packageRoot(), 'dist/cli/main.js');

/** Starts the built command. `done` gives its exit code and all that it printed. */
export function startCli(args, { cwd, env, input = '', script = CLI } = {}) {
  const child = spawn(process.execPath, [script, ...args], { cwd, env: { ...process.env, ...env } });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output[stream] += text;
    });
  }
  child.stdin.on('error', () => {}).end(input);
  return { child, output, done: once(child, 'close').then(([code]) => ({ code, ...output })) };
}

export function runCli(args, options) {
  return startCli(args, options).done;
}
