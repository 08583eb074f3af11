// Parsers for dates and times: ISO 8601, RFC 822, and patterns such as dd.MM.yyyy.

import { FeedError } from '../errors.ts';
import { quote } from '../text.ts';
import { Byte } from '../wasm/layout.ts';
import type { DateParts } from './date-parts.ts';

/** Fills in a date from its text. */
export type DateReader = (date: DateParts) => void;

const MONTHS = 'january february march april may june july august september october november december'.split(' ');
const WEEKDAYS = 'monday tuesday wednesday thursday friday saturday sunday'.split(' ');
const shortened = (words: string[]): string[] => words.map((word) => word.slice(0, 3));
const SHORT_MONTHS = shortened(MONTHS);
const SHORT_WEEKDAYS = shortened(WEEKDAYS);

export const ISO_8601 = 'iso8601';

export function dateReader(format: string, isTime: boolean, givenPivot: number | undefined): DateReader {
  // RFC 2822 has its own rule for two-digit years.
  const pivot = givenPivot ?? (format === 'rfc822' ? 1950 : 2000);
  // A two-digit pivot is the first year that belongs to the 1900s.
  const firstYear = pivot < 100 ? 1900 + pivot : pivot;
  if (format === 'unix' || format === 'unixMillis') return (date) => readUnixTime(date, format === 'unix' ? 0 : 3);
  if (format === ISO_8601) return isTime ? readIsoTime : readIsoDateTime;
  if (format === 'rfc822') return (date) => readRfc822(date, firstYear);
  return patternReader(format, isTime, firstYear);
}

function fullYear(twoDigits: number, firstYear: number): number {
  return firstYear + ((twoDigits + 100 - (firstYear % 100)) % 100);
}

function readIsoDateTime(date: DateParts): void {
  date.year = date.number(4, 4);
  const isExtended = date.take(Byte.Minus);
  date.month = date.number(2, 2);
  if (isExtended) date.expect(Byte.Minus);
  date.day = date.number(2, 2);
  if (date.take(0x54) || date.take(Byte.Space) || date.take(0x74)) readIsoTime(date);
  else if (date.at < date.end) date.readOffset();
}

function readIsoTime(date: DateParts): void {
  date.hour = date.number(2, 2);
  const isExtended = date.take(Byte.Colon);
  date.minute = date.number(2, 2);
  if (isExtended ? date.take(Byte.Colon) : date.isAtDigit()) {
    date.second = date.number(2, 2);
    if (date.take(Byte.Dot) || date.take(0x2c)) date.readFraction();
  }
  date.take(Byte.Space);
  if (date.at < date.end) date.readOffset();
}

/** Seconds since 1970, whose last `places` digits are a fraction. A further fraction may follow a point. */
function readUnixTime(date: DateParts, places: number): void {
  const [, sign, whole, finer = ''] =
    /^([+-]?)(\d{1,16})(?:\.(\d+))?$/.exec(date.bytes.toString('latin1', date.at, date.end)) ?? [];
  if (whole === undefined) return;
  const digits = places + finer.length;
  const [value, unit] = [BigInt(sign + whole + finer), 10n ** BigInt(digits)];
  const fraction = ((value % unit) + unit) % unit;
  const instant = new Date(1000 * Number((value - fraction) / unit));
  // Milliseconds that are read as seconds land past the year 9999.
  if (!(instant.getUTCFullYear() >= 1 && instant.getUTCFullYear() <= 9999)) return;
  const iso = Buffer.from(`${instant.toISOString().slice(0, 19)}.${String(fraction).padStart(digits, '0')}Z`);
  date.begin(iso, 0, iso.length);
  readIsoDateTime(date);
}

const RFC_822 =
  /^(?:[a-z]{3,9},\s*)?(\d\d?)\s+([a-z]{3,9})\s+(\d\d|\d{4})\s+(\d\d?):(\d\d)(?::(\d\d))?(?:\s*(?:([a-z]+)|(?:gmt|utc?)?([+-])(\d\d?)(?::?(\d\d))?))?$/;
const ZONE_HOURS = new Map(
  Object.entries({
    z: 0,
    ut: 0,
    utc: 0,
    gmt: 0,
    edt: -4,
    est: -5,
    cdt: -5,
    cst: -6,
    mdt: -6,
    mst: -7,
    pdt: -7,
    pst: -8,
  }),
);

