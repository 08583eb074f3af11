// What a load does to an application's look-ups. They run in reader.ts.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { built } from './child.ts';
import { percentile } from './measure.ts';
import type { LookUp } from './reader.ts';

/** Milliseconds for a look-up. */
export interface LookUpResult {
  idleMedian: number;
  median: number;
  p99: number;
  worst: number;
}

const IDLE_MS = 2000;

export async function withLookUps<T>(url: string, work: () => Promise<T>): Promise<T & LookUpResult> {
  const reader = new Worker(built('bench/reader.js'), { workerData: url });
  try {
    await once(reader, 'message');
    await sleep(IDLE_MS);
    const started = Date.now();
    const result = await work();
    reader.postMessage('stop');
    const [lookUps]: LookUp[][] = await once(reader, 'message');
    const [idle, during] = [true, false].map((isBefore) =>
      lookUps.filter(([ended]) => ended < started === isBefore).map(([, took]) => took),
    );
    const [median, p99, worst] = [50, 99, 100].map((percent) => percentile(during, percent));
    return { ...result, idleMedian: percentile(idle, 50), median, p99, worst };
  } finally {
    await reader.terminate();
  }
}
