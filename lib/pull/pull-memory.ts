// What was pulled before, and how a listing's deliveries relate to it.
import { modeFor, serialFor } from '../feed/file-names.ts';
import { isFullFile, type Mode, onlyAdds } from '../feed/modes.ts';
import { printable } from '../text.ts';
import { ordersOf } from './address-order.ts';
import type { DeliveryRules, Group } from './deliveries.ts';
import type { Candidate } from './find-files.ts';
import { PullError } from './protocol.ts';
import type { PulledFile } from './receiver.ts';

/** An update that is in the tables, whether a pull or someone else loaded it. */
export interface LiveUpdate {
  file: string;
  serial: number | null;
}

export class PullMemory {
  /** By address. */
  readonly files: Map<string, PulledFile>;

  constructor(
    private readonly feed: DeliveryRules,
    files: PulledFile[],
    private readonly liveUpdates: LiveUpdate[] = [],
  ) {
    this.files = new Map(files.map((file) => [file.address, file]));
  }

  /** The files that a delivery takes the place of. A correction may keep only its serial, and have a new address. */
  replacedBy(delivery: Group<Candidate>, pulled: PulledFile[]): PulledFile[] {
    const atSameAddress = pulled.flatMap(({ address, name }) => {
      const known = this.files.get(address);
      return known?.name === name ? [known] : [];
    });
    if (atSameAddress.length > 0) return atSameAddress;
    const withSerial = this.withSerialOf(delivery);
    const hasOnlyMoved = pulled.every(({ sha256 }) => withSerial.some((known) => known.sha256 === sha256));
    return hasOnlyMoved ? [] : withSerial;
  }

  withSerialOf({ serial, mode }: Group<Candidate>): PulledFile[] {
    if (serial === null) return [];
    return [...this.files.values()].filter(
      (file) => serialFor(this.feed, file.name) === serial && this.modeOf(file) === mode,
    );
  }

  hasOtherVersionOf({ name, sha256 }: PulledFile): boolean {
    return [...this.files.values()].some((known) => known.name === name && known.sha256 !== sha256);
  }

  private modeOf({ address, name }: PulledFile): Mode {
    return modeFor(
      this.feed,
      address.split('?')[0].replace(/[^/]*$/, () => name),
    );
  }

  knownOf(deliveries: Group<Candidate>[]): PulledFile[] {
    return deliveries.flatMap(({ files }) => files.flatMap(({ address }) => this.files.get(address) ?? []));
  }

  knownAfter({ serial, files }: Group<Candidate>, among = [...this.files.values()]): PulledFile[] {
    if (serial !== null) return among.filter(({ name }) => (serialFor(this.feed, name) ?? 0) > serial);
    const [order] = ordersOf([...among, files[0]]);
    return among.filter((file) => order(file, files[0]) > 0);
  }

  /** A listing may lose its newest file, as a stale mirror does. With no serial, the ledger would not notice. */
  checkNotOlder(
    delivery: Group<Candidate>,
    { address, validator, sha256 }: PulledFile,
    offered: Group<Candidate>[],
  ): void {
    const replayed = new Set(this.knownOf(offered));
    const timeOf = ({ modified = '' }: PulledFile['validator']): number => Date.parse(modified);
    const gone = [...this.files.values()].filter((known) => !replayed.has(known));
    const newer = this.knownAfter(delivery, gone).find(
      (known) =>
        !known.isOutdated &&
        !(onlyAdds(delivery.mode) && onlyAdds(this.modeOf(known))) &&
        known.address.split('/')[2] === address.split('/')[2] &&
        known.sha256 !== sha256 &&
        !(timeOf(validator) > timeOf(known.validator)),
    );
    if (!newer) return;
    throw new PullError(
      `${address} looks older than ${newer.name}, which was pulled before and is no longer offered. Wait for the next full file, or to load this one all the same, pull with --force.`,
    );
  }

  /** To load a full file again undoes the updates since, so they must all still be there. */
  checkCanReplay(deliveries: Group<Candidate>[]): void {
    const offered = new Set(deliveries.map(({ serial, files }) => serial ?? files[0].address));
    const isOffered = ({ name, address }: PulledFile): boolean => offered.has(serialFor(this.feed, name) ?? address);
    const base = deliveries[0].serial ?? Infinity;
    const lost =
      this.knownAfter(deliveries[0]).find(
        (file) => !isOffered(file) && !file.isOutdated && !isFullFile(this.modeOf(file)),
      )?.name ?? this.liveUpdates.find(({ serial }) => serial !== null && serial > base && !offered.has(serial))?.file;
    if (!lost) return;
    throw new PullError(
      `The supplier has replaced a file, so the tables must be loaded again from ${deliveries[0].files[0].address}. That would undo ${printable(lost)}, which the supplier does not offer now. Wait for the next full file, or pull with --recreate.`,
    );
  }
}
