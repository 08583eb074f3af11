import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { PutObjectCommand } from '@aws-sdk/client-s3';
import { DeleteMessageCommand, ReceiveMessageCommand } from '@aws-sdk/client-sqs';
import { afterAll, beforeAll, beforeEach } from 'vitest';
import { bundleFunctions } from '../../cdk/bundle.ts';
import { awsEnvironment, startEmulator } from '../../demo/emulator.ts';
import { LocalFunction } from '../../demo/local-function.ts';
import { createResources, settingsFor } from '../../demo/local-pipeline.ts';
import { FEEDS_FILE } from '../../lib/aws/contract.ts';
import { RemotePipeline } from '../../lib/aws/remote.ts';
import { WorkBucket } from '../../lib/aws/work-bucket.ts';
import { startAwsProxy } from '../faults/aws-proxy.ts';
import { STAGE_OF_QUEUE } from '../faults/delivery.ts';
import { bothTablesQuery } from '../faults/feeds.ts';
import { Log } from '../faults/log.ts';
import { until } from '../faults/until.ts';
import { runCommand } from '../support/cli.ts';
import { createDatabase } from '../support/database.ts';
import { folderWith } from '../support/files.ts';

const STAGES = ['splitter', 'loader', 'publisher', 'watchdog'];

let bundle;

/** A folder of functions with these feeds. The handlers are bundled once for all the files that a worker runs. */
function codeWith(feeds) {
  const stages = [...STAGES, 'puller'];
  if (!bundle) {
    bundle = folderWith();
    bundleFunctions(stages, [], bundle);
  }
  const code = folderWith({ [FEEDS_FILE]: JSON.stringify(feeds) });
  for (const stage of stages) symlinkSync(join(bundle, `${stage}.mjs`), join(code, `${stage}.mjs`));
  return code;
}

/** The real bundles on the emulator, for one file's tests. Nothing is delivered until a test says so. */
export function useDeployment(feeds) {
  const deployment = new Deployment();
  beforeAll(() => deployment.start(feeds));
  beforeEach(() => {
    deployment.log = new Log();
    deployment.meddle = undefined;
  });
  afterAll(() => deployment.stop());
  return deployment;
}

/** Runs commands that are given no database, only a deployment's outputs. */
export function commandsOn(stack) {
  /** Runs it in a folder with these files. */
  function command(args, files) {
    const outputs = { Sluice: { Bucket: 'other', Pipeline: JSON.stringify(stack.address) } };
    const cwd = folderWith({ 'cdk-outputs.json': JSON.stringify(outputs), ...files });
    return runCommand(args, { cwd, env: { ...awsEnvironment(stack.emulator.endpoint), AWS_PROFILE: undefined } });
  }

  /** Runs it while the pipeline works. */
  async function served(args, files) {
    const done = command(args, files);
    while (!(await Promise.race([done, sleep(50)]))) await stack.drain({ withPulls: true });
    await stack.drain();
    return done;
  }
  return { command, served };
}

class Deployment {
  /** S3's events that have not been delivered. */
  events = [];
  /** Sees the functions' calls to AWS first, and returns true if it has dealt with one. */
  meddle;
  #functions = [];

  async start(feeds) {
    this.code = codeWith(feeds);
    const pulled = feeds.filter(({ source }) => source).map(({ name }) => name);
    const stages = pulled.length > 0 ? [...STAGES, 'puller'] : STAGES;
    this.database = await createDatabase();
    this.emulator = await startEmulator();
    this.address = await createResources(this.emulator, 'test', 900, 5, pulled);
    this.emulator.onCreated(this.address.uploadBucket, (event) => this.events.push(event));
    this.proxy = await startAwsProxy(this.emulator.endpoint, async (call) => {
      if (!(await this.meddle?.(call))) call.reply(await call.forward());
    });
    this.work = new WorkBucket(this.emulator.s3, this.address.workBucket);
    this.remote = new RemotePipeline(this.address, this.emulator.s3, this.emulator.sqs);
    for (const stage of stages) this[stage] = this.variant(stage);
  }

  /** A stage with settings of its own. None is killed at its limit, so a slow machine changes nothing. */
  variant(
    stage,
    {
      feeds,
      settings,
      batchSize = 200,
      timeScale = 0.001,
      timeoutMs = /splitter|puller/.test(stage) ? 100_000 : 0,
    } = {},
  ) {
    const code = feeds ? codeWith(feeds) : this.code;
    const environment = {
      ...awsEnvironment(this.proxy.endpoint),
      ...settingsFor(this.address, this.database.url, batchSize),
      TIME_SCALE: String(timeScale),
      ...settings,
    };
    const options = { code, handler: `${stage}.handler`, environment, timeoutMs, graceMs: 100_000 };
    this.#functions.push(new LocalFunction({ ...options, onLog: (line) => this.log.add(line) }));
    return this.#functions.at(-1);
  }

  /** Returns S3's event, for the test to deliver. */
  async put(key, body) {
    await this.emulator.s3.send(
      new PutObjectCommand({ Bucket: this.address.uploadBucket, Key: key, Body: Buffer.from(body) }),
    );
    const event = await until("S3's event", () => this.events.pop());
    // Uploads are ordered by time, so the next one must not fall in the same millisecond.
    await until('the next millisecond', () => Date.now() > Date.parse(event.Records[0].eventTime));
    return event;
  }

  /** Uploads a file, and delivers all that follows. */
  async load(key, body) {
    await this.splitter.invoke(await this.put(key, body));
    await this.drain();
  }

  /** Takes the bodies of all the messages off a queue. */
  async take(queue) {
    const { sqs } = this.emulator;
    const QueueUrl = this.address.queues[queue];
    const { Messages = [] } = await sqs.send(new ReceiveMessageCommand({ QueueUrl, MaxNumberOfMessages: 10 }));
    for (const { ReceiptHandle } of Messages) await sqs.send(new DeleteMessageCommand({ QueueUrl, ReceiptHandle }));
    return Messages.length === 0 ? [] : [...Messages.map(({ Body }) => Body), ...(await this.take(queue))];
  }

  async deliver(target, bodies) {
    for (const body of bodies) await target.invoke({ Records: [{ eventSource: 'aws:sqs', body }] });
  }

  /** Delivers what is queued, stage by stage. It rejects if a handler throws. */
  async drain({ withPulls = false } = {}) {
    for (const event of this.events.splice(0)) await this.splitter.invoke(event);
    for (const [queue, stage] of Object.entries(STAGE_OF_QUEUE))
      if (this[stage] && (queue !== 'pull' || withPulls)) await this.deliver(this[stage], await this.take(queue));
  }

  async rows(schema) {
    return (await this.database.lines(bothTablesQuery(schema))).sort();
  }

  /** The reports of a feed's loads, in the order of their uploads. */
  async reports(feed) {
    const reports = [];
    for await (const report of this.remote.reports()) if (report.feed === feed) reports.push(report);
    const rankOf = ({ uploadedAt, state }) => `${uploadedAt} ${state}`;
    return reports.sort((a, b) => (rankOf(a) < rankOf(b) ? -1 : 1));
  }

  async states(feed) {
    return (await this.reports(feed)).map(({ state }) => state);
  }

  /** Waits for a metric's first value in this test, and returns all so far. */
  async metric(name) {
    await until(name, () => this.log.metric(name).length > 0);
    return this.log.metric(name);
  }

  async stop() {
    await Promise.all(this.#functions.map((lambda) => lambda.stop()));
    this.proxy?.stop();
    await Promise.all([this.emulator?.stop(), this.database?.drop()]);
  }
}
