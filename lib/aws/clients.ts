import { addAbortSignal, type Readable } from 'node:stream';
import { type GetObjectCommandOutput, S3Client } from '@aws-sdk/client-s3';
import { SQSClient } from '@aws-sdk/client-sqs';
import { retry } from '../backoff.ts';

// The SDK's notice about Node 20 concerns its future releases, and this package pins its own.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true';

export interface ClientOptions {
  region?: string | undefined;
  timeScale?: number;
  /** For a caller that gives its own, as the parts of an upload must all be checked in the way that it was begun with. */
  addsNoChecksums?: boolean;
}

const IDLE_TIMEOUT_MS = 30_000;
const MIN_IDLE_TIMEOUT_MS = 1000;
const RETRY_FOR_MS = 120_000;

/** How long a connection may be silent before it is given up. */
function idleTimeoutMs(timeScale = 1): number {
  return Math.max(MIN_IDLE_TIMEOUT_MS, IDLE_TIMEOUT_MS * timeScale);
}

/** By default the SDK waits for ever on a connection that has gone quiet. */
export function clientConfig({ region, timeScale }: ClientOptions = {}): object {
  const limit = idleTimeoutMs(timeScale);
  return { region, maxAttempts: 5, requestHandler: { connectionTimeout: limit, socketTimeout: limit } };
}

export function s3Client(options?: ClientOptions): S3Client {
  const requestChecksumCalculation = options?.addsNoChecksums ? 'WHEN_REQUIRED' : undefined;
  return new S3Client({ ...clientConfig(options), followRegionRedirects: true, requestChecksumCalculation });
}

export function sqsClient(options?: ClientOptions): SQSClient {
  // The client's own endpoint is the one to trust, not a host inside a queue's URL.
  return new SQSClient({ ...clientConfig(options), useQueueUrlAsEndpoint: false });
}

export function statusOf(error: unknown): number | undefined {
  return (error as { $metadata?: { httpStatusCode?: number } } | undefined)?.$metadata?.httpStatusCode;
}

/**
 * Repeats `get` until a whole body has come, or an error that `isTransient` refuses. The SDK retries a request, but not a
 * body that breaks off or stalls: its time limits end when the body begins.
 */
export function readBody(
  get: () => Promise<GetObjectCommandOutput>,
  isTransient: (error: unknown) => boolean,
  timeScale: number,
): Promise<Buffer> {
  const idleMs = idleTimeoutMs(timeScale);
  const deadline = Date.now() + Math.max(RETRY_FOR_MS * timeScale, 4 * idleMs);
  return retry(async () => collect(await get(), idleMs), isTransient, { deadline, timeScale });
}

/** A body that did not come whole. */
export class BrokenBodyError extends Error {
  override readonly name: string = 'BrokenBodyError';
}

async function collect({ Body, ContentLength = 0 }: GetObjectCommandOutput, idleMs: number): Promise<Buffer> {
  const stalled = new AbortController();
  const timer = setTimeout(() => stalled.abort(), idleMs);
  const bytes = Buffer.allocUnsafeSlow(ContentLength);
  let length = 0;
  let cause: unknown;
  try {
    for await (const chunk of addAbortSignal(stalled.signal, Body as Readable) as AsyncIterable<Buffer>) {
      timer.refresh();
      chunk.copy(bytes, Math.min(length, bytes.length));
      length += chunk.length;
    }
  } catch (error) {
    cause = error;
  }
  clearTimeout(timer);
  if (cause === undefined && length === bytes.length) return bytes;
  throw new BrokenBodyError(`S3's answer broke off or stalled after ${length} of ${bytes.length} bytes.`, { cause });
}
