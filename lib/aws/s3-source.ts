import { GetObjectCommand, type GetObjectCommandOutput, HeadObjectCommand, type S3Client } from '@aws-sdk/client-s3';
import { LoadError, messageOf } from '../errors.ts';
import { MB } from '../size.ts';
import type { Source } from '../source/source.ts';
import { readBody, statusOf } from './clients.ts';

/** One version of an object. */
export interface S3Object {
  bucket: string;
  key: string;
  size: number;
  etag: string;
  versionId?: string | undefined;
}

export interface ObjectInfo extends S3Object {
  modified: Date;
  metadata: Record<string, string>;
}

/** S3 answers these with 403 too, but a new attempt can succeed. */
const CLOCK_ERRORS = ['ExpiredToken', 'RequestExpired', 'RequestTimeTooSkewed'];
const BLOCK_BYTES = 2 * MB;

export function urlOf({ bucket, key }: Pick<S3Object, 'bucket' | 'key'>): string {
  return `s3://${bucket}/${key}`;
}

/** Looks up the given version of an object, or else the current one. */
export async function describeObject(
  s3: S3Client,
  object: Pick<S3Object, 'bucket' | 'key'> & Partial<S3Object>,
): Promise<ObjectInfo> {
  const { bucket, key } = object;
  const head = await s3
    .send(new HeadObjectCommand({ Bucket: bucket, Key: key, ...pinned(object) }))
    .catch((error: unknown) => {
      throw explained(error);
    });
  const {
    ContentLength: size = 0,
    ETag: etag = '',
    VersionId: versionId,
    LastModified: modified = new Date(),
    Metadata: metadata = {},
  } = head;
  return { bucket, key, size, etag, versionId, modified, metadata };
}

function pinned({ versionId, etag }: Partial<S3Object>): { VersionId?: string; IfMatch?: string } {
  // An object from before versioning has the version "null", which an overwrite can take over.
  if (versionId && versionId !== 'null') return { VersionId: versionId };
  return etag ? { IfMatch: `"${bareEtag({ etag })}"` } : {};
}

/** Events give an ETag without its quotes, and other answers with them. */
export function bareEtag({ etag }: Pick<S3Object, 'etag'>): string {
  return etag.replaceAll('"', '');
}

/** Turns the answers that no retry can change into a LoadError. */
function explained(error: unknown): unknown {
  const status = statusOf(error);
  if (status === 412 || status === 416) {
    return new LoadError(
      'It was overwritten before it had been read. The new object loads by itself; upload this one again if it is needed too.',
    );
  }
  if (status === 404) return new LoadError('There is no such object. If it was deleted too soon, upload it again.');
  if (status === 403 && !CLOCK_ERRORS.includes((error as Error).name)) {
    return new LoadError(
      `S3 refused to read it (${messageOf(error)}). Check that it exists, its storage class, and the bucket's and the key's policies.`,
    );
  }
  return error;
}

/** Reads an object in retried blocks. It keeps the last block, and fetches the next while that one is used. */
export function s3Source(s3: S3Client, object: S3Object, timeScale = 1): Source {
  const blocks = new Map<number, Promise<Buffer>>();

  function block(index: number): Promise<Buffer> {
    for (const kept of blocks.keys()) if (kept !== index && kept !== index + 1) blocks.delete(kept);
    for (const wanted of [index, index + 1]) {
      if (blocks.has(wanted) || wanted * BLOCK_BYTES >= object.size) continue;
      const fetched = fetchBlock(wanted * BLOCK_BYTES, Math.min((wanted + 1) * BLOCK_BYTES, object.size));
      // A block that is fetched ahead may never be asked for.
      fetched.catch(() => {});
      blocks.set(wanted, fetched);
    }
    return blocks.get(index) as Promise<Buffer>;
  }

  async function fetchBlock(start: number, end: number): Promise<Buffer> {
    const request = { Bucket: object.bucket, Key: object.key, Range: `bytes=${start}-${end - 1}`, ...pinned(object) };
    const get = (): Promise<GetObjectCommandOutput> =>
      s3.send(new GetObjectCommand(request)).catch((error: unknown) => {
        throw explained(error);
      });
    const bytes = await readBody(get, (error) => !(error instanceof LoadError), timeScale);
    if (bytes.length !== end - start) throw new Error(`S3 sent ${bytes.length} bytes for a range of ${end - start}.`);
    return bytes;
  }

  return {
    name: object.key.slice(object.key.lastIndexOf('/') + 1),
    size: object.size,
    async read(start: number, end: number): Promise<Buffer> {
      const parts: Buffer[] = [];
      for (let at = start; at < end; at += parts[parts.length - 1].length) {
        const index = Math.floor(at / BLOCK_BYTES);
        parts.push((await block(index)).subarray(at - index * BLOCK_BYTES, end - index * BLOCK_BYTES));
      }
      return parts.length === 1 ? parts[0] : Buffer.concat(parts);
    },
  };
}
