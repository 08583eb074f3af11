import { setTimeout as sleep } from 'node:timers/promises';

export interface RetryPolicy {
  /** No attempt starts after this time, in epoch milliseconds. */
  deadline: number;
  /** Multiplies every pause. Below 1, it lets a test live through hours in seconds. */
  timeScale?: number;
  signal?: AbortSignal;
  onRetry?: (error: unknown) => void;
}

const FIRST_PAUSE_MS = 50;
const MAX_PAUSE_MS = 2000;

/** Repeats `attempt`, with jittered exponential back-off, for as long as its errors are temporary. */
export async function retry<T>(
  attempt: (failures: number) => Promise<T>,
  isTransient: (error: unknown) => boolean,
  { deadline, timeScale = 1, signal, onRetry }: RetryPolicy,
): Promise<T> {
  for (let failures = 0; ; failures++) {
    signal?.throwIfAborted();
    try {
      return await attempt(failures);
    } catch (error) {
      const pause = Math.min(FIRST_PAUSE_MS * 2 ** failures, MAX_PAUSE_MS) * (0.5 + Math.random() / 2) * timeScale;
      if (signal?.aborted || !isTransient(error) || Date.now() + pause > deadline) throw error;
      onRetry?.(error);
      await sleep(pause, undefined, { signal });
    }
  }
}
