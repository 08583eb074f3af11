import { setTimeout as sleep } from 'node:timers/promises';

const RETRY_FOR_MS = 30_000;

/** Polls until `look` gives something truthy, and returns that. */
export async function until(what, look) {
  for (const deadline = Date.now() + RETRY_FOR_MS; Date.now() < deadline; await sleep(10)) {
    const found = await look();
    if (found) return found;
  }
  throw new Error(`Waited in vain for ${what}.`);
}
