// An application's indexed look-ups, one after another. It runs as a thread, so that the emulator cannot delay it.
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import postgres from 'postgres';
import { Random } from '../demo/random.ts';

/** When a look-up ended, in epoch milliseconds, and how many it took. */
export type LookUp = [ended: number, took: number];

const PAUSE_MS = 10;

const sql = postgres(workerData, { max: 1 });
const random = new Random(4);
// The first row is for a table so small that the sample is empty.
const keys = await sql`
  (select origin_nlc, destination_nlc from rcs_flow tablesample bernoulli (1) repeatable (1) order by random() limit 2000)
  union all (select origin_nlc, destination_nlc from rcs_flow limit 1)`;
const lookUps: LookUp[] = [];
let misses = 0;
let isStopped = false;
parentPort?.once('message', () => {
  isStopped = true;
});
parentPort?.postMessage('ready');

for (; !isStopped; await sleep(PAUSE_MS)) {
  const { origin_nlc, destination_nlc } = random.pick(keys);
  const started = performance.now();
  const found =
    await sql`select * from rcs_flow where origin_nlc = ${origin_nlc} and destination_nlc = ${destination_nlc}`;
  if (found.length === 0) misses++;
  lookUps.push([Date.now(), performance.now() - started]);
}
await sql.end();
// The night's changes remove a few flows.
if (misses > lookUps.length / 20)
  throw new Error(`The reader found no rows in ${misses} of ${lookUps.length} look-ups.`);
parentPort?.postMessage(lookUps);
