// The SDK retries a request, but not a body that breaks off or stalls: its time limits end when the body begins.
import { addAbortSignal, type Readable } from 'node:stream';
import type { GetObjectCommandOutput } from '@aws-sdk/client-s3';
import { retry } from '../retry.ts';
import { idleTimeoutMs } from './clients.ts';

const RETRY_FOR_MS = 120_000;

/** Repeats `get` until a whole body has come, or an error that `isTransient` refuses. */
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
