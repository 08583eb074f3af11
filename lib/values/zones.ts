import { FeedError } from '../errors.ts';
import { quote } from '../text.ts';

export const DAY_SECONDS = 86_400;
/** PostgreSQL counts from 2000-01-01, and so do all seconds and days here. */
export const EPOCH_MS = Date.UTC(2000, 0, 1);

/** A time zone: returns its offset at an instant, in seconds east of UTC. */
export type Zone = (instant: number) => number;

const OFFSET = /([+-])(\d\d)(?::?(\d\d))?(?::(\d\d))?$/;
const DAYS_TO_CACHE = 100_000;

function parseOffset(text: string): number {
  const [, sign, hours = 0, minutes = 0, seconds = 0] = OFFSET.exec(text) ?? [];
  return (sign === '-' ? -1 : 1) * (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds));
}

export function zoneNamed(name: string): Zone {
  if (/^[+-](?:0\d|1[0-5])(?::?[0-5]\d)?$/.test(name)) {
    const offset = parseOffset(name);
    return () => offset;
  }
  let format: Intl.DateTimeFormat;
  try {
    format = new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
  } catch {
    throw new FeedError(`The time zone ${quote(name)} is unknown. Use UTC, a name like Europe/London, or "+02:00".`);
  }
  const lookUp: Zone = (instant) => parseOffset(format.format(EPOCH_MS + instant * 1000));

  // Intl is slow, so the offset is cached by day. null marks a day on which the offset changes.
  const byDay = new Map<number, number | null>();
  return (instant) => {
    const day = Math.floor(instant / DAY_SECONDS);
    if (!byDay.has(day)) {
      if (byDay.size > DAYS_TO_CACHE) byDay.clear();
      const atMidnight = lookUp(day * DAY_SECONDS);
      byDay.set(day, atMidnight === lookUp((day + 1) * DAY_SECONDS) ? atMidnight : null);
    }
    return byDay.get(day) ?? lookUp(instant);
  };
}

/**
 * Converts a local time to an instant. If the time occurs twice, it takes the later one, as PostgreSQL does. Returns
 * undefined for a time that daylight saving skips.
 */
export function instantOf(clockTime: number, zone: Zone): number | undefined {
  const after = zone(clockTime + DAY_SECONDS);
  if (zone(clockTime - after) === after) return clockTime - after;
  const before = zone(clockTime - DAY_SECONDS);
  return zone(clockTime - before) === before ? clockTime - before : undefined;
}
