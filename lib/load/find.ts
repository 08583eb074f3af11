import { LoadError, UsageError } from '../errors.ts';
import type { Report } from '../report.ts';
import { listSome, printable, quote } from '../text.ts';

type Named = Pick<Report, 'id' | 'feed' | 'file' | 'state'>;

/** As many characters of an id as `status` shows. Two loads will not share them. */
export const SHORT_ID_LENGTH = 8;

/**
 * Finds the load that a user means by a feed, a file or the start of an id, or the latest one if they name none.
 * A feed or a file wins over an id, and a skipped load is chosen only if nothing else matches. `loads` is newest first.
 */
export async function findByReference<T extends Named>(
  loads: AsyncIterable<T> | T[],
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

/** The held load that a user means. Of a feed's, that is the latest. `findOther` looks among all loads, for the error. */
export async function chooseHeld<T extends Named>(
  held: T[],
  reference: string | undefined,
  findOther: () => Promise<(Named & Pick<Report, 'reason'>) | undefined>,
): Promise<T> {
  const feeds = [...new Set(held.map(({ feed }) => feed))];
  if (reference === undefined && feeds.length > 1)
    throw new UsageError(`Several feeds have a held load: ${listSome(feeds, 10)}. Name one.`);
  const found = await findByReference(held, reference);
  if (found) return found;
  const other = await findOther();
  const hint = other
    ? `${printable(other.file)} is ${other.state.replace('_', ' ')}. ${other.reason ?? ''}`.trim()
    : '`xmlsluice status` lists the loads.';
  throw new LoadError(
    `No held load ${reference === undefined ? 'was found' : `has the feed, file or id ${quote(reference)}`}. ${hint}`,
  );
}
