// SFTP.
import { createHash } from 'node:crypto';
import { promisify } from 'node:util';
import ssh2, { type ConnectConfig, type FileEntryWithStats, type SFTPWrapper, type Stats } from 'ssh2';
import { codeOf, messageOf, UsageError } from '../errors.ts';
import { KB } from '../size.ts';
import type { Chunks } from '../source/source.ts';
import {
  AbsentError,
  type Credentials,
  changedMeanwhile,
  checkListingSize,
  isSameContent,
  type Listed,
  type Listing,
  type OpenFile,
  type OpenRequest,
  offsetFor,
  type Protocol,
  PullError,
  type Validator,
} from './protocol.ts';
import { childOf, decode, hostOf } from './urls.ts';

/** A read of this size fits in one packet of any server. Many are asked for at once, or each would cost a round trip. */
const READ_BYTES = 31 * KB;
const READS_IN_FLIGHT = 64;
const KEY_ALGORITHMS = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
  'ssh-rsa',
] as const;
const STATUS = { endOfFile: '1', noSuchFile: '2', permissionDenied: '3' };

const closed = new WeakSet<SFTPWrapper>();

export class Sftp implements Protocol {
  private client: ssh2.Client | undefined;
  private session: SFTPWrapper | undefined;

  constructor(
    private readonly credentials: Credentials,
    private readonly timeoutMs: number,
  ) {}

  async open(url: URL, request: OpenRequest): Promise<OpenFile> {
    const sftp = await this.connect(url);
    const path = pathOf(url);
    const stat = (): Promise<Stats> => promisify(sftp.stat).call(ifOpen(sftp), path).catch(explain);
    const stats = await stat();
    if (stats.isDirectory())
      throw new PullError('It is a folder. Add `find` to the source, with a glob for the files.');
    const validator = validatorOf(stats);
    const offset = offsetFor(request, validator);
    async function* read(): Chunks {
      yield* readFile(sftp, path, offset, stats.size);
      const after = validatorOf(await stat());
      if (validator.modified !== undefined && !isSameContent(after, validator)) throw changedMeanwhile();
    }
    return { validator, offset, canResume: validator.modified !== undefined, url, chunks: read(), close: () => {} };
  }

  async list(url: URL): Promise<Listing> {
    const sftp = await this.connect(url);
    const handle = await promisify(sftp.opendir).call(sftp, pathOf(url)).catch(explain);
    const files: Listed[] = [];
    for (;;) {
      const page = await promisify(sftp.readdir)
        .call(sftp, handle)
        .catch((error: unknown): FileEntryWithStats[] | undefined =>
          codeOf(error) === STATUS.endOfFile ? undefined : explain(error),
        );
      if (!page) break;
      for (const { filename, attrs } of page)
        if (!attrs.isDirectory() && !filename.includes('/'))
          files.push({ url: childOf(url, filename), modified: attrs.mtime ? new Date(attrs.mtime * 1000) : undefined });
      checkListingSize(files.length);
    }
    sftp.close(handle, () => {});
    return { files };
  }

  close(): void {
    this.client?.end().destroy();
    this.client = this.session = undefined;
  }

  private async connect(url: URL): Promise<SFTPWrapper> {
    if (this.session) return this.session;
    const { hostKeys = [] } = this.credentials;
    const pinned = hostKeys.map(pinnedFingerprint);
    const offered: Buffer[] = [];
    // A server has a key of each type, and shows one. The pinned one may be of another type.
    for (;;) {
      const count = offered.length;
      const tried = offered.map(typeOf);
      try {
        this.session = await this.logIn(url, {
          algorithms: {
            serverHostKey: KEY_ALGORITHMS.filter((name) => !tried.includes(name.replace(/^rsa-.*/, 'ssh-rsa'))),
          },
          hostVerifier: (key: Buffer): boolean => pinned.includes(fingerprintOf(key)) || !offered.push(key),
        });
        return this.session;
      } catch (error) {
        this.close();
        if (offered.length === 0 || error instanceof PullError) throw error;
        if (
          offered.length > count &&
          pinned.length > 0 &&
          count < KEY_ALGORITHMS.length &&
          typeOf(offered[count]) !== KEY_ALGORITHMS.at(-1)
        )
          continue;
        const shown = fingerprintOf(offered[0]);
        throw new PullError(
          pinned.length === 0
            ? `The source has no \`hostKey\`. The server's fingerprint is ${shown}. Check it with the supplier, and add \`hostKey: ${shown}\`. On the command line, end the address with # and the fingerprint.`
            : `The server's host key has the fingerprint ${shown}, which is not the source's \`hostKey\`. Ask the supplier whether it has changed.`,
        );
      }
    }
  }

