// What the puller keeps of one feed in the work bucket. It holds no secret.
import type { Mode } from '../../feed/modes.ts';
import type { Checkpoint } from '../../pull/download.ts';
import type { PulledFile } from '../../pull/receiver.ts';

/** A multipart upload that has not been completed. */
export interface OpenUpload {
  id: string;
  address: string;
  bucket: string;
  key: string;
  uploadId: string;
  etags: string[];
  checkpoint?: Checkpoint | undefined;
}

/** Tells the splitter which load some pulled objects make. */
export interface PulledDelivery {
  feed: string;
  keys: string[];
  mode: Mode;
  reissue: boolean;
  time: string;
  /** The splitter answers this with the load's id. */
  request: string;
}

export interface Remembered {
  file: PulledFile;
  delivery: Pick<PulledDelivery, 'mode' | 'time' | 'request'>;
  /** Of the feed that it was pulled for. */
  fingerprint: string;
  /** Its load has been published or skipped, so its report need not be read again. */
  isSettled?: boolean | undefined;
}

export interface PullState {
  /** Differs after each write. */
  revision: string;
  /** When the invocation that works on the feed will have ended, in epoch milliseconds. */
  busyUntil: number;
  files: Remembered[];
  /** Downloads that a later invocation can go on with. */
  uploads: OpenUpload[];
  /** Noted before its uploads are completed, so that the next run ends what a crashed one began. */
  delivering?: { delivery: PulledDelivery; uploads: OpenUpload[]; files: Remembered[] } | undefined;
  /** The one message that may go on with the last run. */
  continuation?: string | undefined;
  /** When the pull began that several invocations have worked on. */
  unfinishedSince?: number | undefined;
  /** Why the last pull failed. */
  failure?: string | undefined;
  /** What the supplier's deliveries wait for, and when that was first and last seen. */
  incomplete?: { reason: string; since: number; seenAt: number } | undefined;
}
