// Finds the addresses in a page of a listing: HTML, an S3 bucket's XML, JSON, or any other text.
import { decodeHTML, decodeHTMLAttribute, decodeXML } from 'entities/decode';
import { type Listed, type Listing, PullError, TemporaryError } from './protocol.ts';
import { childOf, decode, parseUrl } from './urls.ts';

export interface ListingPage extends Listing {
  next?: URL | undefined;
}

const ABSOLUTE = /^(?:https?|ftp):\/\/\S/i;
const TAG = /<([a-z][\w:-]*)((?:"[^"]*"|'[^']*'|[^<>"'])*)>/gi;
const ATTRIBUTE = /([^\s=/"']+)\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s"']+))|[^\s=/"']+/g;
const MAX_LABEL_LENGTH = 1000;
/** Only what is at the top of a JSON answer, or among its links or its paging, is about the listing itself. */
const OF_LISTING = String.raw`^/(?:/(?:_?links|pag\w+|meta\w*|result|data|d)){0,2}/`;
const NEXT = new RegExp(
  String.raw`${OF_LISTING}(?:@?odata\.|__)?next(?:[-_]?(?:page|records|link|ur[il]|href|token|cursor|offset))*(?:/(?:href|url|link))?$`,
  'i',
);
const HAS_MORE = new RegExp(`${OF_LISTING}has_?(?:more|next(?:_?page)?)$`, 'i');
const AMONG_LINKS = new RegExp(String.raw`${OF_LISTING}\d+$`, 'i');

export function readListing(text: string, url: URL): ListingPage {
  const start = text.trimStart().slice(0, 1000);
  if (/<ListBucketResult[\s>]/.test(start)) return readBucket(text, url);
  if (/^[[{"]/.test(start)) return readJson(text, url);
  if (start.startsWith('<'))
    return { files: readMarkup(text, url), hasMore: /<[^<>]{0,2000}\srel=["']?next\b|<NextMarker>[^<]/i.test(text) };
  return { files: text.split(/\s+/).flatMap((word) => (word ? listed(word, url, { isGuess: !isAddress(word) }) : [])) };
}

function listed(address: string, base: URL, more: Omit<Listed, 'url'> = {}): Listed[] {
  const url = parseUrl(address.trim(), base);
  return url && ABSOLUTE.test(url.href) ? [{ url, ...more }] : [];
}

function isAddress(text: string): boolean {
  return ABSOLUTE.test(text) || /^\.{0,2}\//.test(text);
}

function readBucket(xml: string, url: URL): ListingPage {
  if (!/<\/ListBucketResult\s*>/.test(xml)) throw new TemporaryError('The listing broke off.');
  const field = (name: string, within = xml): string =>
    decodeXML(new RegExp(`<${name}>([^<]*)<`).exec(within)?.[1] ?? '');
  const isEscaped = field('EncodingType') === 'url';
  const keyIn = (text: string): string => (isEscaped ? decode(text.replaceAll('+', ' ')) : text);
  const objects = xml
    .split(/<Contents[\s>]/)
    .slice(1)
    .map((object) => ({ key: keyIn(field('Key', object)), modified: field('LastModified', object) }));
  const files = objects.map(({ key, modified }) => ({
    url: childOf(url, key),
    modified: modified ? new Date(modified) : undefined,
  }));
  if (field('IsTruncated').trim() !== 'true') return { files };

  const next = new URL(url);
  const token = field('NextContinuationToken');
  if (token) {
    next.searchParams.set('list-type', '2');
    next.searchParams.set('continuation-token', token);
  } else next.searchParams.set('marker', keyIn(field('NextMarker')) || (objects.at(-1)?.key ?? ''));
  return { files, next };
}

function readJson(text: string, url: URL): ListingPage {
  let root: unknown;
  try {
    root = JSON.parse(text);
  } catch {
    throw new PullError('The listing starts as JSON does, but is not valid JSON.');
  }
  const page: ListingPage = { files: [] };
  const pending: { value: unknown; path: string }[] = [{ value: { '': root }, path: '' }];
  for (const { value, path } of pending) {
    if (typeof value !== 'object' || value === null) continue;
    const members: [string, unknown][] = Object.entries(value);
    const texts = members.flatMap(([, member]) => (typeof member === 'string' && !isAddress(member) ? member : []));
    const isNextLink = AMONG_LINKS.test(path) && members.some(([key, member]) => key === 'rel' && member === 'next');
    for (const [key, member] of members) {
      const at = `${path}/${key}`.slice(0, 100);
      const isNext = NEXT.test(at) || (isNextLink && /^(?:href|url)$/.test(key));
      if ((isNext || HAS_MORE.test(at)) && member && typeof member !== 'object') page.hasMore = true;
      if (typeof member !== 'string') pending.push({ value: member, path: at });
      else if (isNext) {
        const isLink = !/token|cursor/i.test(key) && (isAddress(member) || /\?|\.json$/.test(member));
        if (isLink) page.next = parseUrl(member, url);
      } else if (!isAddress(member)) page.files.push(...listed(member, url, { isGuess: !/url|href|path/i.test(key) }));
      else page.files.push(...listed(member, url, { labels: /url|uri|href|link|download/i.test(key) ? texts : [] }));
    }
  }
  return page;
}

/** HTML, and XML such as Atom, RSS or a sitemap. */
function readMarkup(page: string, url: URL): Listed[] {
  const markup = page.replace(/<!--.*?(?:-->|$)|<(script|style)\b.*?(?:<\/\1|$)/gis, '');
  const isHtml = /<(?:html|body|a)[\s>]/i.test(markup);
  const files: Listed[] = [];
  let base = url;
  for (const { 0: whole, 1: tag, 2: rest, index } of markup.matchAll(TAG)) {
    const attributes = new Map(
      [...rest.matchAll(ATTRIBUTE)].map(([, name = '', ...values]) => [
        name.toLowerCase(),
        decodeHTMLAttribute(values.find((value) => value !== undefined) ?? ''),
      ]),
    );
    const address = attributes.get('href') ?? attributes.get('url');
    const after = markup.slice(index + whole.length, index + whole.length + MAX_LABEL_LENGTH);
    if (address === undefined) {
      const text = isHtml ? '' : decodeXML(/^\s*(?:<!\[CDATA\[)?([^<\]]*)/.exec(after)?.[1] ?? '');
      if (ABSOLUTE.test(text)) files.push(...listed(text, base));
    } else if (tag.toLowerCase() === 'base') base = parseUrl(address, url) ?? base;
    else {
      const text = decodeHTML(after.split(/<\/?a[\s>]/i)[0].replace(/<[^<>]*>/g, '')).trim();
      const labels = [attributes.get('download'), isHtml ? text : undefined, attributes.get('title')];
      files.push(...listed(address, base, { labels: labels.flatMap((label) => label || []) }));
    }
  }
  return files;
}