  private logIn(url: URL, settings: ConnectConfig): Promise<SFTPWrapper> {
    const { user, password, privateKey, passphrase } = this.credentials;
    if (user === undefined) throw new UsageError('SFTP needs a user. Add `user` to the source.');
    const key = privateKey === undefined ? undefined : ssh2.utils.parseKey(privateKey, passphrase);
    if (key instanceof Error)
      throw new UsageError(`The source's \`privateKey\` cannot be read: ${key.message}. Use OpenSSH's format.`);
    const client = new ssh2.Client();
    this.client = client;
    return new Promise((resolve, reject) => {
      client
        .on('ready', () =>
          client.sftp((error, sftp) =>
            error ? reject(error) : resolve(sftp.on('error', reject).on('close', () => closed.add(sftp))),
          ),
        )
        // Some servers ask for the password only in this way.
        .on('keyboard-interactive', (_name, _text, _language, prompts, answer) =>
          answer(prompts.map(() => password ?? '')),
        )
        .on('error', (error) => {
          const refused =
            "The server refused the login. Check the source's `user`, and its `password` or `privateKey`.";
          reject(error.level === 'client-authentication' ? new PullError(refused) : error);
        })
        .on('close', () => {
          if (this.client === client) this.session = undefined;
          reject(new Error('the server closed it'));
        })
        .connect({
          host: hostOf(url),
          port: Number(url.port || 22),
          username: user,
          password,
          privateKey,
          passphrase,
          tryKeyboard: password !== undefined,
          ident: 'xmlsluice',
          readyTimeout: this.timeoutMs,
          ...settings,
        });
    });
  }
}

/** As with curl, /~/ stands for the user's home. */
function pathOf({ pathname }: URL): string {
  return (
    decode(pathname)
      .replace(/^\/~(?=\/|$)/, '.')
      .replace(/(?<=.)\/$/, '') || '.'
  );
}

function validatorOf({ size, mtime }: Stats): Validator {
  return { size, modified: mtime ? new Date(mtime * 1000).toISOString() : undefined };
}

/** A request on a session that has ended would never be answered. */
function ifOpen(sftp: SFTPWrapper): SFTPWrapper {
  if (closed.has(sftp)) throw new Error('the server closed it');
  return sftp;
}

function typeOf(key: Buffer): string {
  return key.toString('latin1', 4, 4 + key.readUInt32BE(0));
}

function fingerprintOf(key: Buffer): string {
  return `SHA256:${createHash('sha256').update(key).digest('base64').replace(/=$/, '')}`;
}

function pinnedFingerprint(hostKey: string): string {
  const key = /(?:^|\s)(AAAA\S+)/.exec(hostKey)?.[1];
  return key ? fingerprintOf(Buffer.from(key, 'base64')) : hostKey.trim().replace(/=$/, '');
}

function explain(error: unknown): never {
  if (codeOf(error) === STATUS.noSuchFile) throw new AbsentError('There is no such file or folder. Check the address.');
  if (codeOf(error) === STATUS.permissionDenied) throw new PullError(`The server refused: ${messageOf(error)}.`);
  throw error;
}

async function* readFile(sftp: SFTPWrapper, path: string, offset: number, size: number): Chunks {
  const handle = await new Promise<Buffer>((resolve, reject) =>
    ifOpen(sftp).open(path, 'r', (error, opened) => (error ? reject(error) : resolve(opened))),
  ).catch(explain);
  async function readBlock(start: number): Promise<Buffer> {
    const block = Buffer.allocUnsafe(Math.min(READ_BYTES, size - start));
    for (let filled = 0; filled < block.length; ) {
      const count = await promisify(sftp.read).call(
        ifOpen(sftp),
        handle,
        block,
        filled,
        block.length - filled,
        start + filled,
      );
      if (!count) throw changedMeanwhile();
      filled += count;
    }
    return block;
  }
  const blocks: Promise<Buffer>[] = [];
  try {
    for (let next = offset; next < size || blocks.length > 0; ) {
      for (; next < size && blocks.length < READS_IN_FLIGHT; next += READ_BYTES) {
        const block = readBlock(next);
        // After one fails, the others are never awaited.
        block.catch(() => {});
        blocks.push(block);
      }
      yield await (blocks.shift() as Promise<Buffer>);
    }
  } finally {
    sftp.close(handle, () => {});
  }
}
