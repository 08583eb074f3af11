import { LoadError } from '../../errors.ts';
import { formatCount } from '../../text.ts';
import type { LoadRow } from '../ledger/loads.ts';
import type { Target } from './targets.ts';

/** Refuses a full file that is suspiciously small. `countLiveRows` may be slow, so it is called only if it matters. */
export async function checkShrink(
  { plan, force, counts }: LoadRow,
  targets: Target[],
  countLiveRows: () => Promise<number>,
  after = targets.reduce((sum, { stagedRows }) => sum + stagedRows, 0),
): Promise<void> {
  const isAllRejected = counts?.loaded === 0 && counts.rejected > 0;
  if (force || (!isAllRejected && plan.maxShrinkPercent === undefined)) return;
  const before = await countLiveRows();
  if (isAllRejected && (before > 0 || targets.some(({ dropped }) => dropped)))
    throw new LoadError(
      'Every record was rejected, which would leave the live tables empty. Fix the file or the feed.',
    );
  if (plan.maxShrinkPercent === undefined || (before - after) * 100 <= before * plan.maxShrinkPercent) return;
  throw new LoadError(
    `The file has ${formatCount(after)} rows and the live tables have ${formatCount(before)}: a drop of more than ` +
      `\`maxShrink\`, ${plan.maxShrinkPercent}%. If the file is complete, load it with --force.`,
  );
}
