// HTTP and HTTPS.
import { STATUS_CODES } from 'node:http';
import { type Dispatcher, EnvHttpProxyAgent } from 'undici';
import { peek } from '../source/chunks.ts';
import { decodeContent, encodingsOf } from './content-encoding.ts';
import type { AddressGuard } from './private-addresses.ts';
import {
  AbsentError,
  type Credentials,
  checkListingSize,
  isSameContent,
  type Listed,
  type Listing,
  MAX_LISTING_BYTES,
  type OpenFile,
  type OpenRequest,
  type Protocol,
  PullError,
  TemporaryError,
  type Validator,
} from './protocol.ts';
import { headerText, hostOf, nameOf, originOf, parseUrl, plainAddress } from './urls.ts';
import { readListing } from './web-listing.ts';

const USER_AGENT = 'xmlsluice (feed importer)';
const MAX_REDIRECTS = 10;
const MAX_PAGES = 1000;
const REDIRECTS = [301, 302, 303, 307, 308];
/** 202 says that the file is still being made. */
const TEMPORARY = [202, 408, 425, 429];

type Headers = Record<string, string | undefined>;

interface Answer {
  status: number;
  headers: Headers;
  url: URL;
  body: Dispatcher.ResponseData['body'];
}

export class Http implements Protocol {
  private agent: Dispatcher | undefined;
  /** By origin. Some sites set a cookie on the listing, or in a redirect, and want it back. */
  private readonly cookies = new Map<string, Map<string, string>>();

  constructor(
    private readonly origin: string,
    private readonly credentials: Credentials,
    private readonly guard: AddressGuard,
    private readonly timeoutMs: number,
  ) {}

  async open(url: URL, { known, resume, isProbe }: OpenRequest): Promise<OpenFile> {
    if (resume) {
      const { offset, validator } = resume;
      const condition = isStrong(validator.etag) ? validator.etag : validator.modified;
      const answer = await this.ask('GET', url, { range: `bytes=${offset}-`, 'if-range': condition });
      if (answer.status !== 206 && answer.status !== 416) return fileOf(answer);
      // Not every server heeds If-Range.
      const rest = answer.status === 206 ? fileOf(answer, offset) : undefined;
      if (rest?.canResume && isSameContent(rest.validator, validator) && rangeOf(answer).start === offset) return rest;
      discard(answer);
    } else if (known?.etag !== undefined || known?.modified !== undefined) {
      const condition = known.etag ? { 'if-none-match': known.etag } : { 'if-modified-since': known.modified };
      const answer = await this.ask('GET', url, condition);
      if (answer.status !== 304) return fileOf(answer);
      discard(answer);
      // A file that is replaced by one with an earlier time is "not modified since".
      const now = known.etag ? undefined : await this.probe(url);
      if (now?.validator.modified === undefined || isSameContent(now.validator, known))
        return { ...fileOf({ ...answer, status: 200 }), validator: known };
    } else if (isProbe) return (await this.probe(url)) ?? fileOf(await this.ask('GET', url));
    return fileOf(await this.ask('GET', url));
  }

  async list(first: URL): Promise<Listing> {
    let files: Listed[] = [];
    const visited = new Set<string>();
    let bytes = 0;
    let hasMore: boolean | undefined;
    for (let url: URL | undefined = first; url; ) {
      if (visited.has(url.href) || visited.size === MAX_PAGES)
        throw new PullError(`The listing's pages go in a circle, or are more than ${MAX_PAGES}.`);
      visited.add(url.href);
      const file = fileOf(await this.ask('GET', url, { 'accept-encoding': 'gzip, br' }));
      const { head: body } = await peek(file.chunks, MAX_LISTING_BYTES - bytes + 1).finally(file.close);
      bytes += body.length;
      checkListingSize(0, bytes);
      const page = readListing(textOf(body, file.headers?.['content-type']), file.url);
      files = files.concat(page.files);
      const link = /<([^<>]*)>[^,<]*;\s*rel="?next\b/i.exec(file.headers?.link ?? '')?.[1];
      url = page.next ?? (link === undefined ? undefined : parseUrl(link, file.url));
      hasMore = page.hasMore;
    }
    return { files, hasMore };
  }

  close(): void {
    this.agent?.destroy().catch(() => {});
    this.agent = undefined;
  }

  /** Undefined if the server does not take HEAD, as one that signs its links may not. */
  private async probe(url: URL): Promise<OpenFile | undefined> {
    const answer = await this.ask('HEAD', url);
    discard(answer);
    return answer.status === 200 ? fileOf(answer) : undefined;
  }

