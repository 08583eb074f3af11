// Chooses the feed for a file.

import { existsSync } from 'node:fs';
import { UsageError } from '../errors.ts';
import type { Warn } from '../source/source.ts';
import { formatLocation, printable, quote } from '../text.ts';
import { readText } from './attachments.ts';
import type { Feed } from './feed.ts';
import { feedFilesIn, listFeed, shippedFeedFiles } from './feed-files.ts';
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
      const [{ file, module }] = matching;
      // Nobody named this feed, and the folder may hold someone else's files.
      if (module && files === groups[0] && given === undefined && !configured)
        warn?.(
          `Running ${printable(module)}, the module of ${printable(file)}, which was found in this folder. To silence this, name the feed with --feed.`,
        );
      return readFeed(file);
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

/** The name may be left out if the feed has one table. */
export function tableIndex({ name: feed, tables }: Feed, name: string | undefined): number {
  const index = name === undefined && tables.length === 1 ? 0 : tables.findIndex((table) => table.name === name);
  if (index >= 0) return index;
  const problem = name === undefined ? 'has several tables' : `has no table ${quote(name)}`;
  throw new UsageError(
    `The feed ${feed} ${problem}. Choose one with --table: ${tables.map((table) => table.name).join(', ')}.`,
  );
}
