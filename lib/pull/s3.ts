// S3, with the caller's own AWS credentials or the supplier's. A public bucket is read over HTTPS.
import type { Readable } from 'node:stream';
import { GetObjectCommand, HeadObjectCommand, paginateListObjectsV2, S3Client } from '@aws-sdk/client-s3';
import { messageOf } from '../errors.ts';
import type { Chunks } from '../source/source.ts';
import {
  AbsentError,
  type Credentials,
  changedMeanwhile,
  checkListingSize,
  type Listed,
  type Listing,
  type OpenFile,
  type OpenRequest,
  offsetFor,
  type Protocol,
  PullError,
} from './protocol.ts';
import { childOf, decode } from './urls.ts';

// The SDK's notice about Node 20 concerns its future releases.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

export class S3 implements Protocol {
  private client: S3Client | undefined;

  constructor(private readonly credentials: Credentials) {}

  async open(url: URL, request: OpenRequest): Promise<OpenFile> {
    const client = this.connect();
    const object = { Bucket: url.hostname, Key: keyOf(url) };
    if (object.Key === '' || object.Key.endsWith('/'))
      throw new PullError('It is a folder. Add `find` to the source, with a glob for the files.');
    const {
      ETag: etag,
      ContentLength: size,
      LastModified,
    } = await client.send(new HeadObjectCommand(object)).catch(explain);
    const validator = { etag, size, modified: LastModified?.toJSON() };
    const offset = offsetFor(request, validator);
    let body: Readable | undefined;
    async function* read(): Chunks {
      if (offset === size) return;
      const range = offset > 0 ? `bytes=${offset}-` : undefined;
      const answer = await client.send(new GetObjectCommand({ ...object, IfMatch: etag, Range: range })).catch(explain);
      body = answer.Body as Readable;
      if (answer.ETag !== etag) throw changedMeanwhile();
      yield* body;
    }
    return { validator, offset, canResume: etag !== undefined, url, chunks: read(), close: () => body?.destroy() };
  }

  async list(url: URL): Promise<Listing> {
    const bucket = new URL(`s3://${url.hostname}`);
    const files: Listed[] = [];
    try {
      const pages = paginateListObjectsV2({ client: this.connect() }, { Bucket: url.hostname, Prefix: keyOf(url) });
      for await (const { Contents = [] } of pages) {
        for (const { Key = '', LastModified } of Contents)
          files.push({ url: childOf(bucket, Key), modified: LastModified });
        checkListingSize(files.length);
      }
    } catch (error) {
      explain(error);
    }
    return { files };
  }

  close(): void {
    this.client?.destroy();
    this.client = undefined;
  }

  private connect(): S3Client {
    const { user, password = '' } = this.credentials;
    this.client ??= new S3Client({
      region: process.env.AWS_REGION ?? process.env.AWS_DEFAULT_REGION ?? 'us-east-1',
      credentials: user === undefined ? undefined : { accessKeyId: user, secretAccessKey: password },
      followRegionRedirects: true,
      customUserAgent: 'xmlsluice',
      // The caller retries, and times out what is too slow.
      maxAttempts: 1,
    });
    return this.client;
  }
}

function keyOf({ pathname }: URL): string {
  return decode(pathname.slice(1));
}

function explain(error: unknown): never {
  const { name, $metadata } = error as Error & { $metadata?: { httpStatusCode?: number } };
  const status = $metadata?.httpStatusCode ?? 0;
  if (name === 'CredentialsProviderError')
    throw new PullError(
      'There are no AWS credentials. Set some, or if the bucket is public, use its https:// address.',
    );
  if (status === 412) throw changedMeanwhile();
  if (status === 404) throw new AbsentError('S3 answered 404: there is no such bucket or object. Check the address.');
  if (status === 403) throw new AbsentError("S3 answered 403. Check that it exists, and the bucket's policy.");
  if (status >= 300 && status < 500 && status !== 429 && name !== 'RequestTimeout')
    throw new PullError(`S3 answered ${status}: ${messageOf(error)}`);
  throw error;
}
