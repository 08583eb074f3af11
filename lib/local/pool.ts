import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import type { Batch } from '../batch/batch.ts';
import { LoadError } from '../errors.ts';
import { packageRoot } from '../feed/feed-files.ts';
import { MODULE_EXITED } from '../feed/module.ts';
import type { BatchResult } from '../load/load-batch.ts';
import type { RejectsSoFar, WorkerSetup } from './worker.ts';

/** Loader threads behind a bounded channel: each holds one batch, and the sender waits for a free one. */
export class LoaderPool {
  private readonly workers = new Map<Worker, Promise<unknown>>();
  private readonly shared = new Map<Worker, Uint8Array>();
  private readonly idle: Worker[] = [];
  private failure: { error: unknown } | undefined;
  private wake = (): void => {};

  constructor(
    private readonly setup: WorkerSetup,
    private readonly size: number,
    private readonly onResult: (result: BatchResult) => void,
    private readonly onRejects: (soFar: RejectsSoFar) => void,
  ) {}

  /** The thread gets a copy. Threads start as they are needed, so a small file starts one. */
  async send(batch: Batch): Promise<void> {
    await this.until(() => this.idle.length > 0 || this.workers.size < this.size);
    const worker = this.idle.pop() ?? this.spawn();
    worker.postMessage({ ...batch, body: this.shareWith(worker, batch.body) });
  }

  /** Starts all the threads, so that they get ready while the first batch is cut. */
  warmUp(): void {
    while (this.workers.size < this.size) this.idle.push(this.spawn());
  }

  /** Waits for the batches that were sent, then lets the threads close their connections. */
  async finish(): Promise<void> {
    await this.until(() => this.idle.length === this.workers.size);
    for (const worker of this.workers.keys()) worker.postMessage(null);
    await Promise.all(this.workers.values());
  }

  /** Makes whoever waits on the pool throw. */
  fail(error: unknown): void {
    this.failure ??= { error };
    this.wake();
  }

  async terminate(): Promise<void> {
    await Promise.all([...this.workers.keys()].map((worker) => worker.terminate()));
  }

  private async until(isReady: () => boolean): Promise<void> {
    while (!this.failure && !isReady()) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    if (this.failure) throw this.failure.error;
  }

  /** Memory that is transferred instead counts as the thread's garbage, and starts a full collection for each batch. */
  private shareWith(worker: Worker, body: Uint8Array): Uint8Array {
    let shared = this.shared.get(worker);
    if (!shared || shared.length < body.length) shared = new Uint8Array(new SharedArrayBuffer(body.buffer.byteLength));
    this.shared.set(worker, shared);
    shared.set(body);
    return shared.subarray(0, body.length);
  }

  private spawn(): Worker {
    // The caller's own flags, such as --input-type, may not suit a worker.
    const worker = new Worker(join(packageRoot(), 'dist/lib/local/worker.js'), {
      workerData: this.setup,
      execArgv: [],
      // A loader makes little garbage but buffers, which a small nursery frees sooner.
      resourceLimits: { maxYoungGenerationSizeMb: 4 },
    });
    worker.on('message', (reply: BatchResult | RejectsSoFar) => {
      if ('rejected' in reply) return this.onRejects(reply);
      this.idle.push(worker);
      this.onResult(reply);
      this.wake();
    });
    worker.on('error', (error) => this.fail(error));
    const exited = new Promise((resolve) => worker.on('exit', resolve));
    this.workers.set(
      worker,
      exited.then(
        () =>
          this.idle.includes(worker) ||
          this.fail(
            this.setup.feed.module
              ? new LoadError(MODULE_EXITED)
              : new Error('A loader thread ended before its batch did.'),
          ),
      ),
    );
    return worker;
  }
}
