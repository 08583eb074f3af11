// What was pulled before, and how a listing's deliveries relate to it.
import { modeFor, serialFor } from '../feed/file-names.ts';
import { isFullFile, type Mode } from '../feed/modes.ts';
import { compareNaturally, type DeliveryRules, type Group } from './deliveries.ts';
import type { Candidate } from './find-files.ts';
import { PullError } from './protocol.ts';
import type { PulledFile } from './receiver.ts';

export class PullMemory {
  /** By address. */
  readonly files: Map<string, PulledFile>;

  constructor(
    private readonly feed: DeliveryRules,
    files: PulledFile[],
  ) {
    this.files = new Map(files.map((file) => [file.address, file]));
  }

  /** The files that a delivery takes the place of. A correction may keep only its serial, and have a new address. */
  replacedBy({ serial, mode }: Group<Candidate>, pulled: PulledFile[]): PulledFile[] {
    const atSameAddress = pulled.flatMap(({ address, name }) => {
      const known = this.files.get(address);
      return known?.name === name ? [known] : [];
    });
    if (atSameAddress.length > 0 || serial === null) return atSameAddress;
    const withSerial = [...this.files.values()].filter(
      (file) => serialFor(this.feed, file.name) === serial && this.modeOf(file) === mode,
    );
    const hasOnlyMoved = pulled.every(({ sha256 }) => withSerial.some((known) => known.sha256 === sha256));
    return hasOnlyMoved ? [] : withSerial;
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

  knownAfter({ serial, files }: Group<Candidate>): PulledFile[] {
    return [...this.files.values()].filter(({ address, name }) =>
      serial === null ? compareNaturally(address, files[0].address) > 0 : (serialFor(this.feed, name) ?? 0) > serial,
    );
  }

  /** To load a full file again undoes the updates since, so they must all still be there. */
  checkCanReplay(deliveries: Group<Candidate>[]): void {
    const offered = new Set(deliveries.map(({ serial, files }) => serial ?? files[0].address));
    const isOffered = ({ name, address }: PulledFile): boolean => offered.has(serialFor(this.feed, name) ?? address);
    const lost = this.knownAfter(deliveries[0]).find(
      (file) => !isOffered(file) && !file.isOutdated && !isFullFile(this.modeOf(file)),
    );
    if (!lost) return;
    throw new PullError(
      `The supplier has replaced a file, so the tables must be loaded again from ${deliveries[0].files[0].address}. That would undo ${lost.name}, which is no longer offered. Wait for the next full file, or pull with --recreate.`,
    );
  }
}
