// What a feed's `source` can hold in place of text: a variable, and a date.
import { FeedError } from '../errors.ts';
import { quote } from '../text.ts';
import type { FeedSource } from './feed.ts';

export const VARIABLE = /\$\{([A-Za-z_]\w*)\}/g;
const DATE = /(?<!\$)\{date(?::([^{}]*))?\}/g;

export function variablesOf({ schedule, headers = {}, hostKeys = [], ...texts }: FeedSource): string[] {
  const all = [...Object.values(texts), ...Object.values(headers), ...hostKeys].join(' ');
  return [...new Set([...all.matchAll(VARIABLE)].map(([, name]) => name))];
}

export function hasDate(url: string): boolean {
  return url.search(DATE) >= 0;
}

/** Writes the day, in UTC, into each {date:…}. */
export function withDate(url: string, day: Date): string {
  const [yyyy, MM, dd] = day.toISOString().slice(0, 10).split('-');
  const MMMM = day.toLocaleString('en', { month: 'long', timeZone: 'UTC' });
  const fields = new Map(
    Object.entries({ yyyy, yy: yyyy.slice(2), MMMM, MMM: MMMM.slice(0, 3), MM, M: Number(MM), dd, d: Number(dd) }),
  );
  return url.replace(DATE, (whole, pattern?: string) => {
    const refuse = (): never => {
      throw new FeedError(
        `${quote(whole)} is not a date. Make one from ${[...fields.keys()].join(', ')}, as in {date:yyyyMMdd}.`,
      );
    };
    return (pattern || refuse()).replace(/([A-Za-z])\1*/g, (letters) => String(fields.get(letters) ?? refuse()));
  });
}
