import { checkBatchSize } from '../lib/config.ts';
import { chooseFeed } from '../lib/feed/choose.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { modeOfInput, openInput } from '../lib/local/input.ts';
import type { Input } from '../lib/local/several-files.ts';
import { FileRows } from '../lib/rows/file-rows.ts';
import { type InferFlags, inferredFeed, refuseInferFlags } from './inference.ts';
import { interruptible } from './interruption.ts';
import { choose, type Session } from './session.ts';

export interface FileOptions {
  feed?: string;
  name?: string;
  batchSize?: string;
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
export async function rowsOfInput(
  input: Input,
  options: FileOptions & InferFlags,
  session: Session,
): Promise<{ feed: Feed; file: FileRows }> {
  if (!options.infer) refuseInferFlags(options);
  const feed = options.infer ? await inferredFeed(input, options, session) : feedOfInput(input, options, session);
  const readOptions = {
    mode: modeOfInput(feed, input),
    batchSize: batchSizeOf(options, session),
    signal: session.signal,
    runStep: interruptible,
  };
  return { feed, file: new FileRows(input, feed, readOptions) };
}
