import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { DeleteObjectsCommand, ListObjectsV2Command } from '@aws-sdk/client-s3';
import { PurgeQueueCommand } from '@aws-sdk/client-sqs';
import { awsClients, startEmulator } from '../../demo/emulator.ts';
import { createResources } from '../../demo/local-pipeline.ts';
import { RemotePipeline } from '../../lib/aws/remote.ts';
import { WorkBucket } from '../../lib/aws/work-bucket.ts';
import { startAwsProxy } from './aws-proxy.ts';
import { startDumpSite } from './dump-site.ts';
import { FEEDS } from './feeds.ts';
import { meddleWithDownload } from './pulling.ts';
import { Server } from './server.ts';
import { startWorker } from './worker.ts';

const STAGES = ['splitter', 'splitter', 'loader', 'loader', 'publisher', 'publisher', 'watchdog', 'puller', 'puller'];

/** A server, an emulator and warm functions, which serve one `run` after another. */
export class Rig {
  run;
  workers = [];

  constructor(code, scratch) {
    this.code = code;
    this.server = new Server(mkdtempSync(join(scratch, 'server-')));
  }

  async start() {
    await this.server.start();
    this.emulator = await startEmulator();
    this.address = await createResources(
      this.emulator,
      'faults',
      900,
      5,
      FEEDS.map(({ name }) => name),
    );
    this.supplier = await startDumpSite();
    this.supplier.meddle = (answer) => meddleWithDownload(this.run, answer);
    this.work = new WorkBucket(this.emulator.s3, this.address.workBucket);
    for (const stage of STAGES) this.workers.push(await startWorker(this, stage));

    // The operator's calls meet no faults, but their messages must reach the run's delivery.
    this.proxy = await startAwsProxy(this.emulator.endpoint, async (call) => {
      if (call.sent) this.run.delivery.addMessage(call.sent);
      call.reply(await call.forward());
    });
    const { s3, sqs } = awsClients(this.proxy.endpoint);
    this.operator = new RemotePipeline(this.address, s3, sqs);
  }

  /** Forgets the last run. The ledger's own tables stay, since warm functions do not look for them again. */
  async clear() {
    const { emulator, address, server } = this;
    const ours = await server.sql`select tablename from pg_tables where schemaname = 'xmlsluice'`;
    const staging = ours.filter(({ tablename }) => tablename.startsWith('load_'));
    await server.sql.unsafe(`
      drop schema if exists ${FEEDS.map(({ schema }) => schema)} cascade;
      ${staging.map(({ tablename }) => `drop table if exists xmlsluice.${tablename};`).join('')}
      ${ours.length > 0 ? 'delete from xmlsluice.loads; delete from xmlsluice.tables; delete from xmlsluice.changed_rows; delete from xmlsluice.hash_sets' : ''}`);

    this.supplier.files.clear();
    const Bucket = address.workBucket;
    const { Contents: Objects } = await emulator.s3.send(new ListObjectsV2Command({ Bucket }));
    if (Objects)
      await emulator.s3.send(
        new DeleteObjectsCommand({ Bucket, Delete: { Objects: Objects.map(({ Key }) => ({ Key })) } }),
      );
    for (const QueueUrl of Object.values(address.queues)) await emulator.sqs.send(new PurgeQueueCommand({ QueueUrl }));
  }

  async stop() {
    await Promise.all(this.workers.map((worker) => worker.stop()));
    this.proxy?.stop();
    this.supplier?.stop();
    await Promise.all([this.emulator?.stop(), this.server.stop()]);
  }
}
