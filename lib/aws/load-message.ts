// A loader's work: from one message to rows in staging.
import { unpackBatch } from '../batch/wire.ts';
import type { Connection } from '../db/driver.ts';
import { beginLoad, FEED_CHANGED } from '../load/begin.ts';
import { endLoad } from '../load/end.ts';
import { loadBatch } from '../load/load-batch.ts';
import { Mapper } from '../rows/mapper.ts';
import type { BatchMessage } from './messages.ts';
import { feedOf, type Services } from './services.ts';

/** Kept between invocations. A mapper remembers which paths it has met, so it serves one load only. */
let last: { id: string; mapper: Mapper } | undefined;

export async function loadMessage(services: Services, sql: Connection, message: BatchMessage): Promise<void> {
  const { load, number } = message;
  const feed = feedOf(services, load);
  const { state } = await beginLoad(sql, load, feed);
  if (state !== 'loading') {
    services.log('info', 'Dropped a batch of a load that has ended', { batch: number, state });
    return;
  }
  if (!feed) {
    await endLoad(sql, load.id, 'failed', FEED_CHANGED);
    return;
  }

  if (last?.id !== load.id) last = { id: load.id, mapper: await Mapper.create(feed, load.mode) };
  const { mapper } = last;
  const batch = await unpackBatch(
    'data' in message ? Buffer.from(message.data, 'base64') : await services.work.getBytes(message.key),
  );
  const result = await loadBatch(sql, load.id, batch, mapper);
  services.log('info', 'Batch', { batch: number, ...result });
  if (result.outcome === 'copied')
    services.emit(
      'RowsCopied',
      result.counts.rows.reduce((sum, rows) => sum + rows, 0),
    );
}
