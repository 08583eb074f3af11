import { randomUUID } from 'node:crypto';
import type { Services } from '../services.ts';
import type { PullState } from './pull-state.ts';

export class LeaseLostError extends Error {
  override readonly name: string = 'LeaseLostError';
}

/** One invocation's hold on a feed's state. Each write is conditional, so a run that has lost its hold changes nothing. */
export class FeedLease {
  private constructor(
    private readonly services: Services,
    private readonly feed: string,
    readonly state: PullState,
    private etag: string | undefined,
  ) {}

  /** Undefined if another invocation has it. */
  static async take(services: Services, feed: string): Promise<FeedLease | undefined> {
    const { document, etag } = (await services.work.getTagged('pulls', feed)) ?? {};
    if (document && document.busyUntil > Date.now()) return undefined;
    const state: PullState = { revision: '', files: [], uploads: [], ...document, busyUntil: services.deadline };
    const lease = new FeedLease(services, feed, state, etag);
    return (await lease.tryToSave()) ? lease : undefined;
  }

  async save(): Promise<void> {
    if (!(await this.tryToSave())) throw new LeaseLostError(`Another run has taken over the feed ${this.feed}.`);
  }

  async release(): Promise<void> {
    this.state.busyUntil = 0;
    await this.save();
  }

  private async tryToSave(): Promise<boolean> {
    const { work } = this.services;
    this.state.revision = randomUUID();
    const etag = await work.putIf('pulls', this.feed, this.state, this.etag);
    // If an answer is lost, the SDK repeats the write, and that meets its own result.
    const stored = etag === undefined ? await work.getTagged('pulls', this.feed) : { document: this.state, etag };
    if (stored?.document.revision !== this.state.revision) return false;
    this.etag = stored.etag;
    return true;
  }
}
