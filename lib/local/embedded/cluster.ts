// One PostgreSQL cluster in a folder: making it, starting it and stopping it.

import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import {
  chmodSync,
  chownSync,
  closeSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir, userInfo } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { SluiceError, UsageError } from '../../errors.ts';
import { type Binaries, findBinaries } from './binaries.ts';
import { describeProcess, isAlive, worksIn } from './processes.ts';

export interface Server {
  pid: number;
  port: number;
  /** The folder of its socket, which only its owner can use. Windows has none. */
  sockets: string | undefined;
}

export const USER = 'postgres';
const MAJOR_VERSION = '17';
const SETTINGS = { shared_buffers: '256MB', max_wal_size: '4GB', maintenance_work_mem: '512MB' };
const SOCKETS_PREFIX = 'xmlsluice-socket-';
const POLL_MS = 20;
/** How long after its process starts a server may note the time. */
const MAX_START_MS = 10_000;
const PORTS_TO_TRY = 5;
const UNUSED_PID = 2 ** 30;

export class Cluster {
  readonly passwordFile: string;
  private readonly data: string;
  private readonly log: string;

  /** `bin` has the programs of another PostgreSQL than the embedded one. */
  constructor(
    private readonly folder: string,
    private readonly bin?: string,
  ) {
    this.passwordFile = join(folder, 'password');
    this.data = join(folder, 'postgres');
    this.log = join(folder, 'postgres.log');
  }

  /** The server, if it is up and ready. */
  running(): Server | undefined {
    const [pid, , , port, sockets, , , status] = this.pidFile();
    if (status?.trim() !== 'ready' || !this.hasProcess() || (sockets && !existsSync(sockets))) return undefined;
    return { pid: Number(pid), port: Number(port), sockets: sockets || undefined };
  }

  /** Whether the process in postmaster.pid is this cluster's, and not a later one with its id. */
  private hasProcess(): boolean {
    const [pid, , startedAt] = this.pidFile().map(Number);
    if (!isAlive(pid)) return false;
    const info = describeProcess(pid);
    if (!info) return true;
    return (
      info.name.startsWith('postgres') &&
      (worksIn(pid, this.data) ?? Math.abs(info.startedAt - 1000 * startedAt) < MAX_START_MS)
    );
  }

  /** A URL with no password in it, wherever there are sockets. */
  url({ port, sockets }: Server): string {
    return sockets ? `postgresql://${USER}@localhost/postgres?host=${sockets}&port=${port}` : this.tcpUrl(port);
  }

  tcpUrl(port: number): string {
    return `postgresql://${USER}:${readFileSync(this.passwordFile, 'utf8').trim()}@127.0.0.1:${port}/postgres`;
  }

  async start(settings: Record<string, string> = {}): Promise<Server> {
    const binaries = { ...(await findBinaries()), ...(this.bin && { bin: this.bin }) };
    if (!existsSync(this.data)) await this.create(binaries);
    const version = readFileSync(join(this.data, 'PG_VERSION'), 'utf8').trim();
    if (version !== MAJOR_VERSION)
      throw new UsageError(`${this.data} was made by PostgreSQL ${version}, not ${MAJOR_VERSION}. Upgrade xmlsluice.`);

    const [pid, ...rest] = this.pidFile();
    // PostgreSQL would take the other process for a server. The other lines still let it check for old backends.
    if (isAlive(Number(pid)) && !this.hasProcess())
      writeFileSync(join(this.data, 'postmaster.pid'), [UNUSED_PID, ...rest].join('\n'));
    for (let attempt = 1; ; attempt++) {
      const server = await this.tryToStart(binaries, settings);
      if (server) return server;
      // Another program can take a port between our finding it free and the server's binding it.
      if (attempt === PORTS_TO_TRY || !readFileSync(this.log, 'utf8').includes('could not bind'))
        throw this.failure('start');
    }
  }

  private async tryToStart(binaries: Binaries, settings: Record<string, string>): Promise<Server | undefined> {
    // A socket's path is limited to about 100 bytes, so it cannot lie beside the data.
    const sockets = process.platform === 'win32' ? '' : owned(mkdtempSync(`/tmp/${SOCKETS_PREFIX}`), binaries);
    writeFileSync(join(this.data, 'pg_ident.conf'), `owner "${userInfo().username}" ${USER}\n`);
    const all = {
      ...SETTINGS,
      port: String(await freePort()),
      listen_addresses: '127.0.0.1',
      unix_socket_directories: sockets,
      ...settings,
    };
    const child = this.run(
      binaries,
      'postgres',
      this.data,
      Object.entries(all).map(([name, value]) => `--${name}=${value}`),
    );
    for (; child.exitCode === null && child.signalCode === null; await sleep(POLL_MS)) {
      const server = this.running();
      if (!server || server.pid !== child.pid) continue;
      child.unref();
      return server;
    }
    if (sockets) rmSync(sockets, { recursive: true, force: true });
    return undefined;
  }

