import type { Report } from '../report.ts';

type Named = Pick<Report, 'id' | 'feed' | 'file' | 'state'>;

/** As many characters of an id as `status` shows. Two loads will not share them. */
export const SHORT_ID_LENGTH = 8;

/**
 * Finds the load that a user means by a feed, a file or the start of an id, or the latest one if they name none.
 * A feed or a file wins over an id, and a skipped load is chosen only if nothing else matches. `loads` is newest first.
 */
export async function findByReference<T extends Named>(
  loads: AsyncIterable<T>,
  reference: string | undefined,
): Promise<T | undefined> {
  const fallbacks: T[] = [];
  for await (const load of loads) {
    const isSkipped = load.state === 'skipped';
    if (reference === undefined || reference === load.feed || reference === load.file) {
      if (!isSkipped) return load;
      fallbacks[0] ??= load;
    } else if (load.id.startsWith(reference)) {
      if (reference.length >= SHORT_ID_LENGTH) return load;
      fallbacks[isSkipped ? 2 : 1] ??= load;
    }
  }
  return fallbacks.find(Boolean);
}
