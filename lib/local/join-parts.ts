// Makes one load of the files of each delivery, among those that a command was given.
import { UsageError } from '../errors.ts';
import type { Feed } from '../feed/feed.ts';
import { serialFor } from '../feed/file-names.ts';
import { groupDeliveries, isMarker } from '../pull/deliveries.ts';
import { formatLocation } from '../text.ts';
import { type Input, joinInputs } from './several-files.ts';

export interface FeedInput {
  input: Input;
  feed: Feed;
}

/** Each delivery takes the place of its first file. A folder, or files given `--together`, are whole by the user's word. */
export function joinParts(given: FeedInput[], force = false): FeedInput[] {
  // A file with no serial, such as one of fixed rejects, is in no delivery.
  const isPart = ({ input, feed }: FeedInput): boolean =>
    feed.parts !== undefined && !input.files && (serialFor(feed, input.path) !== null || isMarker(feed, input.path));
  const joined = given.flatMap((each) => {
    if (!isPart(each)) return each;
    const { feed } = each;
    const ofFeed = given.filter((other) => other.feed.name === feed.name && isPart(other)).map(({ input }) => input);
    const group = groupDeliveries(feed, ofFeed).find(({ files }) => files[0] === each.input);
    if (!group) return [];
    if (group.state === 'complete' || force) return { feed, input: joinInputs(group.files) };
    throw new UsageError(`${group.reason} Name all of its files, or load these as they are with --force.`);
  });
  if (joined.length > 0) return joined;
  throw new UsageError(`${formatLocation(given[0].input.name)} only marks a delivery. Name its files too.`);
}
