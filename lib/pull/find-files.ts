// Chooses from a listing: the newest full file, and the updates after it.
import { nameMatches } from '../feed/file-names.ts';
import { isFullFile, onlyAdds } from '../feed/modes.ts';
import { listSome, plural, printable } from '../text.ts';
import { numbersInNames, ordersOf } from './address-order.ts';
import { checksumUrl } from './checksums.ts';
import {
  compareNaturally,
  type DeliveryRules,
  type Group,
  groupDeliveries,
  isMarker,
  type Part,
} from './deliveries.ts';
import { AbsentError, type Listed, PullError } from './protocol.ts';
import type { Site } from './site.ts';
import { decode, folderOf, isSigned, nameOf, plainAddress, safeName, withoutQuery } from './urls.ts';

export interface Candidate extends Part {
  url: URL;
  /** By which it is remembered. It holds no secret. */
  address: string;
  /** Undefined if the server's answer is to tell. */
  name: string | undefined;
}

export interface Found {
  /** Each is complete, and they are in the order of loading. */
  deliveries: Group<Candidate>[];
  /** Why later ones are not among them. */
  incomplete: string[];
  warnings: string[];
}

type Named = Listed & { name: string };
type NamesOf = (file: Listed) => string[];

export async function findFiles(site: Site, feed: DeliveryRules, listing: URL, find: string): Promise<Found> {
  const { files: listed, hasMore } = await site.list(listing);
  const glob = site.variables.fill(find);
  const matching = match(site, listed, (path) => nameMatches(glob, path) && !isMarker(feed, path));
  const checksums = new Set(matching.map(({ url, name = '' }) => checksumUrl(site, url, name)?.href));
  const files = matching.filter(({ url }) => !checksums.has(url.href));
  try {
    if (files.length === 0) throw new AbsentError(`Nothing matches ${find}. ${describe(listed)}`);
    const markers = match(site, listed, (path) => isMarker(feed, path));
    await addTimes(site, markers, files);
    const { deliveries, incomplete, warnings } = choose(feed, groupDeliveries(feed, [...files, ...markers]));
    const mask = (text: string): string => site.variables.mask(text);
    if (hasMore)
      warnings.push(
        `${site.show(listing)} has further pages, which cannot be followed. Make sure that its first page has the newest files.`,
      );
    return { deliveries, incomplete: incomplete.map(mask), warnings: warnings.map(mask) };
  } catch (error) {
    throw error instanceof PullError ? site.located(error, listing) : error;
  }
}

/** Only its time ties a marker such as _SUCCESS to a delivery, and a page of links gives no times. */
async function addTimes(site: Site, markers: Candidate[], files: Candidate[]): Promise<void> {
  async function addTime(file: Candidate): Promise<void> {
    if (file.modified) return;
    const answer = await site
      .retry(file.url, () => site.open(file.url, { isProbe: true }))
      .catch((error: unknown) => (error instanceof AbsentError ? undefined : Promise.reject(error)));
    answer?.close();
    const time = Date.parse(answer?.headers?.['last-modified'] ?? answer?.validator.modified ?? '');
    if (!Number.isNaN(time)) file.modified = new Date(time);
  }
  for (const marker of markers.filter(({ name = '' }) => !/\d/.test(name))) {
    await addTime(marker);
    if (marker.modified) for (const file of files) if (folderOf(file.url) === folderOf(marker.url)) await addTime(file);
  }
}

/** Where a file's name may be, from the surest place down. */
const IN_ADDRESS: NamesOf[] = [
  ({ url }) => [nameOf(url)],
  // As in /files/prices.zip/download, and /get?file=prices.zip.
  ({ url }) => [
    /([^/]*)\/(?:download|content)\/?$/.exec(decode(url.pathname))?.[1] ?? '',
    ...url.searchParams.values(),
  ],
];

/** What a listing says beside an address counts only if no address matches, since it may lead to a page about the file. */
function match(site: Site, listed: Listed[], isWanted: (path: string) => boolean): Candidate[] {
  const found = new Map<string, Named>();
  function add(files: Listed[], namesOf: NamesOf): void {
    const taken = new Set([...found.values()].map(({ name }) => name));
    for (const file of files) {
      const name = namesOf(file)
        .map(safeName)
        .find((each) => each !== '' && isWanted(folderOf(file.url) + each));
      if (name && !taken.has(name)) found.set(addressOf(file.url, name), { ...file, name });
    }
  }
  const sure = listed.filter(({ isGuess }) => !isGuess);
  for (const namesOf of IN_ADDRESS) add(sure, namesOf);
  if (found.size === 0) add(listed, ({ labels = [] }) => labels);
  if (found.size === 0) add(listed, IN_ADDRESS[0]);
  return candidatesOf(site, [...found.values()]);
}

/** If only their tokens tell links apart, and those are not kept, their names must. */
function addressOf(url: URL, name: string): string {
  const address = plainAddress(url);
  return isSigned(url) && !decode(address).includes(name) ? `${address}#${encodeURIComponent(name)}` : address;
}

