import { existsSync, readFileSync } from 'node:fs';
import { KB } from '../lib/size.ts';

const STATUS = '/proc/self/status';

/**
 * This process's peak resident memory, including threads. On Linux, `maxRSS` is wrong: it starts at the parent's size.
 */
export function peakBytes(): number {
  const fromProc = existsSync(STATUS) ? /VmHWM:\s*(\d+)/.exec(readFileSync(STATUS, 'utf8'))?.[1] : undefined;
  return Number(fromProc ?? process.resourceUsage().maxRSS) * KB;
}
