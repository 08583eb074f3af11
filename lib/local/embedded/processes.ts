// After a crash, a process id in a file may belong to another program. These tell, as far as the system lets them.
import { execFileSync } from 'node:child_process';
import { readFileSync, readlinkSync, realpathSync } from 'node:fs';
import { basename } from 'node:path';
import { codeOf } from '../../errors.ts';

export interface ProcessInfo {
  /** The program's name. */
  name: string;
  /** In milliseconds since 1970, to about a second. */
  startedAt: number;
  /** Differs between any two processes that have had this id, even if the clock is set. */
  stamp: string;
}

const TICK_MS = 10;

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

/** Returns undefined if the system does not say. */
export function describeProcess(pid: number): ProcessInfo | undefined {
  try {
    return process.platform === 'linux' ? fromProc(pid) : fromPs(pid);
  } catch {
    return undefined;
  }
}

function fromProc(pid: number): ProcessInfo {
  const [, name, rest] = /\((.*)\) (.*)/s.exec(readFileSync(`/proc/${pid}/stat`, 'utf8')) as RegExpExecArray;
  const ticks = Number(rest.split(' ')[19]);
  const bootedAt = 1000 * Number(/^btime (\d+)/m.exec(readFileSync('/proc/stat', 'utf8'))?.[1]);
  const boot = readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').slice(0, 8);
  return { name, startedAt: bootedAt + ticks * TICK_MS, stamp: `${boot}${ticks}` };
}

function fromPs(pid: number): ProcessInfo {
  const line = execFileSync('ps', ['-o', 'lstart=,comm=', '-p', String(pid)], {
    encoding: 'utf8',
    stdio: 'pipe',
    env: { ...process.env, LC_ALL: 'C', TZ: 'UTC' },
  });
  const [, started, command] = /^\s*(.*? \d{4})\s+(.*)/.exec(line) as RegExpExecArray;
  const startedAt = Date.parse(`${started} UTC`);
  return { name: basename(command), startedAt, stamp: String(startedAt) };
}

/** Whether a process works in a folder, or undefined if that cannot be seen. */
export function worksIn(pid: number, folder: string): boolean | undefined {
  try {
    return readlinkSync(`/proc/${pid}/cwd`) === realpathSync(folder);
  } catch {
    return undefined;
  }
}