function candidatesOf(site: Site, files: Named[]): Candidate[] {
  const counts = new Map<string, number>();
  for (const { url } of files) counts.set(withoutQuery(url), (counts.get(withoutQuery(url)) ?? 0) + 1);
  return files.map(({ url, name, modified }) => {
    // A query that does not tell files apart often changes with each visit.
    const needsQuery = name !== nameOf(url) || counts.get(withoutQuery(url)) !== 1;
    const address = site.variables.mask(needsQuery ? addressOf(url, name) : withoutQuery(url));
    return { url, address, name, path: folderOf(url) + name, modified };
  });
}

function describe(listed: Listed[]): string {
  const names = new Set(listed.map(({ url }) => nameOf(url) || decode(url.pathname)));
  if (names.size === 0)
    return 'The listing has no files. If it is a page that needs a login or JavaScript, look for a plain listing.';
  return `The listing has: ${listSome([...names], 20)}. Change \`find\`, or the address.`;
}

function choose(feed: DeliveryRules, groups: Group<Candidate>[]): Found {
  const warnings: string[] = [];
  const hasSerials = groups.some(({ serial }) => serial !== null);
  const unnumbered = hasSerials ? groups.filter(({ serial }) => serial === null) : [];
  if (unnumbered.length > 0) warnings.push(`These have no serial, and are left out: ${namesIn(unnumbered)}.`);
  const ordered = hasSerials
    ? groups
        .filter(({ serial }) => serial !== null)
        .map((group) => withoutMirrors(feed, group))
        // A full file holds the update that has its serial.
        .sort((a, b) => Number(a.serial) - Number(b.serial) || Number(isFullFile(a.mode)) - Number(isFullFile(b.mode)))
    : byAddress(groups);

  const base = ordered.findLastIndex(({ mode, state }) => isFullFile(mode) && state !== 'incomplete');
  const wanted = ordered.slice(Math.max(base, 0));
  const excess = wanted.find(({ state }) => state === 'excess');
  if (excess) throw new PullError(excess.reason);
  if (!hasSerials && base > 0) {
    const numbers = numbersInNames(ordered.map(({ files }) => files[0]));
    const isNewer = (_: unknown, at: number): boolean => compareNaturally(numbers[at], numbers[base]) > 0;
    const missed = ordered.slice(0, base).filter((group, at) => !isFullFile(group.mode) && isNewer(group, at));
    if (missed.length > 0)
      throw new PullError(
        `By their addresses, ${plural(missed.length, 'update')} (${namesIn(missed)}) would count as older than ${namesIn([wanted[0]])}. Add \`serial\` to the feed, to order the files by their numbers.`,
      );
  }
  const gap = wanted.findIndex(({ state }) => state !== 'complete');
  const incomplete = wanted.flatMap(({ reason }) => reason ?? []);
  return { deliveries: gap < 0 ? wanted : wanted.slice(0, gap), incomplete, warnings };
}

/** It refuses to guess, if that could change what is loaded. */
function byAddress(groups: Group<Candidate>[]): Group<Candidate>[] {
  const orders = ordersOf(groups.map(({ files }) => files[0]));
  const [ordered, other = ordered] = orders.map((order) => groups.toSorted((a, b) => order(a.files[0], b.files[0])));
  const base = Math.max(
    ordered.findLastIndex(({ mode }) => isFullFile(mode)),
    0,
  );
  const differs = ordered.findIndex((group, at) => at >= base && group !== other[at]);
  if (differs >= 0)
    throw new PullError(
      `The order of ${namesIn([ordered[differs], other[differs]])} depends on whether the day or the month comes first. Write the address with {date:…} in place of \`find\`, or narrow \`find\`.`,
    );
  const tied = ordered.findIndex(
    ({ files, mode }, at) =>
      at > 0 &&
      at >= base &&
      !(onlyAdds(mode) && onlyAdds(ordered[at - 1].mode)) &&
      orders[0](ordered[at - 1].files[0], files[0]) === 0,
  );
  if (tied >= 0)
    throw new PullError(
      `Nothing in their addresses says which is newer: ${ordered[tied - 1].files[0].address} or ${ordered[tied].files[0].address}. Narrow \`find\`, or give the address of one file.`,
    );
  return ordered;
}

/** A page may link one file twice, or on several servers. Parts with one name in several folders are not that. */
function withoutMirrors(feed: DeliveryRules, group: Group<Candidate>): Group<Candidate> {
  const [first] = group.files;
  const isMirrored =
    feed.parts === undefined &&
    group.files.every(
      ({ name, url }) => name === first.name && (url.pathname === first.url.pathname || url.host !== first.url.host),
    );
  return isMirrored ? { ...group, files: [first], state: 'complete', reason: undefined } : group;
}

function namesIn(groups: Group<Candidate>[]): string {
  return printable(
    listSome(
      groups.flatMap(({ files }) => files.map(({ name = '' }) => name)),
      5,
    ),
  );
}
