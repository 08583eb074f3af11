// The deployed route: the bundled handlers on the emulator, with a reader beside them.
import { once } from 'node:events';
import { basename } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { SQSEvent } from 'aws-lambda';
import { startPipeline } from '../demo/pipeline.ts';
import { RemotePipeline } from '../lib/aws/remote.ts';
import { KB } from '../lib/size.ts';
import { built } from './child.ts';
import { stagesOf, type Workload } from './command.ts';
import { rcsFeed } from './documents.ts';
import type { Stages } from './floor.ts';
import { mustEqual, percentile } from './measure.ts';
import type { LookUp } from './reader.ts';
import { type BenchServer, checkRows, markWal, settle } from './server.ts';

export interface HandlersResult extends Stages {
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
  /** Milliseconds for a look-up. */
  idleMedian: number;
  median: number;
  p99: number;
  worst: number;
  worstInPublish: number;
}

const HOUR_MS = 3_600_000;
const IDLE_MS = 2000;
const PUBLISH_MARGIN_MS = 100;

export async function measureHandlers(
  server: BenchServer,
  file: Workload,
  maxLoaders: number,
): Promise<HandlersResult> {
  await settle(server);
  const pipeline = await startPipeline({ feeds: [rcsFeed()], databaseUrl: server.url, maxLoaders });
  const reader = new Worker(built('bench/reader.js'), { workerData: server.url });
  try {
    const { splitter, loader, publisher } = pipeline.functions;
    const sizes: number[] = [];
    const invoke = loader.invoke.bind(loader);
    loader.invoke = (event) => {
      sizes.push((event as SQSEvent).Records[0].body.length);
      return invoke(event);
    };
    await once(reader, 'message');
    await sleep(IDLE_MS);

    const walSince = await markWal(server);
    const remote = new RemotePipeline(pipeline.address, pipeline.emulator.s3, pipeline.emulator.sqs);
    const request = await remote.upload(file.path, basename(file.path), true);
    const started = Date.now();
    const report = await remote.follow(request, { deadline: started + HOUR_MS });
    const total = (Date.now() - started) / 1000;
    while (publisher.running > 0) await sleep(10);
    reader.postMessage('stop');
    const [lookUps]: LookUp[][] = await once(reader, 'message');
    const walBytes = await walSince();
    mustEqual('The state of the load', report.state, 'published');
    await checkRows(server, 'rcs_flow', file);

    const stages = stagesOf(report);
    const published = Date.parse(report.endedAt ?? '');
    const between = (from: number, to: number): number[] =>
      lookUps.filter(([ended, took]) => ended >= from && ended - took <= to).map(([, took]) => took);
    const during = between(started, Number.POSITIVE_INFINITY);
    return {
      total,
      ...stages,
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
      idleMedian: percentile(between(0, started - IDLE_MS / 4), 50),
      median: percentile(during, 50),
      p99: percentile(during, 99),
      worst: Math.max(...during),
      worstInPublish: Math.max(
        ...between(published - 1000 * stages.publish - PUBLISH_MARGIN_MS, published + PUBLISH_MARGIN_MS),
      ),
    };
  } finally {
    await reader.terminate();
    await pipeline.stop();
  }
}
