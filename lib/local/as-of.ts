import { z } from 'zod';
import { UsageError } from '../errors.ts';
import { quote } from '../text.ts';

const TIME = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(:\d\d(?:\.\d{1,6})?)? ?(?:Z|([+-](?:0\d|1[0-4]))(?::?(\d\d))?)?)?$/i;

/** Gives a time in full ISO 8601. One with no zone is in UTC, so that it means the same on every machine. */
export function parseAsOf(given: Date | string): string {
  const text = typeof given === 'string' ? given : String(given.toJSON());
  const [, date, minute = '00:00', second = ':00', hours, minutes = '00'] = TIME.exec(text) ?? [];
  const time = `${date}T${minute}${second}${hours ? `${hours}:${minutes}` : 'Z'}`;
  if (z.iso.datetime({ offset: true }).safeParse(time).success && !time.startsWith('0000')) return time;
  throw new UsageError(`${quote(text)} is not a time. Write it as 2026-03-01, or as 2026-03-01T06:00:00+01:00.`);
}
