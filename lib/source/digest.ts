import { createHash } from 'node:crypto';
import { LoadError } from '../errors.ts';
import { formatLocation } from '../text.ts';
import { readRange } from './chunks.ts';
import type { Source } from './source.ts';

/** The file's SHA-256, used to detect a file that is sent again. An ETag would vary with part size and encryption. */
export async function digestOf(source: Source, onChunk?: () => void): Promise<string> {
  const hash = createHash('sha256');
  try {
    const files = source.files?.filter(({ isLeftOut }) => !isLeftOut);
    for (const { name, open } of files ?? [{ name: '', open: () => readRange(source, 0, source.size) }]) {
      // XML has no NUL, so this keeps several files apart.
      if (name) hash.update(`\0${name}\0`);
      for await (const chunk of open()) {
        onChunk?.();
        hash.update(chunk);
      }
    }
  } catch (error) {
    throw error instanceof LoadError ? new LoadError(`${formatLocation(source.name)}: ${error.message}`) : error;
  }
  return hash.digest('hex');
}
