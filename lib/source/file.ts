import { open } from 'node:fs/promises';
import { basename } from 'node:path';
import { codeOf, LoadError, messageOf, UsageError } from '../errors.ts';
import { disposable } from './disposable.ts';
import type { Source } from './source.ts';

export interface FileSource extends Source {
  close(): Promise<void>;
}

export async function openFile(path: string, name = basename(path)): Promise<FileSource> {
  const file = await open(path).catch((error: unknown) => {
    const cause = codeOf(error) === 'ENOENT' ? 'there is no such file' : messageOf(error);
    throw new UsageError(`Cannot read ${path}: ${cause}.`);
  });
  const stats = await file.stat();
  if (!stats.isFile()) {
    await file.close();
    throw new UsageError(`${path} is not a regular file. To read a pipe, use - and standard input.`);
  }
  return {
    name,
    size: stats.size,
    async read(start: number, end: number): Promise<Buffer> {
      const bytes = Buffer.allocUnsafeSlow(end - start);
      const { bytesRead } = await file.read(bytes, 0, bytes.length, start);
      if (bytesRead < bytes.length || (await file.stat()).mtimeMs !== stats.mtimeMs) {
        throw new LoadError('The file changed while it was being read. Load it again when it is complete.');
      }
      return disposable(bytes);
    },
    close: () => file.close(),
  };
}
