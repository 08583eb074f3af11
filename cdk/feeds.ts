import { resolve } from 'node:path';
import { DOCTOR_FEED, DOCTOR_FILE_PREFIX } from '../lib/aws/contract.ts';
import { FeedError, UsageError } from '../lib/errors.ts';
import type { Feed } from '../lib/feed/feed.ts';
import { feedFilesIn } from '../lib/feed/feed-files.ts';
import { parseFeed, readFeed } from '../lib/feed/read.ts';

/** Reads the feeds, and checks that they can share one bucket and one database. */
export function deployableFeeds(locations: readonly string[]): Feed[] {
  const files = new Set(locations.flatMap(feedFilesIn).map((file) => resolve(file)));
  if (files.size === 0) throw new UsageError('There is no feed to deploy. Give `feeds` a feed file, such as "rcs".');

  const owners = new Map<string, string>();
  return [...files].map((file) => {
    function claim(what: string, remedy: string): void {
      const other = owners.get(what) ?? file;
      if (other !== file) throw new FeedError(`${other} and ${file} both have ${what}. ${remedy}`);
      owners.set(what, file);
    }
    const feed = readFeed(file);
    if (feed.files.length === 0 && !feed.source)
      throw new FeedError(
        `${file}: No upload would reach this feed. Add \`files\`, as in "files: ${feed.name}*", or a \`source\`.`,
      );
    claim(`the name ${feed.name}`, 'Change one `name`.');
    for (const { name } of feed.tables) claim(`the table ${feed.schema}.${name}`, 'Rename it, or change one `schema`.');
    for (const glob of feed.files) claim(`the files ${glob.toLowerCase()}`, 'Change one `files`.');
    return feed;
  });
}

/** The feed for the file that `doctor --stack` sends. */
export function doctorFeed(): Feed {
  const content = {
    name: DOCTOR_FEED,
    schema: DOCTOR_FEED,
    files: `${DOCTOR_FILE_PREFIX}*.xml`,
    records: '/probes/probe',
    tables: { probe: { columns: { id: '@id' } } },
  };
  return parseFeed(JSON.stringify(content), "doctor's feed");
}
