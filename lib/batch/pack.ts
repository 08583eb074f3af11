import type { Feed } from '../feed/feed.ts';
import type { Source } from '../source/source.ts';
import type { Totals } from './batch.ts';
import { Split, type SplitOptions } from './split.ts';
import { packBatch } from './wire.ts';

const BATCHES_IN_FLIGHT = 4;

/** Splits a file, and hands each batch to a sink in compressed form. A slow sink holds the reading back. */
export async function packBatches(
  source: Source,
  feed: Feed,
  options: SplitOptions,
  sink: (number: number, packed: Buffer) => Promise<void>,
): Promise<Totals> {
  const split = new Split(source, feed, options);
  const inFlight: Promise<void>[] = [];
  try {
    for await (const batch of split) {
      const sending = packBatch(batch).then((packed) => {
        split.recycle(batch.body.buffer);
        return sink(batch.number, packed);
      });
      // A failure is thrown below, where this promise is awaited.
      sending.catch(() => {});
      if (inFlight.push(sending) >= BATCHES_IN_FLIGHT) await inFlight.shift();
    }
    await Promise.all(inFlight);
    return split.totals();
  } finally {
    // Nothing may be left running, as Lambda would freeze it.
    await Promise.allSettled(inFlight);
  }
}
