#!/usr/bin/env node
import { CommanderError } from 'commander';
import { codeOf, messageOf } from '../lib/errors.ts';
import { interruption } from './interruption.ts';
import { Terminal } from './output/terminal.ts';
import { createProgram } from './program.ts';
import type { Session } from './session.ts';

type Run = (session: Session, options: object, ...args: unknown[]) => Promise<number>;

const stopping = interruption();
let outputError: unknown;
process.stderr.on('error', () => {});
process.stdout.on('error', (error) => {
  // The reader, such as head, may close the pipe on purpose.
  if (outputError === undefined && codeOf(error) !== 'EPIPE') {
    new Terminal({}).error(`Error: Cannot write the output: ${messageOf(error)}.`);
    process.on('exit', () => {
      process.exitCode ||= 1;
    });
  }
  outputError ??= error;
});

async function dispatch(name: string, options: object, args: unknown[]): Promise<void> {
  const { EXIT, openSession } = await import('./session.ts');
  try {
    const { run }: { run: Run } = await import(`./commands/${name}.js`);
    process.exitCode = await run(openSession(options, stopping.signal), options, ...args);
  } catch (error) {
    const terminal = new Terminal(options);
    // The listener above has reported a failed write, and sets the exit code for it.
    if (outputError !== undefined && codeOf(error) === codeOf(outputError)) process.exitCode = EXIT.done;
    else if (stopping.signal.aborted) {
      terminal.error('Interrupted.');
      process.exitCode = EXIT.interrupted;
    } else process.exitCode = (await import('./failure.ts')).showFailure(terminal, error);
  }
}

try {
  await createProgram(dispatch, (text) => {
    for (const line of text.trimEnd().split('\n')) new Terminal({}).error(line);
  }).parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) throw error;
  process.exitCode = error.exitCode === 0 ? 0 : 2;
}
