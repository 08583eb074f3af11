// Whether a feed accepts a file, judged by its counts.
import type { Totals } from '../batch/batch.ts';
import { LoadError } from '../errors.ts';
import type { Feed, RejectLimit } from '../feed/feed.ts';
import type { Counts } from '../report.ts';
import { formatCount, listSome, plural, printable } from '../text.ts';

/** A share allows any number until the file's `records` are known. */
export function allowedRejects(rejectLimit: RejectLimit, records = Number.MAX_SAFE_INTEGER): number {
  // The addend keeps 0.1% of 1,000 from falling just short of 1.
  return 'count' in rejectLimit ? rejectLimit.count : Math.floor((records * rejectLimit.percent) / 100 + 1e-9);
}

export function tooManyRejects(rejected: number, rejectLimit: RejectLimit, stoppedEarly = false): LoadError {
  const limit = 'count' in rejectLimit ? formatCount(rejectLimit.count) : `${rejectLimit.percent}%`;
  const found = `${stoppedEarly ? 'At least ' : ''}${plural(rejected, 'record was', 'records were')} rejected`;
  return new LoadError(
    `${found}, and \`maxRejects\` allows ${limit}. Fix the file or the feed, or raise \`maxRejects\`.`,
  );
}

/** Throws a LoadError unless every record is accounted for and the feed accepts the result. */
export function checkCounts(
  feed: Pick<Feed, 'records' | 'maxRejects' | 'allowEmpty'>,
  counts: Counts,
  totals: Totals,
): void {
  const accounted = counts.loaded + counts.rejected + counts.filtered;
  if (accounted !== totals.records) {
    throw new LoadError(
      `The file has ${totals.records} records, but ${accounted} are accounted for. Load it again, and report this as a bug.`,
    );
  }
  if (counts.rejected > allowedRejects(feed.maxRejects, totals.records))
    throw tooManyRejects(counts.rejected, feed.maxRejects);
  if (totals.records === 0 && !feed.allowEmpty) {
    const found = listSome(
      totals.skeleton.filter((path) => !path.includes('/@')),
      20,
    );
    throw new LoadError(
      `The file has no records: ${printable(feed.records)} matched nothing. Its elements are ${found}. ` +
        'Fix `records`, or set `allowEmpty: true` if a file may be empty.',
    );
  }
}
