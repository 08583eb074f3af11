// A loader as a worker thread: it takes one batch at a time, on its own connection.

import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import type { Batch } from '../batch/batch.ts';
import type { Load } from '../batch/load-description.ts';
import { Database } from '../db/database.ts';
import type { Feed } from '../feed/feed.ts';
import { loadBatch } from '../load/load-batch.ts';
import { Mapper } from '../rows/mapper.ts';

export interface WorkerSetup {
  url: string;
  load: Load;
  feed: Feed;
  timeoutMs: number;
}

/** Sent while a batch is being copied, if PostgreSQL refuses many of its records. */
export interface RejectsSoFar {
  rejected: number;
  firstRecord: number;
}

const { url, load, feed, timeoutMs }: WorkerSetup = workerData;
const port = parentPort as MessagePort;
const database = new Database(url, { purpose: `loader ${load.id}`, ownedLoad: load.id });
const mapper = await Mapper.create(feed, load.mode);

// A rejection here ends the thread, and reaches the pool as the worker's error.
port.on('message', async (batch: Batch | null) => {
  if (batch === null) {
    await database.close();
    process.exit();
  }
  const onRejects = (rejected: number): void =>
    port.postMessage({ rejected, firstRecord: batch.firstRecord } satisfies RejectsSoFar);
  const result = await database.retry((sql) => loadBatch(sql, load.id, batch, mapper, onRejects), {
    deadline: Date.now() + timeoutMs,
  });
  port.postMessage(result);
});
