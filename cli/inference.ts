// The flags for inferring a feed, which several commands share.

import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { UsageError } from '../lib/errors.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { parseFeed } from '../lib/feed/read.ts';
import type { InferOptions } from '../lib/infer/infer-feed.ts';
import type { Input } from '../lib/local/several-files.ts';
import type { Session } from './session.ts';

export interface InferFlags {
  infer?: boolean;
  dtd?: string;
  encoding?: string;
  records?: string;
  entries?: string;
}

export function inferOptionsOf(
  input: Input | undefined,
  { dtd, encoding, records, entries }: InferFlags,
  { signal }: Session,
): InferOptions {
  // A DTD is found by the file's own name, never by what the document says.
  const beside = input?.location.replace(/(?:\.xml)?\.\w+$/i, '.dtd');
  const chosen = dtd ?? (beside && beside !== input?.location && existsSync(beside) ? beside : undefined);
  return { dtd: chosen && resolve(chosen), encoding, records, entries, signal };
}

export function refuseInferFlags({ dtd, encoding, records, entries }: InferFlags): void {
  if (dtd ?? encoding ?? records ?? entries)
    throw new UsageError('--dtd, --encoding, --records and --entries go with --infer. Otherwise set them in the feed.');
}

/** With a database, the feed that it remembers is widened. */
export async function inferredFeed(
  input: Input,
  flags: InferFlags,
  session: Session,
  url?: string,
): Promise<{ feed: Feed; yaml: string }> {
  const options = inferOptionsOf(input, flags, session);
  const { yaml, notes } =
    url === undefined
      ? await (await import('../lib/infer/infer-feed.ts')).inferFeed([input], options)
      : await (await import('../lib/local/remembered-feed.ts')).inferWithMemory(input, url, options);
  for (const note of notes) session.terminal.note(note);
  return { feed: parseFeed(yaml, 'inferred feed'), yaml };
}
