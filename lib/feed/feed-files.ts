// Finds feed files on disk, including those that are shipped with the package.
import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, extname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../errors.ts';
import { readText } from './attachments.ts';
import { FeedText } from './feed-text.ts';

/** The parts of a feed that are needed to choose it. They are read without compiling its module. */
export interface Listing {
  file: string;
  name: string;
  files: string[];
  module: string | undefined;
  hasSource: boolean;
}

export function packageRoot(): string {
  let folder = dirname(fileURLToPath(import.meta.url));
  while (!existsSync(join(folder, 'package.json'))) folder = dirname(folder);
  return folder;
}

export function shippedFeedFiles(): string[] {
  return feedFilesIn(join(packageRoot(), 'feeds'));
}

/** Takes a feed file, a folder of them, or the name of a shipped feed. */
export function feedFilesIn(location: string): string[] {
  const stats = statSync(location, { throwIfNoEntry: false });
  if (stats && !stats.isDirectory()) return [location];
  const inFolder = stats ? readdirSync(location).filter((name) => /\.ya?ml$/i.test(name)) : [];
  if (inFolder.length > 0) return inFolder.sort().map((name) => join(location, name));

  const shipped = shippedFeedFiles();
  const nameOf = (file: string): string => basename(file, extname(file));
  const named = shipped.filter((file) => nameOf(file) === location);
  if (stats || named.length > 0) return named;
  throw new UsageError(`There is no feed ${location}. Give a feed file, or one of: ${shipped.map(nameOf).join(', ')}.`);
}

export function listFeed(file: string): Listing {
  const { name, files = [], module, source } = new FeedText(file, readText(file)).content;
  return { file, name, files: [files].flat(), module, hasSource: source !== undefined };
}
