import { statSync } from 'node:fs';
import { resolve, sep } from 'node:path';
import { addAbortSignal } from 'node:stream';
import { LoadError, UsageError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { modeFor, serialFor } from '../feed/file-names.ts';
import type { Mode } from '../feed/modes.ts';
import { openFile, spool } from '../source/file.ts';
import { formatLocation } from '../text.ts';
import type { DownloadOptions } from './downloaded-input.ts';
import type { Input } from './several-files.ts';
import { openFolder } from './several-files.ts';

const STANDARD_INPUT = '-';

/** Opens a file, a folder, a URL or standard input. `name` stands in for the file's own. */
export async function openInput(
  argument: string,
  name?: string,
  signal?: AbortSignal,
  watch: DownloadOptions = {},
): Promise<Input> {
  if (isDownloaded(argument)) {
    const { openUrl } = await import('./downloaded-input.ts');
    return withName(await openUrl(argument, { ...watch, signal }), name);
  }
  const input = await (argument === STANDARD_INPUT
    ? openStandardInput(signal)
    : argument.startsWith('s3://')
      ? openObject(argument)
      : openPath(argument));
  return withName(input, name);
}

/** An object in S3 is not: it can be read in ranges. */
export function isDownloaded(argument: string): boolean {
  return /^(?:https?|s?ftp|ftps):\/\//i.test(argument);
}

export function withName(input: Input, name: string | undefined): Input {
  return name === undefined ? input : { ...input, name, path: name, paths: undefined, names: undefined };
}

/** Several files can make one load only if their names agree on what to do with them. */
export function modeOfInput(feed: Feed, { path, paths = [] }: Input, chosen?: Mode): Mode {
  const kindOf = (each: string): string => `${chosen ?? modeFor(feed, each)} ${serialFor(feed, each)}`;
  const other = paths.find((each) => kindOf(each) !== kindOf(path));
  if (other === undefined) return chosen ?? modeFor(feed, path);
  throw new UsageError(
    `${formatLocation(path)} and ${formatLocation(other)} differ in their mode or serial, so they cannot make one load. Load them one by one.`,
  );
}

async function openPath(path: string): Promise<Input> {
  const location = resolve(path);
  if (statSync(location, { throwIfNoEntry: false })?.isDirectory()) return openFolder(path);
  return { ...(await openFile(path)), location, path: location.replaceAll(sep, '/') };
}

/** A zip's directory is at its end, so a pipe has to be kept on disk. */
async function openStandardInput(signal: AbortSignal | undefined): Promise<Input> {
  if (process.stdin.isTTY) throw new UsageError('Nothing is piped to standard input. Pipe a file in, or name one.');
  if (signal) addAbortSignal(signal, process.stdin);
  return { ...(await spool('stdin', process.stdin, signal)), location: 'stdin', path: 'stdin' };
}

async function openObject(url: string): Promise<Input> {
  const [, bucket, key] = /^s3:\/\/([^/]+)\/(.+)$/s.exec(url) ?? [];
  if (!key) throw new UsageError(`${formatLocation(url)} names no object. Write s3://bucket/key.`);
  const [{ s3Client }, { describeObject, s3Source }] = await Promise.all([
    import('../aws/clients.ts'),
    import('../aws/s3-source.ts'),
  ]);
  const s3 = s3Client({ region: process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION ?? 'us-east-1' });
  const object = await describeObject(s3, { bucket, key }).catch((error: unknown) => {
    throw error instanceof LoadError ? new UsageError(`${formatLocation(url)}: ${error.message}`) : error;
  });
  return { ...s3Source(s3, object), location: url, path: key, close: async () => s3.destroy() };
}