function readRfc822(date: DateParts, firstYear: number): void {
  let text = date.bytes.toString('latin1', date.at, date.end).toLowerCase();
  // Comments may nest, and some depth of that is enough.
  for (let depth = 0; depth < 3 && text.includes('('); depth++) text = text.replace(/\([^()]*\)/g, ' ').trim();
  const match = RFC_822.exec(text);
  if (!match) return;
  const [, day, month, year, hour, minute, second = '0', zone, sign, hours, minutes = '0'] = match;
  date.year = year.length === 2 ? fullYear(Number(year), firstYear) : Number(year);
  date.month = MONTHS.findIndex((name) => name.startsWith(month)) + 1;
  [date.day, date.hour, date.minute, date.second] = [day, hour, minute, second].map(Number);
  const zoneHours = ZONE_HOURS.get(zone);
  if ((zone && zoneHours === undefined) || Number(hours) > 15 || Number(minutes) > 59) return;
  if (zoneHours !== undefined) date.offset = zoneHours * 3600;
  else if (sign) date.offset = Number(`${sign}1`) * (Number(hours) * 3600 + Number(minutes) * 60) + 0;
  date.at = date.end;
}

const enum Part {
  Literal,
  Year,
  ShortYear,
  Month,
  MonthName,
  ShortMonthName,
  Day,
  Weekday,
  ShortWeekday,
  Hour,
  ClockHour,
  HalfDay,
  Minute,
  Second,
  Fraction,
  Offset,
}

const PARTS: [RegExp, Part][] = [
  [/^yyyy$/, Part.Year],
  [/^yy$/, Part.ShortYear],
  [/^MM?$/, Part.Month],
  [/^MMM$/, Part.ShortMonthName],
  [/^MMMM$/, Part.MonthName],
  [/^dd?$/, Part.Day],
  [/^EEE$/, Part.ShortWeekday],
  [/^EEEE$/, Part.Weekday],
  [/^HH?$/, Part.Hour],
  [/^hh?$/, Part.ClockHour],
  [/^a$/, Part.HalfDay],
  [/^mm?$/, Part.Minute],
  [/^ss?$/, Part.Second],
  [/^S+$/, Part.Fraction],
  [/^[XxZ]+$/, Part.Offset],
];

interface Token {
  part: Part;
  /** The byte of a literal, or else how many letters the pattern has. */
  size: number;
}

function tokenise(format: string): Token[] {
  return [...format.matchAll(/'([^']*)'|([A-Za-z])\2*|./gsu)].flatMap(([text, quoted, letter]): Token[] => {
    if (!letter || text === 'T') {
      return [...Buffer.from(quoted === '' ? "'" : (quoted ?? text))].map((size) => ({ part: Part.Literal, size }));
    }
    const part = PARTS.find(([pattern]) => pattern.test(text))?.[1];
    if (part !== undefined) return [{ part, size: text.length }];
    const known = 'yyyy yy MM MMM MMMM dd EEE EEEE HH hh a mm ss SSS XXX';
    throw new FeedError(
      `"${text}" in the format ${quote(format)} is unknown. Use ${known}, and put other letters in single quotes.`,
    );
  });
}

function patternReader(format: string, isTime: boolean, firstYear: number): DateReader {
  const tokens = tokenise(format);
  const has = (...parts: Part[]): boolean => tokens.some(({ part }) => parts.includes(part));
  const hasDate =
    has(Part.Year, Part.ShortYear) && (!has(Part.Day) || has(Part.Month, Part.MonthName, Part.ShortMonthName));
  const hasHour = has(Part.Hour, Part.ClockHour);
  if (!(isTime ? hasHour : hasDate) || (has(Part.Minute) && !hasHour) || has(Part.ClockHour) !== has(Part.HalfDay)) {
    throw new FeedError(
      `The format ${quote(format)} lacks a part. MM is the month and mm the minute; HH is the hour, and hh needs a.`,
    );
  }

  return (date) => {
    let halfDays = 0;
    for (const { part, size } of tokens) {
      if (part === Part.Day) date.day = date.number(size, 2);
      else if (part === Part.Month) date.month = date.number(size, 2);
      else if (part === Part.ShortYear) date.year = fullYear(date.number(2, 2), firstYear);
      else if (part === Part.Literal) date.expect(size);
      else if (part === Part.Year) date.year = date.number(4, 4);
      else if (part === Part.Hour) date.hour = date.number(size, 2);
      else if (part === Part.Minute) date.minute = date.number(size, 2);
      else if (part === Part.Second) date.second = date.number(size, 2);
      else if (part === Part.Fraction) date.readFraction();
      else if (part === Part.Offset) date.readOffset();
      else if (part === Part.HalfDay) halfDays = date.word(['am', 'pm']);
      else if (part === Part.MonthName) date.month = date.word(MONTHS) + 1;
      else if (part === Part.ShortMonthName) date.month = date.word(SHORT_MONTHS) + 1;
      else if (part !== Part.ClockHour) date.word(part === Part.Weekday ? WEEKDAYS : SHORT_WEEKDAYS);
      else {
        const hour = date.number(size, 2);
        if (hour < 1 || hour > 12) date.failed = true;
        date.hour = hour % 12;
      }
    }
    date.hour += 12 * halfDays;
  };
}
