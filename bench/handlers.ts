// The deployed route: the bundled handlers on the emulator, with a reader beside them once there is a table to read.
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { SQSEvent } from 'aws-lambda';
import { startPipeline } from '../demo/local-pipeline.ts';
import { RemotePipeline } from '../lib/aws/remote.ts';
import type { Report } from '../lib/report.ts';
import { KB } from '../lib/size.ts';
import { stagesOf, type Workload } from './command.ts';
import type { Stages } from './floor.ts';
import { type LookUpResult, withLookUps } from './look-ups.ts';
import { mustEqual } from './measure.ts';
import { rcsFeed } from './sample-documents.ts';
import { type BenchServer, checkRows, markWal, settle } from './server.ts';

export interface HandlersResult extends Stages, Partial<LookUpResult> {
  publish: number;
  messages: number;
  messageBytes: number;
  /** SQS bills each 64 KB of a message as a request. */
  messageUnits: number;
  walBytes: number;
  splitterSeconds: number;
  loaderSeconds: number;
  publisherSeconds: number;
  splitterBytes: number;
  loaderBytes: number;
  publisherBytes: number;
}

const HOUR_MS = 3_600_000;

export async function measureHandlers(
  server: BenchServer,
  file: Workload,
  maxLoaders: number,
): Promise<HandlersResult> {
  await settle(server);
  const pipeline = await startPipeline({ feeds: [rcsFeed()], databaseUrl: server.url, maxLoaders });
  try {
    const { splitter, loader, publisher } = pipeline.functions;
    const sizes: number[] = [];
    const invoke = loader.invoke.bind(loader);
    loader.invoke = (event) => {
      sizes.push((event as SQSEvent).Records[0].body.length);
      return invoke(event);
    };

    const remote = new RemotePipeline(pipeline.address, pipeline.emulator.s3, pipeline.emulator.sqs);
    async function load(): Promise<{ report: Report; total: number }> {
      const request = await remote.upload(file.path, basename(file.path), true);
      const started = Date.now();
      const report = await remote.follow(request, { deadline: started + HOUR_MS });
      const total = (Date.now() - started) / 1000;
      while (publisher.running > 0) await sleep(10);
      return { report, total };
    }
    const [{ hasTable }] = await server.sql`select to_regclass('rcs_flow') is not null as has_table`;
    const walSince = await markWal(server);
    const { report, ...times } = await (hasTable ? withLookUps(server.url, load) : load());
    const walBytes = await walSince();
    mustEqual('The state of the load', report.state, 'published');
    await checkRows(server, 'rcs_flow', file);

    return {
      ...times,
      ...stagesOf(report),
      messages: sizes.length,
      messageBytes: sizes.reduce((sum, size) => sum + size, 0),
      messageUnits: sizes.reduce((sum, size) => sum + Math.ceil(size / (64 * KB)), 0),
      walBytes,
      splitterSeconds: splitter.busyMs / 1000,
      loaderSeconds: loader.busyMs / 1000,
      publisherSeconds: publisher.busyMs / 1000,
      splitterBytes: splitter.peakBytes,
      loaderBytes: loader.peakBytes,
      publisherBytes: publisher.peakBytes,
    };
  } finally {
    await pipeline.stop();
  }
}
