// Puts a pull's files in the upload bucket, each once, and each only when the load before it has found its place.
import { setTimeout as sleep } from 'node:timers/promises';
import { LoadError, NotYetError } from '../../errors.ts';
import type { Feed } from '../../feed/feed.ts';
import { isFullFile } from '../../feed/modes.ts';
import type { Checkpoint, Download } from '../../pull/download.ts';
import type { Delivery, PulledFile, Receiver } from '../../pull/receiver.ts';
import type { LoadState } from '../../report.ts';
import { printable } from '../../text.ts';
import { urlOf } from '../s3-source.ts';
import type { Services } from '../services.ts';
import type { Handover } from '../work-bucket.ts';
import { type EarlierLoads, stateOf } from './earlier-loads.ts';
import type { FeedLease } from './feed-lease.ts';
import { abortUpload, appendDownload, beginUpload, completeUpload } from './multipart.ts';
import type { OpenUpload, PulledDelivery, Remembered } from './pull-state.ts';

/** To wait longer for a load costs less in the queue. */
const WAIT_FOR_LOAD_MS = 60_000;
const POLL_MS = 1000;

export class BucketReceiver implements Receiver<OpenUpload> {
  readonly handedOver: Handover[] = [];
  /** Whether it has done anything that the next invocation need not repeat. */
  hasAdvanced = false;
  earlier: EarlierLoads = { memory: [], failed: [], due: [], held: [] };

  /** `signal` aborts when time is short. */
  constructor(
    private readonly services: Services,
    private readonly feed: Feed,
    private readonly lease: FeedLease,
    private readonly signal: AbortSignal,
  ) {}

  checkpointOf(address: string): Checkpoint | undefined {
    return this.lease.state.uploads.find((upload) => upload.address === address)?.checkpoint;
  }

  async save(download: Download): Promise<OpenUpload> {
    const { s3, uploads } = this.services;
    const { state } = this.lease;
    let upload = state.uploads.find(({ address }) => address === download.address);
    // A server may have looked as if it could resume, and then sent the same file from its start.
    const stoppedAt = upload?.checkpoint;
    const isRepeat = stoppedAt !== undefined && download.offset === 0 && download.size === stoppedAt.validator.size;
    if (!upload || download.offset === 0) {
      if (upload) await this.discard(upload);
      const { bucket, prefix } = uploads();
      upload = await beginUpload(s3, bucket, prefix, this.feed.name, download);
      state.uploads.push(upload);
    }
    try {
      await appendDownload(s3, upload, download, this.signal);
      return upload;
    } catch (error) {
      if (!this.signal.aborted || !upload.checkpoint) await this.discard(upload);
      throw error;
    } finally {
      const { offset = 0, isComplete = false } = upload.checkpoint ?? {};
      this.hasAdvanced ||= offset > download.offset && (isComplete || !isRepeat);
    }
  }

  /** A file that has come whole is kept until the pull ends, in case that is in a later invocation. */
  async drop(): Promise<void> {}

  async update(files: PulledFile[]): Promise<void> {
    for (const remembered of this.lease.state.files)
      remembered.file = files.find(({ address }) => address === remembered.file.address) ?? remembered.file;
    await this.lease.save();
  }

  async deliver({ mode, isReissue: reissue, files }: Delivery<OpenUpload>): Promise<boolean> {
    const { state } = this.lease;
    // A full file makes all before it obsolete.
    if (isFullFile(mode)) this.earlier.failed = [];
    else await this.checkTurn(files.map(({ pulled }) => pulled));

    const uploads = files.map(({ saved }) => saved);
    const keys = uploads.map(({ key }) => key);
    const place = { mode, time: new Date().toISOString(), request: uploads[0].id };
    const delivery: PulledDelivery = { ...place, feed: this.feed.name, keys, reissue };
    const { fingerprint } = this.feed;
    state.uploads = state.uploads.filter((upload) => !uploads.includes(upload));
    state.delivering = {
      delivery,
      uploads,
      files: files.map(({ pulled }) => ({ file: pulled, delivery: place, fingerprint })),
    };
    await this.lease.save();
    await this.finishDelivering();
    return true;
  }

  /** Each step can be repeated. */
  async finishDelivering(): Promise<void> {
    const { s3, work, log } = this.services;
    const { state } = this.lease;
    if (!state.delivering) return;
    const { delivery, uploads, files } = state.delivering;
    for (const upload of uploads) {
      await work.put('pulled', upload.id, delivery);
      if (await completeUpload(s3, upload)) continue;
      state.delivering = undefined;
      throw new LoadError(
        `S3 has dropped the unfinished upload of ${urlOf(upload)}. The next pull downloads it again.`,
      );
    }
    const isReplaced = ({ file }: Remembered): boolean => files.some((other) => other.file.address === file.address);
    const kept = state.files.filter((each) => !isReplaced(each));
    // Whatever became of earlier loads, a full file starts afresh.
    state.files = [...kept.map((each) => (isFullFile(delivery.mode) ? { ...each, isSettled: true } : each)), ...files];
    state.delivering = undefined;
    this.hasAdvanced = true;
    this.handedOver.push({ object: urlOf(uploads[0]), request: delivery.request });
    log('info', 'Pulled', { feed: this.feed.name, keys: delivery.keys });
    await this.lease.save();
  }

  /** The ledger can order only the loads that it knows of. Throws a NotYetError if that takes long. */
  async waitForLastLoad(): Promise<LoadState | undefined> {
    const { timeScale } = this.services;
    const last = this.lease.state.files.at(-1);
    if (!last || last.isSettled) return undefined;
    for (const deadline = Date.now() + WAIT_FOR_LOAD_MS * timeScale; ; await sleep(POLL_MS * timeScale)) {
      const state = await stateOf(this.services, last.delivery);
      if (state !== 'loading') return state;
      if (this.signal.aborted || Date.now() > deadline)
        throw new NotYetError(`${printable(last.file.name)} is still being loaded.`);
    }
  }

  /** An update must not overtake a file that has failed, unless it takes that file's place. */
  private async checkTurn(files: PulledFile[]): Promise<void> {
    const { earlier } = this;
    const last = this.lease.state.files.at(-1);
    if ((await this.waitForLastLoad()) === 'failed' && last && !earlier.due.includes(last)) earlier.failed.push(last);
    earlier.failed = earlier.failed.filter(({ file }) => !files.some(({ address }) => address === file.address));
    if (earlier.failed.length > 0)
      throw new LoadError(
        `${printable(files[0].name)} waits for ${printable(earlier.failed[0].file.name)}, which failed to load. ` +
          'Fix the cause, which `xmlsluice status --stack` gives, then run `xmlsluice pull --stack`.',
      );
  }

  async discardUnused(): Promise<void> {
    for (const upload of this.lease.state.uploads) await this.discard(upload);
  }

  private async discard(upload: OpenUpload): Promise<void> {
    const { state } = this.lease;
    state.uploads = state.uploads.filter((other) => other !== upload);
    await abortUpload(this.services.s3, upload);
  }
}
