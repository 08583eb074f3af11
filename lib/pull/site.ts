// A supplier's site, whatever its protocol: with its credentials, time limits and retries.
import { setTimeout as sleep } from 'node:timers/promises';
import { SluiceError, UsageError } from '../errors.ts';
import type { FeedSource } from '../feed/feed.ts';
import { withDate } from '../feed/placeholders.ts';
import { printable } from '../text.ts';
import { AddressGuard } from './private-addresses.ts';
import {
  type Credentials,
  connectionError,
  type Listing,
  type OpenFile,
  type OpenRequest,
  type Protocol,
  PullError,
  silence,
  TemporaryError,
} from './protocol.ts';
import { decode, hostOf, originOf, parseUrl, plainAddress } from './urls.ts';
import { Variables, type VariableValues } from './variables.ts';

export const MAX_ATTEMPTS = 5;
const FIRST_PAUSE_MS = 1000;
const MAX_RETRY_AFTER_MS = 300_000;
/** For an answer to begin, and between two of its bytes. */
const DEFAULT_TIMEOUT_SECONDS = 30;
/** A listing is many answers. */
const TIMEOUTS_PER_LISTING = 10;

export interface SiteOptions {
  /** The value of each variable in the source. */
  variables: VariableValues;
  signal?: AbortSignal | undefined;
  /** Multiplies every pause and time limit, for tests. */
  timeScale?: number | undefined;
  /** Called before each pause, with what went wrong. */
  onRetry?: ((reason: string) => void) | undefined;
}

export class Site {
  readonly variables: Variables;
  private readonly origin: string;
  private readonly credentials: Credentials;
  private readonly guard: AddressGuard;
  private readonly timeoutMs: number;
  private readonly protocols = new Map<string, Protocol>();

  constructor(
    readonly source: FeedSource,
    private readonly options: SiteOptions,
  ) {
    const variables = new Variables(source, options.variables);
    this.variables = variables;
    const url = this.urlOn(new Date());
    const fill = (text: string | undefined): string | undefined => text && variables.fill(text);
    const headers = Object.entries(source.headers ?? {}).map(([name, value]) => [name, variables.fill(value).trim()]);
    const badHeader = headers.find(([, value]) => /[^\t\x20-\x7e\x80-\xff]/.test(value));
    if (badHeader) throw new UsageError(`The header ${badHeader[0]} has a character that HTTP does not allow.`);
    this.credentials = {
      headers: Object.fromEntries(headers),
      user: fill(source.user) ?? (decode(url.username) || undefined),
      password: fill(source.password) ?? (decode(url.password) || undefined),
      privateKey: source.privateKey && `${fill(source.privateKey)}\n`,
      passphrase: fill(source.passphrase),
      hostKeys: source.hostKeys?.map((key) => variables.fill(key)) ?? (url.hash ? [decode(url.hash.slice(1))] : []),
    };
    this.timeoutMs = Math.max(1000, (source.timeout ?? DEFAULT_TIMEOUT_SECONDS) * 1000 * (options.timeScale ?? 1));
    this.origin = originOf(url);
    this.guard = new AddressGuard(hostOf(url));
  }

  urlOn(day: Date): URL {
    const filled = this.variables.fillUrl(withDate(this.source.url, day));
    // S3's addresses hold a key as it is.
    const [, bucket, key] = /^(s3:\/\/[^/]+\/)(.*)/is.exec(filled) ?? [];
    const url = parseUrl(bucket ? bucket + key.split('/').map(encodeURIComponent).join('/') : filled);
    if (url?.host && /^(?:https?|s?ftp|ftps|s3):$/.test(url.protocol)) return url;
    throw new UsageError(
      'The address is not a valid http, https, sftp, ftp, ftps or s3 URL. Check it, and its variables.',
    );
  }

  /** The address as it may be shown and stored. */
  show(url: URL): string {
    return this.variables.mask(plainAddress(url));
  }

  list(url: URL): Promise<Listing> {
    return this.retry(url, async () => this.limit((await this.protocolFor(url)).list(url), TIMEOUTS_PER_LISTING));
  }

