import type { LoadIdentity } from '../report.ts';

/** One file on its way through one feed. Every message carries it, so that any of them can be the first to arrive. */
export interface Load extends LoadIdentity {
  fingerprint: string;
  /** SHA-256 of the file, or null if it could not be read. */
  digest: string | null;
  /** The time of its versions in a history, if that is not `uploadedAt`. */
  asOf?: string | undefined;
  /** Publish even if the file is old, early, repeated or small, or fails a check. */
  force: boolean;
  /** Drop the feed's tables, and make them afresh. */
  recreate?: boolean | undefined;
  /** The supplier has replaced a file that was pulled, so it is neither old nor a repeat. Checks still apply. */
  reissue?: boolean | undefined;
  /** Only find out what it would do. */
  dryRun?: boolean | undefined;
  /** Its batches can be had again if its staging is lost. */
  canRestage?: boolean | undefined;
}
