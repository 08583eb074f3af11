// Sources on the local disk: a user's file, or a temporary copy of a stream.
import { mkdtemp, open, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { codeOf, LoadError, messageOf, UsageError } from '../errors.ts';
import { MB } from '../size.ts';
import { peek } from './chunks.ts';
import { disposable } from './disposable.ts';
import type { Chunks, Source } from './source.ts';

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

const MAX_IN_MEMORY = 16 * MB;

/** Turns a stream into a source, which can be read in any order. A large one is kept in a temporary file. */
export async function spool(
  name: string,
  stream: Chunks,
  signal?: AbortSignal,
  maxInMemory = MAX_IN_MEMORY,
): Promise<FileSource> {
  const { head, chunks } = await peek(stream, maxInMemory);
  if (head.length < maxInMemory)
    return { name, size: head.length, read: async (start, end) => head.subarray(start, end), close: async () => {} };

  const folder = await mkdtemp(join(tmpdir(), 'xmlsluice-input-'));
  try {
    await writeFile(join(folder, 'input'), chunks, { signal });
    return await openFile(join(folder, 'input'), name);
  } catch (error) {
    if (codeOf(error) !== 'ENOSPC' && codeOf(error) !== 'EDQUOT') throw error;
    throw new LoadError(
      `The disk that holds ${tmpdir()} is too full for a temporary copy. Free some space, or set TMPDIR.`,
    );
  } finally {
    // The open file lives on without its name, so nothing is left behind however the process ends.
    await rm(folder, { recursive: true, force: true });
  }
}
