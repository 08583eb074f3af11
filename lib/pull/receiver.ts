// What a pull needs of its caller: the memory of what was pulled, and somewhere to put what is new.
import type { Mode } from '../feed/modes.ts';
import type { Checkpoint, Download } from './download.ts';
import type { Validator } from './protocol.ts';

/** The last version that was pulled from one address. It is JSON, and holds no secret. */
export interface PulledFile {
  address: string;
  name: string;
  validator: Validator;
  sha256: string;
  /** A file before it has been replaced, so it must be loaded again. */
  isOutdated?: boolean | undefined;
}

/** The files of one load. `T` is whatever the receiver made of each. */
export interface Delivery<T> {
  mode: Mode;
  serial: number | null;
  /** It takes the place of files that were pulled before, so it must not be skipped for its serial. */
  isReissue: boolean;
  /** `path` is what the feed's globs saw. It may hold a secret, so it is not for showing or storing. */
  files: { pulled: PulledFile; path: string; saved: T }[];
}

export interface Receiver<T> {
  /** Where an earlier run stopped with this address. */
  checkpointOf?(address: string): Checkpoint | undefined;
  /** Reads the download to its end. If that throws, it cleans up and passes the error on, and may be called again. */
  save(download: Download): Promise<T>;
  /** What was saved is not needed: its content is not new, or the pull has ended before its turn. */
  drop(saved: T): Promise<void>;
  /** Loads or uploads the files, which are now the receiver's, and remembers them. False ends the pull. */
  deliver(delivery: Delivery<T>): Promise<boolean>;
  /** Changes what is remembered of these addresses. */
  update(files: PulledFile[]): Promise<void>;
}
