// The one config file, which the command line and the CDK app share.
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { closest } from 'fastest-levenshtein';
import { parseDocument } from 'yaml';
import { z } from 'zod';
import { MAX_BATCH_SIZE } from './batch/batch.ts';
import { UsageError } from './errors.ts';
import { readText } from './feed/attachments.ts';
import { formatSize, parseSize } from './size.ts';
import { quote } from './text.ts';

const CONFIG_FILES = ['xmlsluice.config.yaml', 'xmlsluice.config.yml', 'xmlsluice.config.json'];
export const MAX_CONCURRENCY = 64;

const configSchema = z.strictObject({
  db: z.string().optional(),
  feeds: z.union([z.string(), z.array(z.string())], 'expected a path, or a list of them').optional(),
  concurrency: z.number().optional(),
  batchSize: z.union([z.number(), z.string()], 'expected a size such as 8MB').optional(),
  stack: z.string().optional(),
  /** The CDK app checks its own section. */
  deploy: z.record(z.string(), z.unknown()).optional(),
});

export interface Config extends Omit<z.infer<typeof configSchema>, 'feeds'> {
  /** The file that it came from, if there is one. */
  file?: string;
  feeds?: string[];
}

/** Reads the given config file, or else the one in the current folder. Paths in it are relative to the file. */
export function readConfig(given = process.env.XMLSLUICE_CONFIG || undefined): Config {
  const file = given ?? CONFIG_FILES.find((name) => existsSync(name));
  if (file === undefined) return {};
  // No pretty errors, since their excerpt of the file could show a password.
  const text = readText(file);
  const document = parseDocument(text, { prettyErrors: false });
  const [syntax] = document.errors;
  if (syntax)
    throw new UsageError(
      `${file}:${text.slice(0, syntax.pos[0]).split('\n').length}: ${syntax.message}. Fix the YAML there.`,
    );

  const { data, error } = configSchema.safeParse(document.toJS() ?? {});
  if (!data) {
    const [issue] = error.issues;
    const [key] = issue.code === 'unrecognized_keys' ? issue.keys : [];
    const problem = key
      ? `Unknown key ${quote(key)}. Did you mean "${closest(key, Object.keys(configSchema.shape))}"?`
      : `\`${issue.path.join('.')}\`: ${issue.message}.`;
    throw new UsageError(`${file}: ${problem}`);
  }
  const besideConfig = (path: string): string => resolve(dirname(file), path);
  // A value that is not an existing path may be the name of a shipped feed.
  const feeds =
    data.feeds === undefined
      ? undefined
      : [data.feeds].flat().map((path) => (existsSync(besideConfig(path)) ? besideConfig(path) : path));
  return { ...data, file, feeds, stack: data.stack && besideConfig(data.stack) };
}

export function checkConcurrency(value: string | number): number {
  const count = Number(value);
  if (Number.isInteger(count) && count >= 1 && count <= MAX_CONCURRENCY) return count;
  throw new UsageError(
    `The concurrency cannot be ${quote(String(value))}. Give a whole number from 1 to ${MAX_CONCURRENCY}.`,
  );
}

export function checkBatchSize(value: string | number): number {
  const bytes = parseSize(value);
  if (bytes !== undefined && bytes >= 1 && bytes <= MAX_BATCH_SIZE) return bytes;
  throw new UsageError(
    `The batch size cannot be ${quote(String(value))}. Give a size of XML such as 8MB, up to ${formatSize(MAX_BATCH_SIZE)}.`,
  );
}
