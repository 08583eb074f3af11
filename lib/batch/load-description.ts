import type { Mode } from '../feed/modes.ts';

/** One file on its way through one feed. Every message carries it, so that any of them can be the first to arrive. */
export interface Load {
  id: string;
  feed: string;
  fingerprint: string;
  /** The file's name, and its full path or URL. */
  file: string;
  source: string;
  /** SHA-256 of the file, or null if it could not be read. */
  digest: string | null;
  mode: Mode;
  serial: number | null;
  uploadedAt: string;
  /** Publish even if the file is old, early, repeated or small, or fails a check. */
  force: boolean;
  /** Drop the feed's tables, and make them afresh. */
  recreate?: boolean | undefined;
  /** Only find out what it would do. */
  dryRun?: boolean | undefined;
  /** Its batches can be had again if its staging is lost. */
  canRestage?: boolean | undefined;
}
