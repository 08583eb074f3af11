import { resolve, sep } from 'node:path';
import { addAbortSignal } from 'node:stream';
import { LoadError, UsageError } from '../errors.ts';
import { type FileSource, openFile } from '../source/file.ts';
import { spool } from '../source/spool.ts';
import { formatLocation } from '../text.ts';

export interface Input extends FileSource {
  /** Its full path or URL. */
  location: string;
  /** What a feed's globs see. */
  path: string;
}

const STANDARD_INPUT = '-';

/** Opens a path, an s3:// URL or standard input. `name` stands in for the file's own. */
export async function openInput(argument: string, name?: string, signal?: AbortSignal): Promise<Input> {
  const input = await (argument === STANDARD_INPUT
    ? openStandardInput(signal)
    : argument.startsWith('s3://')
      ? openObject(argument)
      : openPath(argument));
  return name === undefined ? input : { ...input, name, path: name };
}

async function openPath(path: string): Promise<Input> {
  const location = resolve(path);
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