  /** `SIGQUIT` skips the checkpoint, as a crash would. */
  async stop(signal: 'SIGINT' | 'SIGQUIT' = 'SIGINT'): Promise<void> {
    const server = this.running();
    if (!server) return;
    // Windows has no signals but those that pg_ctl emulates.
    if (process.platform === 'win32') await once(this.run(await findBinaries(), 'pg_ctl', this.data, ['stop']), 'exit');
    else process.kill(server.pid, signal);
    while (isAlive(server.pid)) await sleep(POLL_MS);
    if (server.sockets?.includes(SOCKETS_PREFIX)) rmSync(server.sockets, { recursive: true, force: true });
  }

  private pidFile(): string[] {
    try {
      return readFileSync(join(this.data, 'postmaster.pid'), 'utf8').split(/\r?\n/);
    } catch {
      return [];
    }
  }

  /** Made under another name, so that an interrupted initdb leaves no half of a cluster. */
  private async create(binaries: Binaries): Promise<void> {
    const draft = `${this.data}.new`;
    rmSync(draft, { recursive: true, force: true });
    mkdirSync(draft, { mode: 0o700 });
    const password = randomBytes(24).toString('hex');
    writeFileSync(this.passwordFile, `${password}\n`, { mode: 0o600 });
    const options = [
      `--username=${USER}`,
      '--auth=reject',
      '--encoding=UTF8',
      '--locale=C',
      '--locale-provider=builtin',
      '--builtin-locale=C.UTF-8',
      '--no-sync',
    ];
    const succeeds = async (child: ChildProcess): Promise<boolean> => (await once(child, 'exit'))[0] === 0;
    const isMade =
      (await succeeds(this.run(binaries, 'initdb', owned(draft, binaries), options))) &&
      (await succeeds(
        this.run(binaries, 'postgres', draft, ['postgres'], `alter role ${USER} password '${password}'`),
      ));
    if (!isMade) throw this.failure('be created');
    const bySocket = process.platform === 'win32' ? '' : `local all ${USER} peer map=owner\n`;
    writeFileSync(join(draft, 'pg_hba.conf'), `${bySocket}host all all 127.0.0.1/32 scram-sha-256\n`);
    renameSync(draft, this.data);
  }

  /** Given a statement, the server runs just that, in single-user mode. */
  private run(
    { bin, account }: Binaries,
    program: string,
    data: string,
    options: string[],
    statement?: string,
  ): ChildProcess {
    const log = openSync(this.log, 'w', 0o600);
    // Another account cannot pass through our private folders, but on Linux it can use a descriptor that we opened.
    const descriptor = account && process.platform === 'linux' ? [openSync(data, 'r')] : [];
    if (account && descriptor.length === 0) chmodSync(this.folder, 0o711);
    const directory = ['-D', descriptor.length > 0 ? '/proc/self/fd/3' : data];
    const child = spawn(join(bin, program), [...(statement ? ['--single'] : []), ...directory, ...options], {
      ...account,
      cwd: account ? '/' : tmpdir(),
      env: { PATH: process.env.PATH, SystemRoot: process.env.SystemRoot, TZ: 'UTC' },
      // In a process group of its own, Ctrl-C does not reach it while other commands still use it.
      detached: true,
      stdio: [statement ? 'pipe' : 'ignore', log, log, ...descriptor],
    });
    child.stdin?.end(`${statement}\n`);
    for (const opened of [log, ...descriptor]) closeSync(opened);
    return child;
  }

  private failure(what: string): SluiceError {
    const lastLines = readFileSync(this.log, 'utf8').trim().split('\n').slice(-3).join(' ');
    return new SluiceError(`The embedded PostgreSQL could not ${what}: ${lastLines} See ${this.log}, or pass --db.`);
  }
}

function owned(path: string, { account }: Binaries): string {
  if (account) chownSync(path, account.uid, account.gid);
  return path;
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}