  /** Follows redirects. */
  private async ask(method: 'GET' | 'HEAD', first: URL, extra: Headers = {}): Promise<Answer> {
    this.agent ??= new EnvHttpProxyAgent({
      headersTimeout: this.timeoutMs,
      bodyTimeout: this.timeoutMs,
      httpProxy: proxyIn('http_proxy'),
      httpsProxy: proxyIn('https_proxy'),
      // Most proxies tunnel only HTTPS.
      proxyTunnel: false,
      connect: { lookup: this.guard.lookup },
    });
    const { agent } = this;
    let url = first;
    for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
      if (!/^https?:$/.test(url.protocol)) throw new PullError(`It leads to ${plainAddress(url)}, which is not HTTP.`);
      await this.guard.check(hostOf(url));
      const { origin, pathname, search } = url;
      const headers = { ...this.headersFor(origin), ...extra };
      const response = await agent.request({ method, origin, path: pathname + search, headers });
      // It may break before anything reads it. A reader still gets the error.
      response.body.on('error', () => {});
      this.keepCookies(origin, response.headers['set-cookie']);
      const received = Object.entries(response.headers).map(([name, value]) => [
        name,
        [...new Set([value].flat())].join(', '),
      ]);
      const answer: Answer = {
        status: response.statusCode,
        headers: Object.fromEntries(received),
        url,
        body: response.body,
      };
      const { location } = answer.headers;
      const next = REDIRECTS.includes(answer.status) && location && parseUrl(headerText(location), url);
      if (!next) return answer;
      discard(answer);
      url = next;
    }
    throw new PullError(`It redirects more than ${MAX_REDIRECTS} times. The site may want a login.`);
  }

  private headersFor(origin: string): Headers {
    // A compressed answer cannot be resumed.
    const headers: Headers = { 'user-agent': USER_AGENT, accept: '*/*', 'accept-encoding': 'identity' };
    if (origin === this.origin) {
      const { user, password = '', headers: own = {} } = this.credentials;
      if (user !== undefined) headers.authorization = `Basic ${Buffer.from(`${user}:${password}`).toString('base64')}`;
      for (const [name, value] of Object.entries(own)) headers[name.toLowerCase()] = value;
    }
    const cookies = [...(this.cookies.get(origin)?.values() ?? [])];
    if (cookies.length > 0) headers.cookie = [headers.cookie ?? [], cookies].flat().join('; ');
    return headers;
  }

  private keepCookies(origin: string, lines: string | string[] = []): void {
    const jar = this.cookies.get(origin) ?? new Map<string, string>();
    for (const line of [lines].flat()) jar.set(line.split('=')[0], line.split(';')[0]);
    this.cookies.set(origin, jar);
  }
}

/** As with curl, it needs no scheme. */
function proxyIn(variable: string): string {
  const proxy = process.env[variable] ?? process.env[variable.toUpperCase()] ?? '';
  return proxy === '' || proxy.includes('://') ? proxy : `http://${proxy}`;
}

function discard({ body }: Answer): void {
  body.destroy();
}

function isStrong(etag: string | undefined): boolean {
  return etag !== undefined && !etag.startsWith('W/');
}

function rangeOf({ headers }: Answer): { start: number; size: number | undefined } {
  const [, start, size] = /^bytes (\d+)-\d+\/(\d+)?/.exec(headers['content-range'] ?? '') ?? [];
  return { start: Number(start), size: size === undefined ? undefined : Number(size) };
}

function fileOf(answer: Answer, offset = 0): OpenFile {
  const { status, headers, url, body } = answer;
  if (status !== 200 && status !== 203 && !(status === 206 && offset > 0)) {
    discard(answer);
    throw refusal(answer);
  }
  const encodings = encodingsOf(headers['content-encoding']);
  const { etag, 'last-modified': modified, 'content-length': length, date } = headers;
  const size = status === 206 ? rangeOf(answer).size : length === undefined ? undefined : Number(length);
  // A file that was written this second can change again, and keep its time.
  const isSettled = modified !== undefined && Date.parse(modified) !== Date.parse(date ?? '');
  const validator: Validator = {
    etag,
    modified: isSettled ? modified : undefined,
    size: encodings.length > 0 ? undefined : size,
  };
  const isNamedAsGzip = /\.t?gz\b/i.test(`${nameOf(url)} ${headers['content-disposition']}`);
  return {
    validator,
    offset,
    canResume: encodings.length === 0 && (isStrong(etag) || isSettled),
    url,
    headers,
    chunks: decodeContent(body, encodings, isNamedAsGzip),
    close: () => discard(answer),
  };
}

function refusal({ status, headers, url }: Answer): PullError {
  const said = `${originOf(url)} answered ${status} ${STATUS_CODES[status] ?? ''}`.trimEnd();
  const wait = headers['retry-after'];
  if (TEMPORARY.includes(status) || (status >= 500 && status !== 501) || (status === 403 && wait)) {
    const waitMs = /^\d+$/.test(wait ?? '') ? Number(wait) * 1000 : Date.parse(wait ?? '') - Date.now();
    return new TemporaryError(`${said}.`, waitMs || 0);
  }
  const login = "Check the source's `headers`, `user` and `password`, which go only to the origin of its `url`.";
  if (status === 404 || status === 410) return new AbsentError(`${said}. Check the address.`);
  // This is also what a bucket says of a missing key.
  if (status === 403) return new AbsentError(`${said}. ${login}`);
  return new PullError(status === 401 ? `${said}. ${login}` : `${said}.`);
}

function textOf(body: Buffer, contentType = ''): string {
  const charset = /charset=["']?([\w-]+)/i.exec(`${contentType} ${body.toString('latin1', 0, 1024)}`)?.[1];
  try {
    return new TextDecoder(charset).decode(body);
  } catch {
    // The name is unknown, and nearly all addresses are ASCII.
    return body.toString();
  }
}
