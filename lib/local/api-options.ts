import { z } from 'zod';
import { MAX_BATCH_SIZE } from '../batch/batch.ts';
import { MAX_CONCURRENCY } from '../config.ts';
import { UsageError } from '../errors.ts';
import { MODES } from '../feed/modes.ts';

const callback = z.custom((value) => typeof value === 'function', 'expected a function');
const common = { feed: z.string(), signal: z.instanceof(AbortSignal) };
const loading = {
  db: z.string(),
  force: z.boolean(),
  recreate: z.boolean(),
  concurrency: z.int().min(1).max(MAX_CONCURRENCY),
  batchSize: z.int().min(1).max(MAX_BATCH_SIZE),
  timeoutSeconds: z.number().positive(),
  onProgress: callback,
};

const verdict = z
  .strictObject({ db: z.string(), timeoutSeconds: z.number().positive(), signal: common.signal })
  .partial();

const OPTIONS = {
  approve: verdict,
  discard: verdict,
  rows: z.strictObject({ ...common, table: z.string(), onReject: callback, onWarning: callback }).partial(),
  load: z
    .strictObject({
      ...common,
      ...loading,
      mode: z.enum(MODES),
      dryRun: z.boolean(),
      asOf: z.union([z.date(), z.string()], 'expected a Date, or a time as text'),
    })
    .partial(),
  pull: z
    .strictObject({
      ...loading,
      signal: common.signal,
      variables: z.custom((value) => typeof value === 'object' && value !== null, 'expected an object'),
      onDownload: callback,
      onWarning: callback,
    })
    .partial(),
};

/** JavaScript callers have no types to stop them, and a misspelt `mode` would replace their tables. */
export function checkCall(file: unknown, options: unknown, name: keyof typeof OPTIONS): void {
  const takes =
    OPTIONS[name] === verdict ? "a feed's name or a load's id" : name === 'pull' ? 'a feed' : 'a path or a URL';
  if (typeof file !== 'string') throw new UsageError(`${name}() takes ${takes}, as a string.`);
  const [issue] = OPTIONS[name].safeParse(options).error?.issues ?? [];
  if (issue) throw new UsageError(`Wrong options for ${name}(): ${[...issue.path, issue.message].join(': ')}.`);
}
