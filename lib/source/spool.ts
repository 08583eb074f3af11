import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { codeOf, LoadError } from '../errors.ts';
import { MB } from '../size.ts';
import { peek } from './chunks.ts';
import { type FileSource, openFile } from './file.ts';
import type { Chunks } from './source.ts';

const MAX_IN_MEMORY = 16 * MB;

/** Turns a stream into a source, which can be read in any order. A large one is kept in a temporary file. */
export async function spool(name: string, stream: Chunks, signal?: AbortSignal): Promise<FileSource> {
  const { head, chunks } = await peek(stream, MAX_IN_MEMORY);
  if (head.length < MAX_IN_MEMORY)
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
