import type { Totals } from '../batch/batch.ts';
import type { Load } from '../batch/load-description.ts';
import { packBatches } from '../batch/pack.ts';
import type { Feed } from '../feed/feed.ts';
import { KB } from '../size.ts';
import type { Source } from '../source/source.ts';
import { WORK_PREFIXES } from './contract.ts';
import { sendMessage } from './messages.ts';
import type { Services } from './services.ts';

/** Base64 makes this 1,000 KB, which leaves room for the rest of a 1 MiB message. */
const MAX_INLINE_BYTES = 750 * KB;

export function batchKey(loadId: string, number: number): string {
  return `${WORK_PREFIXES.batches}${loadId}/${number}`;
}

/** Sends one batch a message. SQS bills by size, so a batch call would save nothing, and can fail in part. */
export function sendBatches(
  services: Services,
  load: Load,
  source: Source,
  feed: Feed,
  batchSize: number,
  checkTime: () => void,
): Promise<Totals> {
  return packBatches(source, feed, { batchSize, onChunk: checkTime }, async (number, packed) => {
    const key = batchKey(load.id, number);
    const isInline = packed.length <= MAX_INLINE_BYTES;
    if (!isInline || load.canRestage) await services.work.putBytes(key, packed);
    const content = isInline ? { data: packed.toString('base64') } : { key };
    await sendMessage(services.sqs, services.queueUrl('batch'), { type: 'batch', load, number, ...content });
  });
}
