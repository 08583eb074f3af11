// The flags for inferring a feed, which several commands share.

import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { UsageError } from '../lib/errors.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { isFullFile, type Mode } from '../lib/feed/modes.ts';
import type { InferOptions, Inferred } from '../lib/infer/infer-feed.ts';
import type { Input } from '../lib/local/several-files.ts';
import type { Report } from '../lib/report.ts';
import { printable } from '../lib/text.ts';
import type { Session } from './session.ts';

export interface InferFlags {
  infer?: boolean;
  dtd?: string;
  encoding?: string;
  records?: string;
  entries?: string;
  key?: string;
  mode?: Mode;
}

export function inferOptionsOf(
  input: Input | undefined,
  { dtd, encoding, records, entries, key }: InferFlags,
  { signal }: Session,
): InferOptions {
  // A DTD is found by the file's own name, never by what the document says.
  const beside = input?.location.replace(/(?:\.xml)?\.\w+$/i, '.dtd');
  const chosen = dtd ?? (beside && beside !== input?.location && existsSync(beside) ? beside : undefined);
  return { dtd: chosen && resolve(chosen), encoding, records, entries, key, signal };
}

export function refuseInferFlags({ dtd, encoding, records, entries, key }: InferFlags): void {
  if (dtd ?? encoding ?? records ?? entries ?? key)
    throw new UsageError(
      '--dtd, --encoding, --records, --entries and --key go with --infer. Otherwise set them in the feed.',
    );
}

/** For the commands that need no database. */
export async function inferredFeed(input: Input, flags: InferFlags, session: Session): Promise<Feed> {
  const { fittedFeed, inferFeed } = await import('../lib/infer/infer-feed.ts');
  const inferred = await inferFeed([input], inferOptionsOf(input, flags, session));
  for (const note of inferred.notes) session.terminal.note(note);
  return fittedFeed(inferred);
}

/** Widens the feed that the database remembers, unless `isAfresh`. `advice` is for the end of the summary. */
export async function loadInferring(
  input: Input,
  url: string,
  flags: InferFlags & { isAfresh: boolean; dryRun?: boolean },
  session: Session,
  load: (feed: Feed) => Promise<Report[]>,
): Promise<{ ended: Report[]; advice?: string | undefined }> {
  const { loadWithInferredFeed } = await import('../lib/local/remembered-feed.ts');
  const { isAfresh, dryRun, mode = 'replace' } = flags;
  const options = { ...inferOptionsOf(input, flags, session), isAfresh, dryRun, isUpdate: !isFullFile(mode) };
  let likelyKey: Inferred['likelyKey'];
  const ended = await loadWithInferredFeed(input, url, options, (feed, inferred) => {
    likelyKey = inferred.likelyKey;
    for (const note of inferred.notes) session.terminal.note(note);
    return load(feed);
  });
  return { ended, advice: keyAdvice(likelyKey, ended[0]) };
}

/** Says so if a file has rewritten most rows only because their records have moved, and a key would prevent that. */
function keyAdvice(likelyKey: Inferred['likelyKey'], { mode, tables }: Report): string | undefined {
  const table = tables.find(({ name }) => name === likelyKey?.table);
  if (!likelyKey || !table || !isFullFile(mode)) return undefined;
  const rewritten = table.changed + Math.min(table.added, table.removed);
  if (rewritten < 2 || rewritten < table.rows / 2) return undefined;
  return (
    `Most rows were rewritten. The tables are joined by record_number, which changes when a record moves. ` +
    `With --key ${printable(likelyKey.field)}, a load writes only what has changed.`
  );
}
