// The rules for the order of a feed's files. They read nothing, so they can be tested alone.

import type { LoadRow, LoadSummary } from '../db/ledger/loads.ts';
import { isFullFile, onlyAdds } from '../feed/modes.ts';
import { printable } from '../text.ts';

export type OrderDecision = { state: 'publishing' } | { state: 'waiting' | 'skipped' | 'failed'; reason: string };

export type Candidate = LoadSummary &
  Pick<LoadRow, 'force' | 'recreate' | 'reissue'> & { plan: Pick<LoadRow['plan'], 'serialGaps' | 'hasFullFiles'> };

const FORCE = 'To load it all the same, use --force.';

/** `live` is in the order of publishing, and `unfinished` may include the load itself. */
export function applyOrderRules(load: Candidate, live: LoadSummary[], unfinished: LoadSummary[]): OrderDecision {
  if (load.force || load.recreate) return { state: 'publishing' };
  const running = unfinished.filter(({ state }) => state !== 'held');
  const decision = byReissue(load, live, running) ?? bySerial(load, live) ?? byHistory(load, live, running);
  const held = unfinished.find((other) => other.state === 'held' && waitsBehind(load, other));
  if (!held || decision.state === 'skipped' || decision.state === 'failed') return decision;
  return {
    state: 'waiting',
    reason: `It waits for ${printable(held.file)}, which is held. Approve or discard that one.`,
  };
}

/** A full file does not wait, and nor does one that is sent in the held file's place. */
function waitsBehind(load: LoadSummary, held: LoadSummary): boolean {
  const isResent = held.digest === load.digest || (load.serial !== null && held.serial === load.serial);
  return !isFullFile(load.mode) && !isResent && isBefore(held, load);
}

/** A file that the supplier has replaced is applied again, and then so are those after it, unless a newer full file is live. */
function byReissue(load: Candidate, live: LoadSummary[], unfinished: LoadSummary[]): OrderDecision | undefined {
  if (!load.reissue) return undefined;
  const full = live.find(({ mode }) => isFullFile(mode));
  if (full && isBefore(load, full)) return undefined;
  if (isFullFile(load.mode)) return { state: 'publishing' };

  const earlier = unfinished.find((other) => isBefore(other, load));
  if (earlier) return waitFor(earlier);
  const isAgain = live.some((other) => other !== full && other.serial === load.serial);
  const isAppended = onlyAdds(load.mode) && live.some(({ digest }) => digest === load.digest);
  return isAgain && !isAppended ? { state: 'publishing' } : undefined;
}

function waitFor({ file }: LoadSummary): OrderDecision {
  return { state: 'waiting', reason: `It waits for ${printable(file)}, which came before it.` };
}

function bySerial(load: Candidate, live: LoadSummary[]): OrderDecision | undefined {
  const { serial, mode, plan } = load;
  if (serial === null) return undefined;
  if (live.length === 0 && !isFullFile(mode) && plan.hasFullFiles) {
    return { state: 'waiting', reason: `It is an update, and waits for a full file to start from. ${FORCE}` };
  }
  const liveSerial = live.reduce((highest, other) => Math.max(highest, other.serial ?? -1), -1);
  if (liveSerial < 0) return undefined;

  if (serial <= liveSerial) {
    const isForChangedFeed =
      isFullFile(mode) && live.length === 1 && serial === liveSerial && live[0].fingerprint !== load.fingerprint;
    if (isForChangedFeed) return { state: 'publishing' };
    const fillsGap =
      !isFullFile(mode) &&
      (plan.serialGaps || !isFullFile(live[0].mode)) &&
      !live.some((other) => other.serial === serial);
    if (fillsGap) return undefined;
    return { state: 'skipped', reason: `Its serial, ${serial}, is not above the live one, ${liveSerial}. ${FORCE}` };
  }
  if (isFullFile(mode) || (serial === liveSerial + 1 && !plan.serialGaps)) return { state: 'publishing' };
  if (plan.serialGaps) return undefined;
  return {
    state: 'waiting',
    reason: `It waits for the file with serial ${liveSerial + 1}. Load that one, or a newer full file. ${FORCE}`,
  };
}

function byHistory(load: Candidate, live: LoadSummary[], unfinished: LoadSummary[]): OrderDecision {
  const { mode } = load;
  const commutes = (other: LoadSummary): boolean => onlyAdds(mode) && onlyAdds(other.mode);
  const repeated =
    load.serial === null ? live.find((other) => isRepeat(load, other, other === live.at(-1))) : undefined;

  // A full file need not wait, as it makes earlier files obsolete. But a repeat of the live file is needed only if one of them succeeds.
  const earlier = unfinished.find((other) => isBefore(other, load) && !commutes(other) && other.digest !== load.digest);
  if (earlier && (!isFullFile(mode) || repeated)) return waitFor(earlier);
  if (repeated) return { state: 'skipped', reason: `It is already loaded, as ${printable(repeated.file)}. ${FORCE}` };

  const newer = live.find((other) => isBefore(load, other) && !commutes(other));
  if (!newer) return { state: 'publishing' };
  const name = printable(newer.file);
  if (isFullFile(newer.mode))
    return { state: 'skipped', reason: `A newer file, ${name}, has replaced the tables. ${FORCE}` };
  // No full file has made this one obsolete, so skipping it would silently lose its data.
  return {
    state: 'failed',
    reason: `It would undo ${name}, which is newer and already live. Load it with --force, then the files after it.`,
  };
}

function isRepeat(load: LoadSummary, other: LoadSummary, isLatest: boolean): boolean {
  if (load.digest === null || load.digest !== other.digest) return false;
  if (onlyAdds(load.mode)) return true;
  return load.mode === other.mode && load.fingerprint === other.fingerprint && (isLatest || load.file === other.file);
}

function isBefore(a: LoadSummary, b: LoadSummary): boolean {
  const bySerials = a.serial !== null && b.serial !== null ? a.serial - b.serial : 0;
  return (bySerials || a.uploadedAt.getTime() - b.uploadedAt.getTime() || a.number - b.number) < 0;
}
