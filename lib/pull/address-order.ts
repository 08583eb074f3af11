// Orders files that have no serial by their addresses, leaving out what says nothing of their age.
import { compareNaturally } from './deliveries.ts';
import { decode } from './urls.ts';

interface Addressed {
  address: string;
  name: string | undefined;
  modified?: Date | undefined;
}

export type Order = (a: Addressed, b: Addressed) => number;

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const MONTH = `(?<![a-z])(?<month>${MONTHS.map((name) => `${name}|${name.slice(0, 3)}`).join('|')}|sept)(?![a-z])`;
const YEAR = String.raw`(?<year>(?:19|20)\d\d)`;
const GAP = '[-_., /]{0,2}';
const DAY = String.raw`(?<day>[0-2]?\d|3[01])`;
const NAMED_DATES = [
  [YEAR, `${MONTH}(?:${GAP}${DAY})?`],
  [MONTH, DAY, YEAR],
  [`(?:(?<![a-z])${DAY}${GAP})?${MONTH}`, YEAR],
].map((parts) => new RegExp(String.raw`(?<!\d)${parts.join(GAP)}(?!\d)`, 'gi'));
/** The first choice passes over a date that starts with its year, whose end may look like another date's start. */
const YEAR_LAST =
  /(?<!\d)(?:(?:19|20)\d\d[-_./]\d\d?[-_./]\d\d?|(\d\d?)([-_.])(\d\d?)\2((?:19|20)\d\d)|(\d\d)(\d\d)(20\d\d))(?!\d)/g;
/** A UUID or a hash. */
const RANDOM =
  /(?<![a-z\d])(?:[a-f\d]{8}(?:-[a-f\d]{4}){3}-[a-f\d]{12}|(?=\d*[a-f])(?=[a-f]*\d)[a-f\d]{16,})(?![a-z\d])/gi;

/** There are two if the dates can be read with the day first, and also with the month first. */
export function ordersOf(files: Addressed[]): Order[] {
  return readingsOf(files.map(({ address, name }) => `${decode(address)} ${name}`)).map((texts) => {
    const keys = new Map(files.map((file, at) => [file, texts[at]]));
    return (a, b) =>
      compareNaturally(keys.get(a) ?? '', keys.get(b) ?? '') || Number(a.modified) - Number(b.modified) || 0;
  });
}

/** The digits of each name. */
export function numbersInNames(files: Addressed[]): string[] {
  return readingsOf(files.map(({ name = '' }) => name))[0].map((text) => text.replace(/\D/g, ''));
}

function readingsOf(given: string[]): string[][] {
  const texts = given.map(plainText);
  const dates = texts.flatMap((text) => [...text.matchAll(YEAR_LAST)].flatMap(numbersOf));
  const readings = [true, false].filter((isDayFirst) =>
    dates.every(({ first, second, gap }) =>
      isDayFirst ? isDate(first, second) : gap !== '.' && isDate(second, first),
    ),
  );
  if (dates.length === 0 || readings.length === 0) return [texts];
  return readings.map((isDayFirst) => texts.map((text) => withYearsFirst(text, isDayFirst)));
}

function plainText(given: string): string {
  return NAMED_DATES.reduce(
    (text, pattern) =>
      text.replace(pattern, (...found) => {
        const { year, month, day = 0 } = found.at(-1);
        return isoDate(year, MONTHS.findIndex((each) => each.startsWith(month.toLowerCase())) + 1, Number(day));
      }),
    given.replace(RANDOM, ''),
  );
}

function numbersOf(found: string[]): { first: number; second: number; year: string; gap: string | undefined }[] {
  const year = found[4] ?? found[7];
  return year
    ? [{ first: Number(found[1] ?? found[5]), second: Number(found[3] ?? found[6]), year, gap: found[2] }]
    : [];
}

function isDate(day: number, month: number): boolean {
  return day >= 1 && day <= 31 && month >= 1 && month <= 12;
}

function withYearsFirst(text: string, isDayFirst: boolean): string {
  return text.replace(YEAR_LAST, (...found) => {
    const [date] = numbersOf(found);
    if (!date) return found[0];
    const { first, second, year } = date;
    return isDayFirst ? isoDate(year, second, first) : isoDate(year, first, second);
  });
}

function isoDate(year: string, month: number, day: number): string {
  return [year, month, day].map((part) => String(part).padStart(2, '0')).join('-');
}
