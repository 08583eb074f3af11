// The splitter's own work, against inflating and nothing else. Run as a process of its own.
import { createInflateRaw } from 'node:zlib';
import { packBatches } from '../lib/batch/pack.ts';
import { MB } from '../lib/size.ts';
import { openFile } from '../lib/source/file.ts';
import { median, mustEqual, race } from './measure.ts';
import { rcsFeed } from './sample-documents.ts';

export interface SplittingResult {
  inflate: number;
  split: number;
  /** Across all threads. */
  splitCpu: number;
}

const [path, bytes, flows, runs] = process.argv.slice(2);
const feed = rcsFeed();
const file = await openFile(path);
const zip = await file.read(0, file.size);
// The archive's one entry follows its 30-byte header, name and extra field. zlib stops at the entry's end.
const deflated = zip.subarray(30 + zip.readUInt16LE(26) + zip.readUInt16LE(28));

const cpuSeconds: number[] = [];
const seconds = await race(Number(runs), {
  async inflate(): Promise<void> {
    let length = 0;
    for await (const chunk of createInflateRaw({ chunkSize: MB }).end(deflated) as AsyncIterable<Buffer>)
      length += chunk.length;
    mustEqual('The inflated size', length, bytes);
  },
  async split(): Promise<void> {
    const before = process.cpuUsage();
    const totals = await packBatches(file, feed, {}, async () => {});
    const { user, system } = process.cpuUsage(before);
    cpuSeconds.push((user + system) / 1e6);
    mustEqual('The count of records', totals.records, flows);
  },
});
await file.close();
console.log(JSON.stringify({ ...seconds, splitCpu: median(cpuSeconds) } satisfies SplittingResult));
