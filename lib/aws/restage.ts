// When a load has to be staged again, the publisher does it alone, from the batches that the splitter kept in the work
// bucket. It cannot ask the loaders, because SQS is out of its reach.

import type { RetryPolicy } from '../backoff.ts';
import { unpackBatch } from '../batch/wire.ts';
import { copiedBatches } from '../db/ledger/batches.ts';
import { LoadError, NotYetError } from '../errors.ts';
import { FEED_CHANGED } from '../load/begin.ts';
import { loadBatch } from '../load/load-batch.ts';
import type { Restage } from '../load/restart.ts';
import { Mapper } from '../rows/mapper.ts';
import { statusOf } from './clients.ts';
import { batchKey } from './send-batches.ts';
import { feedOf, type Services } from './services.ts';

/** It stops at the deadline, and the message's next delivery goes on from there. */
export function restageFromWorkBucket(services: Services, { deadline }: RetryPolicy): Restage {
  return async (sql, load) => {
    if (load.ownedByProcess) return false;
    const feed = feedOf(services, load);
    if (!feed) throw new LoadError(FEED_CHANGED);
    services.log('warn', 'Staging a load again', { loadId: load.id });
    const mapper = await Mapper.create(feed, load.mode);
    const copied = new Set(await copiedBatches(sql, load.id));
    for (let number = 0, done = 0; number < (load.totals?.batches ?? 0); number++) {
      if (copied.has(number)) continue;
      if (done++ > 0 && Date.now() > deadline) throw new NotYetError('The load is being staged again.');
      const packed = await services.work.getBytes(batchKey(load.id, number)).catch((error: unknown) => {
        if (statusOf(error) !== 404) throw error;
      });
      if (!packed) return false;
      if ((await loadBatch(sql, load.id, await unpackBatch(packed), mapper)).outcome === 'load ended') break;
    }
    return true;
  };
}
