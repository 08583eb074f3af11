// FTP, and FTP over TLS.
import { PassThrough } from 'node:stream';
import { Client, FTPError } from 'basic-ftp';
import { codeOf } from '../errors.ts';
import type { Chunks } from '../source/source.ts';
import type { AddressGuard } from './private-addresses.ts';
import {
  AbsentError,
  type Credentials,
  changedMeanwhile,
  checkListingSize,
  isSameContent,
  type Listing,
  MAX_LISTING_BYTES,
  type OpenFile,
  type OpenRequest,
  offsetFor,
  type Protocol,
  PullError,
  StartAgainError,
  TemporaryError,
  type Validator,
} from './protocol.ts';
import { childOf, decode, hostOf } from './urls.ts';

const PORT = 21;

export class Ftp implements Protocol {
  private client: Client | undefined;

  constructor(
    private readonly credentials: Credentials,
    private readonly guard: AddressGuard,
    private readonly timeoutMs: number,
  ) {}

  async open(url: URL, request: OpenRequest): Promise<OpenFile> {
    const path = pathOf(url);
    const describe = async (): Promise<Validator> => validatorOf(await this.connect(url), path);
    const validator = await describe();
    const offset = offsetFor(request, validator);
    const canResume = validator.modified !== undefined && validator.size !== undefined;
    const start = async (into: PassThrough): Promise<unknown> =>
      (await this.connect(url)).downloadTo(into, path, offset);
    let isReading = false;
    async function* read(): Chunks {
      isReading = true;
      const stream = new PassThrough();
      const transfer = start(stream);
      transfer.catch(() => stream.end());
      yield* stream;
      await transfer.catch((error: unknown) => {
        const cannotResume = offset > 0 && error instanceof FTPError && error.code >= 500;
        return cannotResume ? Promise.reject(new StartAgainError('The download broke off.')) : explain(error);
      });
      isReading = false;
      if (canResume && !isSameContent(await describe(), validator)) throw changedMeanwhile();
    }
    return { validator, offset, canResume, url, chunks: read(), close: () => isReading && this.close() };
  }

  async list(url: URL): Promise<Listing> {
    const client = await this.connect(url);
    const found = await client.list(pathOf(url).replace(/(?<=.)\/$/, '')).catch(explain);
    checkListingSize(found.length);
    const files = found
      .filter(({ isDirectory }) => !isDirectory)
      .map(({ name, modifiedAt }) => ({ url: childOf(url, name.split('/').at(-1) ?? ''), modified: modifiedAt }));
    return { files };
  }

  close(): void {
    this.client?.close();
    this.client = undefined;
  }

  private async connect(url: URL): Promise<Client> {
    if (this.client && !this.client.closed) return this.client;
    const port = Number(url.port || PORT);
    if (url.protocol === 'ftp:') return this.logIn(url, port, false);
    if (port === PORT) return this.logIn(url, port, true);
    // On another port, TLS may start at once. A server that waits for AUTH TLS greets in plain text, which fails that.
    return this.logIn(url, port, 'implicit').catch((error: unknown) => {
      if (!/^ERR_SSL_|^EPROTO$/.test(codeOf(error))) throw error;
      return this.logIn(url, port, true);
    });
  }

  private async logIn(url: URL, port: number, secure: boolean | 'implicit'): Promise<Client> {
    const { user = 'anonymous', password = 'xmlsluice@' } = this.credentials;
    const host = secure ? hostOf(url) : await this.guard.resolve(hostOf(url));
    this.close();
    // The server may not send the data connection to another host.
    const client = new Client(this.timeoutMs, { allowSeparateTransferHost: false, maxListingBytes: MAX_LISTING_BYTES });
    this.client = client;
    await client.access({ host, port, user, password, secure, secureOptions: { host } }).catch((error: unknown) => {
      client.close();
      if (!(error instanceof FTPError) || error.code < 500) return explain(error);
      throw new PullError(
        `The server refused the login, with "${error.message.trim()}". Check the source's \`user\` and \`password\`, and whether the server wants ftp:// or ftps://.`,
      );
    });
    return client;
  }
}

/** As with curl, the path starts in the folder of the login, and // starts at the root. */
function pathOf({ pathname }: URL): string {
  const path = decode(pathname).slice(1);
  if (/[\r\n\0]/.test(path)) throw new PullError('FTP cannot ask for a name that has a line break.');
  return path;
}

/** Old servers know neither command. A missing file is then found out when it is asked for. */
async function validatorOf(client: Client, path: string): Promise<Validator> {
  const orNothing = (error: unknown): undefined =>
    error instanceof FTPError && error.code !== 421 ? undefined : explain(error);
  const size = await client.size(path).catch(orNothing);
  const modified = await client.lastMod(path).catch(orNothing);
  return { size, modified: modified?.toJSON() ?? undefined };
}

function explain(error: unknown): never {
  if (!(error instanceof FTPError)) throw error;
  const said = `The server answered "${error.message.trim()}".`;
  // Servers differ in their code for a missing file.
  if (error.code === 550 || error.code === 551 || /not found|no such/i.test(error.message))
    throw new AbsentError(`${said} Check the address.`);
  throw error.code < 500 ? new TemporaryError(said) : new PullError(said);
}
