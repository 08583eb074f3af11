// Turns a feed's source, and what was pulled before, into deliveries of new files.
import { UsageError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { modeFor, serialFor } from '../feed/file-names.ts';
import { isFullFile, type Mode, onlyAdds } from '../feed/modes.ts';
import { hasDate } from '../feed/placeholders.ts';
import type { Group } from './deliveries.ts';
import { type Fetched, fetchFile, probeFile } from './fetch-file.ts';
import { type Candidate, type Found, findFiles } from './find-files.ts';
import { AbsentError, PullError } from './protocol.ts';
import { type LiveUpdate, PullMemory } from './pull-memory.ts';
import type { PulledFile, Receiver } from './receiver.ts';
import { Site, type SiteOptions } from './site.ts';
import { folderOf } from './urls.ts';

const DAYS_BACK = 7;
const DAY_MS = 24 * 3600 * 1000;

export type PulledFeed = Pick<Feed, 'name' | 'source' | 'modes' | 'serial' | 'parts' | 'records'>;

export interface PullOptions extends SiteOptions {
  /** Takes a file even if it looks older than one that was pulled. */
  force?: boolean | undefined;
  liveUpdates?: LiveUpdate[] | undefined;
}

export interface PullOutcome {
  /** The addresses of the files that the tables should now be made of, whether they were new or not. */
  current: string[];
  /** What each delivery that is not complete waits for. */
  incomplete: string[];
  warnings: string[];
}

export interface Preview extends PullOutcome {
  files: { address: string; name: string; size: number | undefined; mode: Mode; serial: number | null }[];
}

/** Hands each new delivery to the receiver, in the order of loading. */
export function pullFiles<T>(
  feed: PulledFeed,
  memory: PulledFile[],
  receiver: Receiver<T>,
  options: PullOptions,
): Promise<PullOutcome> {
  return new Pull(feed, memory, receiver, options, fetchFile).run();
}

/** The files that a pull would get. */
export async function previewPull(feed: PulledFeed, memory: PulledFile[], options: PullOptions): Promise<Preview> {
  const files: Preview['files'] = [];
  const receiver: Receiver<undefined> = {
    async save({ chunks }): Promise<undefined> {
      for await (const _hashed of chunks);
    },
    drop: async () => {},
    update: async () => {},
    async deliver({ mode, serial, files: parts }): Promise<boolean> {
      for (const { address, name, validator } of parts.map(({ pulled }) => pulled))
        files.push({ address, name, size: validator.size, mode, serial });
      return true;
    },
  };
  return { ...(await new Pull(feed, memory, receiver, options, probeFile).run()), files };
}

class Pull<T> {
  /** By address: what is saved and not yet delivered, or undefined if the file was found to be as it was. */
  private readonly fetched = new Map<string, Fetched<T> | undefined>();
  private readonly memory: PullMemory;
  readonly site: Site;

  constructor(
    readonly feed: PulledFeed,
    memory: PulledFile[],
    readonly receiver: Receiver<T>,
    private readonly options: PullOptions,
    private readonly fetch: typeof fetchFile<T>,
  ) {
    if (!feed.source) throw new UsageError(`The feed ${feed.name} has no \`source\` to pull from. Add one.`);
    this.site = new Site(feed.source, options);
    this.memory = new PullMemory(feed, memory, options.liveUpdates);
  }

  async run(): Promise<PullOutcome> {
    try {
      const { deliveries, incomplete, warnings } = await this.find();
      await this.deliver(deliveries, warnings);
      return { current: deliveries.flatMap(({ files }) => files.map(({ address }) => address)), incomplete, warnings };
    } finally {
      this.site.close();
      for (const file of this.fetched.values()) if (file) await this.receiver.drop(file.saved);
    }
  }

  /** Without a listing, only a request for a file tells whether it is there. So this may already fetch it. */
  private async find(): Promise<Found> {
    const { site, feed, memory } = this;
    const { url: template, find } = site.source;
    const now = Date.now();
    const days = Array.from({ length: hasDate(template) ? DAYS_BACK + 1 : 1 }, (_, back) => now - back * DAY_MS);
    const urls = [...new Set(days.map((day) => site.urlOn(new Date(day)).href))].map((href) => new URL(href));
    const wasPulled = (url: URL): boolean => memory.files.has(site.show(url));
    const found: Found = { deliveries: [], incomplete: [], warnings: [] };
    let absence: AbsentError | undefined;
    for (const [back, url] of urls.entries()) {
      try {
        if (find === undefined) found.deliveries.unshift(await this.deliveryAt(url));
        else {
          const listed = await findFiles(site, feed, url, find);
          // What came after a delivery that is not complete must wait for it.
          found.deliveries =
            listed.incomplete.length > 0 ? listed.deliveries : [...listed.deliveries, ...found.deliveries];
          found.incomplete.push(...listed.incomplete);
          found.warnings.push(...listed.warnings);
        }
      } catch (error) {
        if (!(error instanceof AbsentError)) throw error;
        absence ??= error;
        // An older file must not take the place of one that was there before.
        if (!wasPulled(url) || urls.slice(back + 1).some(wasPulled)) continue;
        if (found.deliveries.length > 0) return found;
        throw error;
      }
      const [oldest] = found.deliveries;
      if (!oldest) continue;
      // Every update since the first that was pulled is needed, even one that comes late.
      const isFirst = memory.files.has(oldest.files[0].address) && !urls.slice(back + 1).some(wasPulled);
      if (isFullFile(oldest.mode) || memory.files.size === 0 || isFirst) return found;
    }
    if (absence && found.deliveries.length + found.incomplete.length === 0)
      throw urls.length > 1
        ? new AbsentError(`Nothing was found for today or the ${DAYS_BACK} days before. ${absence.message}`)
        : absence;
    if (urls.length > 1 && found.deliveries.length > 0 && !urls.some(wasPulled))
      found.warnings.push(
        `The last file that was pulled is more than ${DAYS_BACK} days old, or gone. Updates since then may be missing.`,
      );
    return found;
  }

  private async deliver(deliveries: Group<Candidate>[], warnings: string[]): Promise<void> {
    const { memory, receiver } = this;
    const { url, find } = this.site.source;
    // At a fixed address, new content is simply the next file.
    const isFixed = find === undefined && !hasDate(url);
    // Only the full file can take out what an update should not have brought.
    if (deliveries.length > 1 && isFullFile(deliveries[0].mode) && !(await this.isNew(deliveries[0]))) {
      for (const update of deliveries.slice(1)) {
        const replaced = await this.replacedBy(update);
        if (replaced.length === 0) continue;
        memory.checkCanReplay(deliveries);
        await this.outdate([...new Set([...memory.knownOf(deliveries), ...replaced])]);
        break;
      }
    }

    for (const [at, delivery] of deliveries.entries()) {
      if (!(await this.isNew(delivery))) continue;
      const files = await this.fetchAll(delivery);
      const pulled = files.map((file) => file.pulled);
      checkPartsDiffer(delivery, pulled);
      const { mode, serial } = delivery;
      if (serial === null && find !== undefined && !this.options.force)
        memory.checkNotOlder(delivery, pulled[0], deliveries);
      const earlier = memory.replacedBy(delivery, pulled);
      const isReissue = earlier.length > 0 && (!isFixed || serial !== null);
      if (isReissue && !isFullFile(mode) && earlier.some(({ isOutdated }) => !isOutdated))
        warnings.push(
          `The supplier has replaced ${earlier[0].name}. ${onlyAdds(mode) ? 'The rows that its earlier version added are still there' : 'What only its earlier version added, changed or deleted stays so'}, until a full file is loaded.`,
        );
      // With serials, a load that is merely late is put in its place by those.
      const undone = deliveries.slice(at + 1).filter((later) => isFullFile(mode) || !onlyAdds(later.mode));
      if (isReissue && isFullFile(mode)) memory.checkCanReplay(deliveries);
      if (isReissue || serial === null) await this.outdate(memory.knownOf(undone));
      // A newer file that has been withdrawn may come back.
      if (isFullFile(mode) && serial === null) await this.outdate(memory.knownAfter(delivery));
      for (const { address } of delivery.files) this.fetched.delete(address);
      // A load may take longer than a server keeps an idle connection.
      this.site.close();
      // A stock that goes from 5 to 3 and back to 5 brings the first file again, which the ledger would skip.
      const mayRecur = mode === 'merge' && serial === null && memory.hasOtherVersionOf(pulled[0]);
      if (!(await receiver.deliver({ mode, serial, isReissue: isReissue || mayRecur, files }))) return;
    }
  }

  /** The files that stand loaded, and of which this update is another version, at their address or at a new one. */
  private async replacedBy(update: Group<Candidate>): Promise<PulledFile[]> {
    const { memory } = this;
    const atAddress = memory.knownOf([update]);
    const known =
      atAddress.length > 0 ? atAddress : memory.withSerialOf(update).filter(({ isOutdated }) => !isOutdated);
    if (known.length === 0 || known.some(({ isOutdated }) => isOutdated) || !(await this.isNew(update))) return [];
    if (atAddress.length > 0) return atAddress;
    return memory.replacedBy(
      update,
      (await this.fetchAll(update)).map(({ pulled }) => pulled),
    );
  }

  private async deliveryAt(url: URL): Promise<Group<Candidate>> {
    const file: Candidate = { url, address: this.site.show(url), name: undefined, path: '' };
    file.path = (await this.fetchIfNew(file))?.path ?? folderOf(url) + this.memory.files.get(file.address)?.name;
    return {
      serial: serialFor(this.feed, file.path),
      mode: modeFor(this.feed, file.path),
      files: [file],
      state: 'complete',
    };
  }

  private async isNew({ files }: Group<Candidate>): Promise<boolean> {
    if (files.some(({ address }) => !this.memory.files.has(address) || this.memory.files.get(address)?.isOutdated))
      return true;
    for (const file of files) if (await this.fetchIfNew(file)) return true;
    return false;
  }

  private async fetchIfNew(file: Candidate): Promise<Fetched<T> | undefined> {
    const { address } = file;
    if (!this.fetched.has(address))
      this.fetched.set(address, await this.fetch(this, file, this.memory.files.get(address)));
    return this.fetched.get(address);
  }

  private async fetchAll({ files }: Group<Candidate>): Promise<Fetched<T>[]> {
    const all: Fetched<T>[] = [];
    for (const file of files) {
      const fetched = this.fetched.get(file.address) ?? ((await this.fetch(this, file, undefined)) as Fetched<T>);
      this.fetched.set(file.address, fetched);
      all.push(fetched);
    }
    return all;
  }

  /** It is stored before anything is loaded, so that a pull that is cut short leaves no file out. */
  private async outdate(known: PulledFile[]): Promise<void> {
    const outdated = known.filter(({ isOutdated }) => !isOutdated).map((file) => ({ ...file, isOutdated: true }));
    for (const file of outdated) this.memory.files.set(file.address, file);
    if (outdated.length > 0) await this.receiver.update(outdated);
  }
}

/** A part that is linked twice, or on two servers, must not make up the number. Folders may have equal parts. */
function checkPartsDiffer({ files }: Group<Candidate>, pulled: PulledFile[]): void {
  for (const [at, { address, name, sha256 }] of pulled.entries()) {
    const { host, pathname } = files[at].url;
    const isMirror = ({ url }: Candidate): boolean => url.host !== host || url.pathname === pathname;
    const twin = pulled
      .slice(0, at)
      .find((other, i) => other.name === name && other.sha256 === sha256 && isMirror(files[i]));
    // A preview has no hashes.
    if (twin && sha256 !== '')
      throw new PullError(
        `${address} and ${twin.address} are the same part of a delivery. Give the address of a listing that has each part once.`,
      );
  }
}
