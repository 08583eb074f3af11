// Decides whether a load's turn has come. It reads nothing, so that the rules stand in one place.

import type { LoadRow, LoadSummary } from '../db/ledger/loads.ts';
import { printable } from '../text.ts';

export type OrderDecision = { state: 'publishing' } | { state: 'waiting' | 'skipped' | 'failed'; reason: string };

export type Candidate = LoadSummary &
  Pick<LoadRow, 'force'> & { plan: Pick<LoadRow['plan'], 'serialGaps' | 'hasRefreshes'> };

const FORCE = 'To load it all the same, use --force.';

/** `live` is in the order of publishing, and `unfinished` may include the load itself. */
export function applyOrderRules(load: Candidate, live: LoadSummary[], unfinished: LoadSummary[]): OrderDecision {
  if (load.force) return { state: 'publishing' };
  return bySerial(load, live) ?? byHistory(load, live, unfinished);
}

function bySerial(load: Candidate, live: LoadSummary[]): OrderDecision | undefined {
  const { serial, mode, plan } = load;
  if (serial === null) return undefined;
  if (live.length === 0 && mode !== 'replace' && plan.hasRefreshes) {
    return { state: 'waiting', reason: `It is an update, and waits for a full file to start from. ${FORCE}` };
  }
  const liveSerial = live.reduce((highest, other) => Math.max(highest, other.serial ?? -1), -1);
  if (liveSerial < 0) return undefined;

  if (serial <= liveSerial) {
    const isForChangedFeed =
      mode === 'replace' && live.length === 1 && serial === liveSerial && live[0].fingerprint !== load.fingerprint;
    if (isForChangedFeed) return { state: 'publishing' };
    const wasPassedOver =
      mode !== 'replace' &&
      (plan.serialGaps || live[0].mode !== 'replace') &&
      !live.some((other) => other.serial === serial);
    if (wasPassedOver) return undefined;
    return { state: 'skipped', reason: `Its serial, ${serial}, is not above the live one, ${liveSerial}. ${FORCE}` };
  }
  if (mode === 'replace' || (serial === liveSerial + 1 && !plan.serialGaps)) return { state: 'publishing' };
  if (plan.serialGaps) return undefined;
  return {
    state: 'waiting',
    reason: `It waits for the file with serial ${liveSerial + 1}. Load that one, or a newer full file. ${FORCE}`,
  };
}

function byHistory(load: Candidate, live: LoadSummary[], unfinished: LoadSummary[]): OrderDecision {
  const { mode } = load;
  const commutes = (other: LoadSummary): boolean => mode === 'append' && other.mode === 'append';
  const repeated =
    load.serial === null ? live.find((other) => isRepeat(load, other, other === live.at(-1))) : undefined;

  // A replace need not wait, as it makes earlier files void. But one that repeats the live file is only void if they fail.
  const earlier = unfinished.find((other) => isBefore(other, load) && !commutes(other) && other.digest !== load.digest);
  if (earlier && (mode !== 'replace' || repeated)) {
    return { state: 'waiting', reason: `It waits for ${printable(earlier.file)}, which came before it.` };
  }
  if (repeated) return { state: 'skipped', reason: `It is already loaded, as ${printable(repeated.file)}. ${FORCE}` };

  const newer = live.find((other) => isBefore(load, other) && !commutes(other));
  if (!newer) return { state: 'publishing' };
  const name = printable(newer.file);
  if (newer.mode === 'replace')
    return { state: 'skipped', reason: `A newer file, ${name}, has replaced the tables. ${FORCE}` };
  // Nothing has made this file void, so to skip it would lose its data in silence.
  return {
    state: 'failed',
    reason: `It would undo ${name}, which is newer and already live. Load it with --force, then the files after it.`,
  };
}

function isRepeat(load: LoadSummary, other: LoadSummary, isLatest: boolean): boolean {
  if (load.digest === null || load.digest !== other.digest) return false;
  if (load.mode === 'append') return true;
  return load.mode === other.mode && load.fingerprint === other.fingerprint && (isLatest || load.file === other.file);
}

function isBefore(a: LoadSummary, b: LoadSummary): boolean {
  const bySerials = a.serial !== null && b.serial !== null ? a.serial - b.serial : 0;
  return (bySerials || a.uploadedAt.getTime() - b.uploadedAt.getTime() || a.number - b.number) < 0;
}