  /** One attempt. */
  async open(url: URL, request: OpenRequest): Promise<OpenFile> {
    return this.limit((await this.protocolFor(url)).open(url, request));
  }

  async retry<T>(url: URL, attempt: () => Promise<T>): Promise<T> {
    for (let failures = 1; ; failures++) {
      try {
        return await attempt();
      } catch (error) {
        await this.pauseAfter(error, url, failures);
      }
    }
  }

  /** Waits until the next attempt is due. If there is to be none, it throws the error with its address. */
  async pauseAfter(thrown: unknown, url: URL, failures: number): Promise<void> {
    const { signal, timeScale = 1, onRetry } = this.options;
    signal?.throwIfAborted();
    const error = thrown instanceof SluiceError ? thrown : connectionError(thrown);
    if (!(error instanceof TemporaryError)) throw this.located(error, url);
    this.close();
    const { retryAfterMs } = error;
    if (retryAfterMs > MAX_RETRY_AFTER_MS)
      error.message += ` It asks for a wait of ${Math.ceil(retryAfterMs / 60_000)} minutes. Pull again then.`;
    else if (failures >= MAX_ATTEMPTS) error.message += ` That was attempt ${failures}. Pull again later.`;
    else {
      onRetry?.(this.located(error, url).message);
      const backoff = FIRST_PAUSE_MS * 2 ** (failures - 1) * (0.25 + Math.random() / 4);
      await sleep(Math.max(backoff, retryAfterMs) * timeScale, undefined, { signal }).catch(() => {});
      return signal?.throwIfAborted();
    }
    throw this.located(error, url);
  }

  /** Puts the address before an error's message, and takes the secrets out. */
  located(error: SluiceError, url: URL): SluiceError {
    const prefix = `${this.show(url)}: `;
    const message = printable(
      this.variables.mask(error.message.startsWith(prefix) ? error.message : prefix + error.message),
    );
    // A new error, since the old one's stack has its message too. One that was temporary has had all its attempts.
    return new (error instanceof TemporaryError ? PullError : (error.constructor as typeof SluiceError))(message);
  }

  /** Fails if `work` takes too long, or the pull is stopped. */
  limit<T>(work: Promise<T>, timeouts = 1): Promise<T> {
    const { signal } = this.options;
    const ms = this.timeoutMs * timeouts;
    return new Promise((resolve, reject) => {
      function end(settle: () => void): void {
        clearTimeout(timer);
        signal?.removeEventListener('abort', stop);
        settle();
      }
      const stop = (): void => end(() => reject(signal?.reason));
      const timer = setTimeout(() => end(() => reject(silence())), ms);
      signal?.addEventListener('abort', stop);
      if (signal?.aborted) stop();
      work.then(
        (result) => end(() => resolve(result)),
        (error: unknown) => end(() => reject(error)),
      );
    });
  }

  /** Ends all connections. A later call makes new ones. */
  close(): void {
    for (const protocol of this.protocols.values()) protocol.close();
  }

  private async protocolFor(url: URL): Promise<Protocol> {
    const key = /^https?:$/.test(url.protocol) ? 'http' : originOf(url);
    const protocol = this.protocols.get(key) ?? (await this.createProtocol(url));
    this.protocols.set(key, protocol);
    return protocol;
  }

  /** Each is imported on demand, as their libraries are large. */
  private async createProtocol(url: URL): Promise<Protocol> {
    const { origin, credentials, guard, timeoutMs } = this;
    const isOwn = originOf(url) === origin;
    if (/^https?:$/.test(url.protocol))
      return new (await import('./http.ts')).Http(origin, credentials, guard, timeoutMs);
    if (url.protocol === 'ftp:' || (isOwn && url.protocol === 'ftps:'))
      return new (await import('./ftp.ts')).Ftp(isOwn ? credentials : {}, guard, timeoutMs);
    if (isOwn && url.protocol === 'sftp:') return new (await import('./sftp.ts')).Sftp(credentials, timeoutMs);
    if (isOwn && url.protocol === 's3:') return new (await import('./s3.ts')).S3(credentials);
    throw new PullError('It is on another server than the source, and needs a login of its own.');
  }
}
