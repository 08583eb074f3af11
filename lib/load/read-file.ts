import type { Totals } from '../batch/batch.ts';
import type { Load } from '../batch/load-description.ts';
import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import type { Source } from '../source/source.ts';
import { type InspectOptions, inspectFile } from './describe.ts';

/** How the reading of a file ended. Messages on the publish queue hold this, so its fields are a stored format. */
export type Closing =
  | { type: 'totals'; totals: Totals }
  | { type: 'unreadable'; reason: string }
  /** Someone gave up on a load that is still waiting for batches. */
  | { type: 'abandon'; state: 'failed' | 'skipped'; reason: string };

/**
 * Completes a load from its file, then lets `split` send the batches on. A fault in the file is returned, so that the
 * load fails in the ledger. Any other error is thrown.
 */
export async function readFile<T extends Closing | undefined>(
  load: Load,
  source: Source,
  feed: Feed,
  options: InspectOptions,
  split: () => Promise<T>,
): Promise<T | Closing> {
  try {
    await inspectFile(load, source, feed, options);
    return await split();
  } catch (error) {
    if (!(error instanceof LoadError)) throw error;
    return { type: 'unreadable', reason: error.message };
  }
}
