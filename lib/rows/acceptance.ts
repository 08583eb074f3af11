// Checks a file's record counts against the feed's `maxRejects` and `allowEmpty`.

import type { Totals } from '../batch/batch.ts';
import { LoadError } from '../errors.ts';
import type { CountOrShare, Feed } from '../feed/feed.ts';
import { isFullFile, type Mode } from '../feed/modes.ts';
import type { Counts } from '../report.ts';
import { formatCount, listSome, plural, printable } from '../text.ts';
import { namespaceHint } from './usage.ts';

/** How many a limit allows. A percentage sets no limit until the `whole` is known. */
export function allowedBy(limit: CountOrShare, whole = Number.MAX_SAFE_INTEGER): number {
  // 1e-9 corrects floating-point error, which could round an exact result down.
  return 'count' in limit ? limit.count : Math.floor((whole * limit.percent) / 100 + 1e-9);
}

export function formatLimit(limit: CountOrShare): string {
  return 'count' in limit ? formatCount(limit.count) : `${limit.percent}%`;
}

export function tooManyRejects(rejected: number, rejectLimit: CountOrShare, stoppedEarly = false): LoadError {
  const found = `${stoppedEarly ? 'At least ' : ''}${plural(rejected, 'record was', 'records were')} rejected`;
  return new LoadError(
    `${found}, and \`maxRejects\` allows ${formatLimit(rejectLimit)}. Fix the file or the feed, or raise \`maxRejects\`.`,
  );
}

/** Throws a LoadError unless every record is accounted for and the feed accepts the result. */
export function checkCounts(
  feed: Pick<Feed, 'records' | 'maxRejects' | 'allowEmpty' | 'namespaces'> & { hasStyleSheet: boolean },
  mode: Mode,
  counts: Counts,
  totals: Totals,
): void {
  if (counts.rejected > allowedBy(feed.maxRejects, totals.records))
    throw tooManyRejects(counts.rejected, feed.maxRejects);
  const accounted = counts.loaded + counts.rejected + counts.filtered;
  if (accounted !== totals.records) {
    throw new LoadError(
      `The file has ${totals.records} records, but ${accounted} are accounted for. Load it again, and report this as a bug.`,
    );
  }
  if (totals.records === (totals.outerRecords ?? 0) && !feed.allowEmpty) {
    const found = listSome(
      totals.skeleton.filter((path) => !path.includes('/@')),
      20,
    );
    throw new LoadError(
      `The file has no records: ${printable(feed.records)} matched nothing. Its elements are ${found}. ` +
        (namespaceHint(feed, totals.namespaces ?? []) ??
          'Fix `records`, or set `allowEmpty: true` if a file may be empty.'),
    );
  }
  // A style sheet that was written for the whole document gives nothing for any record, which would empty the tables.
  if (feed.hasStyleSheet && isFullFile(mode) && !feed.allowEmpty && counts.loaded === 0 && counts.filtered > 0) {
    throw new LoadError(
      'The style sheet gave nothing for any record. It gets each record as a document of its own, so match the record ' +
        'as the root element. Or set `allowEmpty: true`, if a file may have nothing to load.',
    );
  }
}
