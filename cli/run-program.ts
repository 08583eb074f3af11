import { setFlagsFromString } from 'node:v8';
import { CommanderError } from 'commander';
import { Terminal } from './output/terminal.ts';
import { createProgram } from './program.ts';
import type { Session } from './session.ts';

type Run = (session: Session, options: object, ...args: unknown[]) => Promise<number>;

const WITH_LOADER_THREADS = ['load', 'pull'];
/**
 * The driver copies all rows into new buffers. With V8's small first heap, a loader thread would collect its whole heap
 * after nearly every batch. Only a flag can change that, and it holds for the whole process, so the library leaves it.
 */
const LOADER_HEAP = '--initial-old-space-size=64';

/** Runs one command line, and returns its exit code. `isReported` picks out the errors that the caller deals with. */
export async function runProgram(
  words: string[],
  signal: AbortSignal,
  isReported: (error: unknown) => boolean,
): Promise<number> {
  let exitCode = 0;

  async function dispatch(name: string, options: object, args: unknown[]): Promise<void> {
    const { EXIT, openSession } = await import('./session.ts');
    try {
      const { run }: { run: Run } = await import(/* @vite-ignore */ `./commands/${name}.ts`);
      if (WITH_LOADER_THREADS.includes(name)) setFlagsFromString(LOADER_HEAP);
      exitCode = await run(openSession(options, signal), options, ...args);
    } catch (error) {
      if (isReported(error)) return;
      const terminal = new Terminal(options);
      if (signal.aborted) terminal.error('Interrupted.');
      exitCode = signal.aborted ? EXIT.interrupted : (await import('./failure.ts')).showFailure(terminal, error);
    }
  }

  try {
    await createProgram(dispatch, (text) => {
      for (const line of text.trimEnd().split('\n')) new Terminal({}).error(line);
    }).parseAsync(words, { from: 'user' });
    return exitCode;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    return error.exitCode === 0 ? 0 : 2;
  }
}
