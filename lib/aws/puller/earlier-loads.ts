// What became of the files that were pulled before. The puller cannot reach the ledger, so it reads the reports.
import type { Feed } from '../../feed/feed.ts';
import { isFullFile } from '../../feed/modes.ts';
import type { PulledFile } from '../../pull/receiver.ts';
import type { LoadState } from '../../report.ts';
import type { Services } from '../services.ts';
import type { Remembered } from './pull-state.ts';

const HOUR_MS = 3_600_000;
/** By then the watchdog has ended any load that began. */
const LOST_AFTER_MS = 25 * HOUR_MS;
/** A schedule of minutes must not fill the bucket with copies of a bad file. A nightly one tries each night. */
const PULL_AGAIN_AFTER_MS = 20 * HOUR_MS;

export interface EarlierLoads {
  memory: PulledFile[];
  /** The files whose loads have failed: those that are pulled again if the supplier still has them, and the others. */
  due: Remembered[];
  failed: Remembered[];
  held: Remembered[];
}

/** `loading` lasts until the ledger has the load and its turn has been decided. */
export async function stateOf({ work }: Services, { request, time }: Remembered['delivery']): Promise<LoadState> {
  const { load } = (await work.get('answers', request)) ?? {};
  const report = load === undefined ? undefined : await work.get('reports', load);
  return report?.state ?? (Date.now() - Date.parse(time) > LOST_AFTER_MS ? 'failed' : 'loading');
}

/** `isAskedFor` is true when someone waits for this pull. */
export async function reviewLoads(
  services: Services,
  feed: Feed,
  files: Remembered[],
  isAskedFor: boolean,
): Promise<EarlierLoads> {
  const found: EarlierLoads = { memory: [], failed: [], due: [], held: [] };
  for (const remembered of files) {
    const { file, delivery, fingerprint } = remembered;
    const state = remembered.isSettled ? 'published' : await stateOf(services, delivery);
    remembered.isSettled = state === 'published' || state === 'skipped' || state === 'rolled_back';
    const isForOtherFeed = fingerprint !== feed.fingerprint;
    const isDue = isAskedFor || isForOtherFeed || Date.now() - Date.parse(delivery.time) > PULL_AGAIN_AFTER_MS;
    const isStale = isForOtherFeed && (state === 'held' || isFullFile(delivery.mode));
    const isOutdated = file.isOutdated || (state === 'failed' ? isDue : isStale);
    found.memory.push({ ...file, isOutdated });
    if (state === 'held' && !isOutdated) found.held.push(remembered);
    if (state === 'failed') (isOutdated ? found.due : found.failed).push(remembered);
  }
  return found;
}
