import { createHash } from 'node:crypto';
import type { Load } from '../batch/load-description.ts';
import { readRejectsMarker } from '../batch/rejects-marker.ts';
import { LoadError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { modeFor, serialFor } from '../feed/file-names.ts';
import { isFullFile, type Mode, usesRecordKeys } from '../feed/modes.ts';
import { digestOf } from '../source/digest.ts';
import type { Source } from '../source/source.ts';
import { formatLocation } from '../text.ts';

export interface Upload {
  source: string;
  /** What the feed's globs see: the key in the bucket, or the local path. */
  path: string;
  /** Default: the last part of `path`. */
  name?: string | undefined;
  /** Tells this upload from every other one to the same place. */
  identity: string;
  uploadedAt: Date;
  asOf?: string | undefined;
  batchSize: number;
  mode?: Mode | undefined;
  force?: boolean | undefined;
  recreate?: boolean | undefined;
  reissue?: boolean | undefined;
  dryRun?: boolean | undefined;
}

/** Change this whenever the same file and feed could be cut in other places, so that old batches are never mixed in. */
const CUTTING_VERSION = 3;

/** The id covers all that decides the batches. A retry thus repeats the same load, and nothing else can join it. */
export function describeLoad(feed: Feed, upload: Upload): Load {
  const { source, path, identity, batchSize, force = false, recreate = false } = upload;
  const mode = upload.mode ?? modeFor(feed, path);
  const decisive = [
    CUTTING_VERSION,
    source,
    identity,
    feed.fingerprint,
    batchSize,
    mode,
    force,
    ...(recreate ? ['recreate'] : []),
  ];
  return {
    id: createHash('sha256').update(JSON.stringify(decisive)).digest('hex').slice(0, 20),
    feed: feed.name,
    fingerprint: feed.fingerprint,
    file: upload.name ?? path.slice(path.lastIndexOf('/') + 1),
    source,
    digest: null,
    mode,
    serial: serialFor(feed, path),
    uploadedAt: upload.uploadedAt.toISOString(),
    ...(upload.asOf && { asOf: upload.asOf }),
    force,
    recreate,
    ...(upload.reissue && { reissue: true }),
    dryRun: upload.dryRun,
    canRestage: isFullFile(mode) && feed.replaceBy !== 'swap',
  };
}

export interface InspectOptions {
  /** A mode that the user chose, which a marker in the file does not override. */
  mode?: Mode | undefined;
  /** Called as the file is read. It may throw to stop. */
  onChunk(): void;
}

/** Fills in what only the file's content can tell. What it found before an error stays in `load`. */
export async function inspectFile(load: Load, source: Source, feed: Feed, options: InspectOptions): Promise<void> {
  load.digest = await digestOf(source, options.onChunk);
  const marked = await readRejectsMarker(source);
  if (marked === undefined) return;
  load.serial = null;
  const mode = options.mode ?? marked;
  if (usesRecordKeys(mode) && !feed.merge) {
    throw new LoadError(
      `${formatLocation(source.name)}: It holds the rejects of a merge, but the feed has no \`merge.key\`. ` +
        "Restore that, or remove the file's xmlsluice line and choose a mode.",
    );
  }
  load.mode = mode;
  load.canRestage &&= isFullFile(mode);
}
