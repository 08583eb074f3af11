import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { checkBatchSize } from '../lib/config.ts';
import { chooseFeed } from '../lib/feed/choose.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { type Input, modeOfInput, openInput } from '../lib/local/input.ts';
import { FileRows } from '../lib/rows/file-rows.ts';
import { interruptible } from './interruption.ts';
import { choose, type Session } from './session.ts';

export interface FileOptions {
  feed?: string;
  name?: string;
  batchSize?: string;
}

export interface InferFlags {
  dtd?: string;
  encoding?: string;
}

export function batchSizeOf({ batchSize }: FileOptions, { config }: Session): number | undefined {
  const chosen = choose(batchSize, 'XMLSLUICE_BATCH_SIZE', config.batchSize);
  return chosen === undefined ? undefined : checkBatchSize(chosen);
}

export async function withInput<T>(
  file: string,
  { name }: FileOptions,
  { signal }: Session,
  work: (input: Input) => Promise<T>,
): Promise<T> {
  const input = await openInput(file, name, signal);
  try {
    return await work(input);
  } finally {
    await input.close();
  }
}

export function feedOfInput(input: Input, { feed }: FileOptions, { config, terminal }: Session): Feed {
  return interruptible(() => chooseFeed(input.path, feed, config.feeds, (warning) => terminal.warn(warning)));
}

/** For the commands that need no database. */
export function rowsOfInput(input: Input, options: FileOptions, session: Session): { feed: Feed; file: FileRows } {
  const feed = feedOfInput(input, options, session);
  const readOptions = {
    mode: modeOfInput(feed, input),
    batchSize: batchSizeOf(options, session),
    signal: session.signal,
    runStep: interruptible,
  };
  return { feed, file: new FileRows(input, feed, readOptions) };
}

export async function inferFor(input: Input, { dtd, encoding }: InferFlags, { signal }: Session): Promise<string> {
  const { inferFeed } = await import('../lib/infer/infer.ts');
  // A DTD is found by the file's own name, never by what the document says.
  const dtdBesideFile = input.location.replace(/(?:\.xml)?\.\w+$/i, '.dtd');
  const chosen = dtd ?? (dtdBesideFile !== input.location && existsSync(dtdBesideFile) ? dtdBesideFile : undefined);
  return inferFeed(input, { dtd: chosen && resolve(chosen), encoding, signal });
}
