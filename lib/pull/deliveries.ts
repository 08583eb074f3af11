// Groups a feed's files into loads. It reads nothing, so it serves a listing and a bucket's uploads alike.
import type { Feed } from '../feed/feed.ts';
import { modeFor, nameMatches, serialFor } from '../feed/file-names.ts';
import type { Mode } from '../feed/modes.ts';
import { listSome, plural, printable } from '../text.ts';

export type DeliveryRules = Pick<Feed, 'modes' | 'serial' | 'parts'>;

export interface Part {
  /** Its name, after any folders. */
  path: string;
  modified?: Date | undefined;
}

export interface Group<T extends Part> {
  serial: number | null;
  mode: Mode;
  /** In the order of their paths, and with no marker. */
  files: T[];
  /** `excess` is more files with one serial than the feed allows. Waiting does not mend that. */
  state: 'complete' | 'incomplete' | 'excess';
  /** Unless it is complete: what is wrong, as sentences. */
  reason?: string;
}

export const compareNaturally: (a: string, b: string) => number = new Intl.Collator('en', { numeric: true }).compare;

export function isMarker({ parts }: Pick<Feed, 'parts'>, path: string): boolean {
  return typeof parts === 'string' && nameMatches(parts, path);
}

/** `files` includes the markers. The result is in the order of serials, after any files that have none. */
export function groupDeliveries<T extends Part>(feed: DeliveryRules, files: T[]): Group<T>[] {
  const markers = files.filter(({ path }) => isMarker(feed, path));
  const groups = new Map<unknown, Group<T>>();
  for (const file of files.toSorted((a, b) => compareNaturally(a.path, b.path))) {
    if (isMarker(feed, file.path)) continue;
    const [serial, mode] = [serialFor(feed, file.path), modeFor(feed, file.path)];
    const key = serial === null ? file : `${serial} ${mode}`;
    const group = groups.get(key) ?? { serial, mode, files: [], state: 'complete' };
    group.files.push(file);
    groups.set(key, group);
  }
  const all = [...groups.values()].sort((a, b) => (a.serial ?? -1) - (b.serial ?? -1));
  return all.map((group) => ({
    ...group,
    ...judge(feed, group, (marker) => marks(feed, marker, group, all), markers),
  }));
}

function judge<T extends Part>(
  { parts }: DeliveryRules,
  { serial, files }: Group<T>,
  isItsMarker: (marker: T) => boolean,
  markers: T[],
): Partial<Group<T>> {
  const names = printable(
    listSome(
      files.map(({ path }) => path.slice(path.lastIndexOf('/') + 1)),
      5,
    ),
  );
  if (parts !== undefined && serial === null)
    return { state: 'incomplete', reason: `${names} has no serial, so it is part of no delivery. Check \`serial\`.` };
  const has = `Delivery ${serial} has ${plural(files.length, 'file')} (${names})`;
  if (typeof parts === 'string')
    return markers.some(isItsMarker)
      ? {}
      : { state: 'incomplete', reason: `${has}, and waits for its marker, ${parts}.` };
  if (files.length < (parts ?? 1)) return { state: 'incomplete', reason: `${has}, and waits until it has ${parts}.` };
  if (files.length === (parts ?? 1)) return {};
  const remedy = parts ? `\`parts\` is ${parts}. Change that,` : 'only one would be loaded. Set `parts`,';
  return { state: 'excess', reason: `${has}, but ${remedy} or narrow the glob that finds them.` };
}

/** `serial` is often written for the data files alone, so a marker may hold the number in any way. */
function marks<T extends Part>(feed: DeliveryRules, marker: T, group: Group<T>, all: Group<T>[]): boolean {
  const serial = serialFor(feed, marker.path);
  if (serial !== null) return serial === group.serial;
  const folderOf = ({ path }: Part): string => path.slice(0, path.lastIndexOf('/') + 1);
  const name = marker.path.slice(folderOf(marker).length).replace(/\.(?:md5|sha\d+)$/i, '');
  const numbers = name.match(/\d+/g);
  if (numbers) {
    const longest = numbers.reduce((a, b) => (b.length >= a.length ? b : a));
    return [longest, numbers.join('')].some((digits) => Number(digits) === group.serial);
  }
  // One with no number, such as _SUCCESS, may be left from an earlier delivery.
  const isBeside = (file: T): boolean => folderOf(file) === folderOf(marker);
  if (!group.files.every(isBeside)) return false;
  const { modified: markedAt } = marker;
  if (markedAt && group.files.every(({ modified }) => modified))
    return group.files.every(({ modified = markedAt }) => modified <= markedAt);
  return all.every((other) => other.serial === group.serial || !other.files.some(isBeside));
}
