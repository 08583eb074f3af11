// Uses a file's name to find its feed, its mode and its serial.
import picomatch from 'picomatch';
import type { Feed } from './feed.ts';
import type { Mode } from './modes.ts';

/** A glob with a slash is matched against the end of the path, and any other against the file's name. */
export function nameMatches(glob: string, path: string): boolean {
  const depth = glob.includes('**') ? Number.POSITIVE_INFINITY : glob.split('/').length;
  const tail = path.split('/').slice(-depth).join('/');
  return picomatch.isMatch(tail, glob, { nocase: true, dot: true });
}

export function feedsFor<T extends Pick<Feed, 'files'>>(path: string, feeds: readonly T[]): T[] {
  return feeds.filter(({ files }) => files.some((glob) => nameMatches(glob, path)));
}

export function modeFor(feed: Pick<Feed, 'modes'>, path: string): Mode {
  return feed.modes.find(([glob]) => nameMatches(glob, path))?.[1] ?? 'replace';
}

export function serialFor(feed: Pick<Feed, 'serial'>, path: string): number | null {
  const name = path.slice(path.lastIndexOf('/') + 1);
  const digits = feed.serial && new RegExp(feed.serial, 'i').exec(name)?.[1]?.replace(/\D/g, '');
  return digits && Number.isSafeInteger(Number(digits)) ? Number(digits) : null;
}
