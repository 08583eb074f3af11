import { setTimeout as sleep } from 'node:timers/promises';
import { ProgressDisplay } from '../cli/output/progress-bar.ts';
import type { Session } from '../cli/session.ts';
import { RemotePipeline } from '../lib/aws/remote.ts';
import { WorkBucket } from '../lib/aws/work-bucket.ts';
import { connect, disconnect } from '../lib/db/connect.ts';
import { findLoad } from '../lib/db/ledger/loads.ts';
import { migrate } from '../lib/db/ledger/migrate.ts';
import { reportOf } from '../lib/db/ledger/reports.ts';
import { SluiceError } from '../lib/errors.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { endLoad } from '../lib/load/end.ts';
import { DEFAULT_CONCURRENCY } from '../lib/local/run-load.ts';
import { type Report, totalRows } from '../lib/report.ts';
import { type Stage, startPipeline } from './local-pipeline.ts';

export interface DemoUpload {
  file: string;
  key: string;
  feed: Feed;
  url: string;
  force: boolean;
}

const POLL_MS = 200;

/** Starts the emulated pipeline, uploads one file, and follows it in the ledger until it has ended, is held or has to wait. */
export async function uploadAndFollow(
  { terminal, signal }: Session,
  { file, key, feed, url, force }: DemoUpload,
): Promise<Report> {
  const sql = await connect(url, { purpose: 'demo' });
  let failure: Error | undefined;
  let id: string | undefined;
  try {
    await migrate(sql);
    const pipeline = await startPipeline({
      feeds: [feed],
      databaseUrl: url,
      maxLoaders: DEFAULT_CONCURRENCY,
      // Deployed, the message would come again after many minutes.
      onFailure(stage: Stage, error: string): void {
        failure ??= new SluiceError(`The ${stage} failed: ${error}`);
      },
    });
    const progress = new ProgressDisplay(terminal, key);
    try {
      const { address, emulator } = pipeline;
      const work = new WorkBucket(emulator.s3, address.workBucket);
      terminal.note(`Uploading to s3://${address.uploadBucket}/${key}`);
      const request = await new RemotePipeline(address, emulator.s3, emulator.sqs).upload(file, key, force);
      for (; !failure; await sleep(POLL_MS, undefined, { signal })) {
        id ??= (await work.get('answers', request))?.load;
        const report = id && (await work.get('reports', id));
        if (report) return report;
        const load = id && (await findLoad(sql, id));
        if (!load) continue;
        const sofar = await reportOf(sql, load);
        const fraction = load.totals ? sofar.records / Math.max(1, load.totals.records) : 0;
        progress.update({
          stage: load.state === 'loading' ? 'copying' : 'publishing',
          rows: totalRows(sofar),
          rejected: sofar.rejected,
          fraction,
        });
      }
      throw failure;
    } finally {
      progress.stop();
      await pipeline.stop();
    }
  } catch (error) {
    // The emulator's queues are gone, so nothing would ever finish this load.
    if (id) await endLoad(sql, id, 'failed', 'It was interrupted. Load the file again.');
    throw error;
  } finally {
    await disconnect(sql);
  }
}
