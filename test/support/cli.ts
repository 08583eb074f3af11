import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { vi } from 'vitest';
import { runProgram } from '../../cli/run-program.ts';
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

let lastCommand = Promise.resolve();

/**
 * `runCli` without the process, whose start costs more than most commands. It borrows this process's folder, environment
 * and output, so commands take turns. Signals, standard input and exiting need `runCli`.
 */
export function runCommand(args, { cwd = '.', env = {} } = {}) {
  const done = lastCommand.then(async () => {
    const home = process.cwd();
    const chunks = { stdout: [], stderr: [] };
    const spies = Object.keys(chunks).map((stream) =>
      vi.spyOn(process[stream], 'write').mockImplementation((data, onWritten) => {
        chunks[stream].push(Buffer.from(data));
        onWritten?.();
        return true;
      }),
    );
    for (const [name, value] of Object.entries(env)) vi.stubEnv(name, value);
    try {
      process.chdir(cwd);
      const code = await runProgram(args, new AbortController().signal, () => false);
      return { code, stdout: Buffer.concat(chunks.stdout).toString(), stderr: Buffer.concat(chunks.stderr).toString() };
    } finally {
      process.chdir(home);
      vi.unstubAllEnvs();
      for (const spy of spies) spy.mockRestore();
    }
  });
  lastCommand = done.catch(() => {});
  return done;
}
