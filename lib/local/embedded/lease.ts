// Commands share the embedded server. Each holds a lease, a file named after its process, and the last one out stops it.

import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, SluiceError, UsageError } from '../../errors.ts';
import { Cluster } from './cluster.ts';
import { describeProcess, isAlive } from './processes.ts';

export interface Lease {
  url: string;
  port: number;
  passwordFile: string;
  release(): Promise<void>;
}

export const EMBEDDED_FOLDER = '.xmlsluice';
const FOLDER_VERSION = '1';
/** Enough for a server to recover from a crash. */
const MAX_WAIT_MS = 120_000;

export async function leaseEmbedded(where = EMBEDDED_FOLDER): Promise<Lease> {
  const folder = resolve(where);
  prepare(folder);
  const cluster = new Cluster(folder);
  const [leases, locks] = [join(folder, 'leases'), join(folder, 'locks')];
  const lease = join(leases, claimName());
  const server = await exclusively(locks, async () => {
    const started = cluster.running() ?? (await cluster.start());
    writeFileSync(lease, '');
    return started;
  });
  const release = (): Promise<void> =>
    exclusively(locks, async () => {
      rmSync(lease, { force: true });
      if (liveClaims(leases).length === 0) await cluster.stop();
    });
  return { url: cluster.url(server), port: server.port, passwordFile: cluster.passwordFile, release };
}

function prepare(folder: string): void {
  const versionFile = join(folder, 'version');
  try {
    for (const name of ['leases', 'locks']) mkdirSync(join(folder, name), { recursive: true, mode: 0o700 });
    if (!existsSync(versionFile)) {
      writeFileSync(join(folder, '.gitignore'), '*\n');
      writeFileSync(versionFile, FOLDER_VERSION);
    }
  } catch (error) {
    throw new UsageError(
      `Cannot keep the embedded database in ${folder}: ${messageOf(error)}. Run from a folder of your own, or pass --db.`,
    );
  }
  if (Number(readFileSync(versionFile, 'utf8')) > Number(FOLDER_VERSION))
    throw new UsageError(`${folder} was made by a later xmlsluice. Upgrade xmlsluice.`);
}

function claimName(): string {
  return `${process.pid}-${randomUUID()}@${describeProcess(process.pid)?.stamp ?? ''}`;
}

/** Whether the process that made a claim still runs. The first release's claims have no stamp. */
function isHeld(folder: string, name: string): boolean {
  const pid = Number.parseInt(name, 10);
  if (!isAlive(pid)) return false;
  const [info, stamp] = [describeProcess(pid), name.split('@')[1]];
  if (!info) return true;
  if (stamp) return stamp === info.stamp;
  const claimedAt = statSync(join(folder, name), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return /^(?:node|MainThread)/.test(info.name) && info.startedAt <= claimedAt + 1000;
}

/** Removes those whose process has ended. */
function liveClaims(folder: string): string[] {
  return readdirSync(folder).filter((name) => {
    const isLive = isHeld(folder, name);
    if (!isLive) rmSync(join(folder, name), { force: true });
    return isLive;
  });
}

/** Whoever finds no claim beside its own goes ahead. A lock made this way cannot go stale. */
async function exclusively<T>(folder: string, work: () => Promise<T>): Promise<T> {
  const claim = join(folder, claimName());
  for (const deadline = Date.now() + MAX_WAIT_MS; ; ) {
    writeFileSync(claim, '');
    try {
      const [other] = liveClaims(folder).filter((name) => join(folder, name) !== claim);
      if (other === undefined) return await work();
      if (Date.now() > deadline) {
        throw new SluiceError(
          `Process ${Number.parseInt(other, 10)} has been starting or stopping the embedded database for too long. ` +
            `End it, or if it is not xmlsluice, delete ${join(folder, other)}.`,
        );
      }
    } finally {
      rmSync(claim, { force: true });
    }
    await sleep(20 + Math.random() * 80);
  }
}
