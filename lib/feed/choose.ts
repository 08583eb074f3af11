// Chooses the feed for a file.

import { existsSync } from 'node:fs';
import { UsageError } from '../errors.ts';
import type { Warn } from '../source/source.ts';
import { formatLocation, printable, quote } from '../text.ts';
import { readText } from './attachments.ts';
import type { Feed } from './feed.ts';
import { feedFilesIn, type Listing, listFeed, shippedFeedFiles } from './feed-files.ts';
import { feedsFor } from './file-names.ts';
import { readFeed } from './read.ts';

/** The user's feed files: those in the config, or else the YAML files in . and ./feeds that look like feeds. */
export function userFeedFiles(configured: string[] | undefined): string[] {
  if (configured) return configured.flatMap(feedFilesIn);
  const candidates = ['.', 'feeds'].filter((folder) => existsSync(`${folder}/`)).flatMap(feedFilesIn);
  return candidates.filter((file) => {
    try {
      return /^records:/m.test(readText(file));
    } catch {
      // A file that cannot be read as text is not a feed.
      return false;
    }
  });
}

/**
 * `given` is a feed file, a folder of them or a shipped feed's name. Without it, the user's feeds are tried first, then
 * the shipped ones.
 */
export function chooseFeed(path: string, given: string | undefined, configured?: string[], warn?: Warn): Feed {
  const groups = given === undefined ? [userFeedFiles(configured), shippedFeedFiles()] : [feedFilesIn(given)];
  if (given !== undefined && groups[0].length === 1) return readFeed(groups[0][0]);

  const name = formatLocation(path.slice(path.lastIndexOf('/') + 1));
  const triedFeeds = new Set<string>();
  for (const files of groups) {
    const listings = files.map(listFeed);
    const matching = feedsFor(path, listings);
    if (matching.length === 1) {
      if (files === groups[0] && given === undefined && !configured) warnOfModule(matching[0], warn);
      return readFeed(matching[0].file);
    }
    if (matching.length > 1)
      throw new UsageError(
        `${name} matches several feeds: ${matching.map(({ file }) => file).join(', ')}. Choose one with --feed.`,
      );
    for (const listing of listings) triedFeeds.add(`${listing.name} (${listing.files.join(', ') || 'no `files`'})`);
  }
  throw new UsageError(
    `No feed takes ${name}. Name one with --feed, write one with \`xmlsluice infer\`, or load the file as it stands with ` +
      `\`xmlsluice load --infer\`. The feeds that were tried: ${[...triedFeeds].join('; ') || 'none'}.`,
  );
}

/** Each of `given` is what `chooseFeed` takes, or the name of a user's feed. With none, all of those that have a source. */
export function feedsToPull(given: string[], configured?: string[], warn?: Warn): Feed[] {
  const users = (): Listing[] => userFeedFiles(configured).map(listFeed);
  const withSource = (listings: Listing[], problem: string): Listing[] => {
    const found = listings.filter(({ hasSource }) => hasSource);
    if (found.length > 0) return found;
    throw new UsageError(`${problem} Add one with the supplier's \`url\`, or name another feed.`);
  };
  if (given.length === 0) {
    const listings = withSource(users(), 'No feed here has a `source` to pull from.');
    if (!configured) for (const listing of listings) warnOfModule(listing, warn);
    return listings.map(({ file }) => readFeed(file));
  }
  const files = given.flatMap((each) => {
    const named = existsSync(each) ? [] : users().filter(({ name }) => name === each);
    const listings = named.length > 0 ? named : feedFilesIn(each).map(listFeed);
    return withSource(listings, `The feed ${printable(each)} has no \`source\` to pull from.`).map(({ file }) => file);
  });
  return [...new Set(files)].map((file) => readFeed(file));
}

/** Nobody named this feed, and the folder may hold someone else's files. */
function warnOfModule({ file, module }: Listing, warn: Warn | undefined): void {
  if (module)
    warn?.(
      `Running ${printable(module)}, the module of ${printable(file)}, which was found in this folder. To silence this, name the feed with --feed.`,
    );
}

/** The name may be left out if the feed has one table. */
export function tableIndex({ name: feed, tables }: Feed, name: string | undefined): number {
  const index = name === undefined && tables.length === 1 ? 0 : tables.findIndex((table) => table.name === name);
  if (index >= 0) return index;
  const problem = name === undefined ? 'has several tables' : `has no table ${quote(name)}`;
  throw new UsageError(
    `The feed ${feed} ${problem}. Choose one with --table: ${tables.map((table) => table.name).join(', ')}.`,
  );
}
