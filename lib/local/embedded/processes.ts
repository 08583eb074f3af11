import { readFileSync } from 'node:fs';
import { codeOf } from '../../errors.ts';

export function isAlive(pid: number): boolean {
  if (!(pid > 0)) return false;
  try {
    process.kill(pid, 0);
    // In a container whose first process reaps nothing, one that has ended stays for ever as a zombie.
    return process.platform !== 'linux' || !/\) Z [^)]*$/.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}
