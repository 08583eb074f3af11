// Runs in a child process, as one of Lambda's execution environments: it loads a handler and serves invocations.
import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { peakBytes } from './peak-memory.ts';

export interface Invocation {
  event: unknown;
  deadline: number;
}

export interface Outcome {
  result?: unknown;
  error?: string;
  peakBytes: number;
}

const [file, exported] = process.argv[2].split('.');
const loading = import(pathToFileURL(join(process.env.LAMBDA_TASK_ROOT ?? '.', `${file}.mjs`)).href);

process.on('message', async ({ event, deadline }: Invocation) => {
  const context = {
    functionName: file,
    awsRequestId: randomUUID(),
    getRemainingTimeInMillis: () => deadline - Date.now(),
  };
  const outcome = await loading
    .then((module) => module[exported](event, context))
    .then(
      (result: unknown) => ({ result }),
      (error: unknown) => ({ error: error instanceof Error ? (error.stack ?? error.message) : String(error) }),
    );
  process.send?.({ ...outcome, peakBytes: peakBytes() } satisfies Outcome);
});
// Ignore Ctrl-C, since the parent stops this process. Exit if the parent is gone.
process.on('SIGINT', () => {});
process.on('disconnect', () => process.exit());
