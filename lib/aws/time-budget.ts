import type { Connection } from '../db/driver.ts';

/** Ends a step for good, on a fresh connection. */
export type GiveUp = (sql: Connection) => Promise<void>;

/** The last tenth of an invocation, within these bounds, is kept for stopping its statement and saying so. */
const MIN_RESERVE_MS = 2500;
const MAX_RESERVE_MS = 30_000;
/** A step that had this share of the usable time would hardly finish with all of it. */
const FAIR_SHARE = 0.75;

/** Tells a step that is too slow for any invocation from one that merely began late in this one. */
export class TimeBudget {
  readonly reserveMs: number;
  /** For how long the database may be used. Undefined if the invocation is too short to keep a reserve. */
  readonly usableMs: number | undefined;
  /** Whether the running statement's work will be of use to the next invocation. */
  isLasting = false;
  private giveUp: GiveUp | undefined;
  private since = 0;
  private lastingSince = 0;

  constructor(readonly wholeMs: number) {
    this.reserveMs = Math.min(Math.max(wholeMs / 10, MIN_RESERVE_MS), MAX_RESERVE_MS, wholeMs / 2);
    this.usableMs = wholeMs > MIN_RESERVE_MS ? wholeMs - this.reserveMs : undefined;
  }

  /** Without `giveUp`, the step is always tried again. */
  startStep(giveUp?: GiveUp): void {
    this.giveUp = giveUp;
    this.since = Date.now();
  }

  /** Time spent waiting for others says nothing about the step. */
  noteWait(): void {
    this.since = Date.now();
  }

  /** Nor does work that need not be repeated. */
  noteLastingWork(isRunning: boolean): void {
    this.isLasting = isRunning;
    if (isRunning) this.lastingSince = Date.now();
    else this.since += Date.now() - this.lastingSince;
  }

  /** How to end the running step, if it has had its chance. */
  overdueStep(): GiveUp | undefined {
    const hadItsChance = Date.now() - this.since >= FAIR_SHARE * (this.usableMs ?? Infinity);
    return hadItsChance && !this.isLasting ? this.giveUp : undefined;
  }
}
