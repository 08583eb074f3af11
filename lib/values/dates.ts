// Checks dates and times, writes them in PostgreSQL's binary format, and reads them back.

import type { ByteBuffer } from '../byte-buffer.ts';
import { dateReader, ISO_8601 } from './date-formats.ts';
import { DateParts, NO_OFFSET, TOO_PRECISE } from './date-parts.ts';
import { badValue, type Encoder, type Spelling } from './value-format.ts';
import { DAY_SECONDS, EPOCH_MS, instantOf, type Zone, zoneNamed } from './zones.ts';

const MONTH_LENGTHS = [0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

export function dateTimeEncoder(type: 'date' | 'time' | 'timestamp' | 'timestamptz', column: Spelling): Encoder {
  const formats = [column.format ?? ISO_8601].flat();
  const readers = formats.map((format) => dateReader(format, type === 'time', column.pivot));
  const zone = column.timezone === undefined ? undefined : zoneNamed(column.timezone);
  const parts = new DateParts(column.fraction === 'truncate');
  const unreadable = column.format
    ? `does not have the format ${formats.join(' or ')}. \`format\` can list several`
    : `is not an ISO 8601 ${type}. If it is written another way, set \`format\``;

  function write(format: string, out: ByteBuffer): string | undefined {
    if (parts.failed || parts.at !== parts.end) return unreadable;
    if (!isRealDateTime(parts)) return `is not a real ${type === 'time' || type === 'date' ? type : 'date and time'}`;
    const seconds = parts.hour * 3600 + parts.minute * 60 + parts.second;
    if (type === 'date') {
      if (format === ISO_8601 && (seconds !== 0 || parts.microsecond !== 0))
        return 'has a time of day. Use a timestamp type';
      out.int32(daysOf(parts));
      return undefined;
    }
    if (parts.microsecond === TOO_PRECISE) {
      return 'is finer than the microseconds that PostgreSQL keeps. Set `fraction: truncate`, or load it as text';
    }
    if (type !== 'time') return writeTimestamp(daysOf(parts) * DAY_SECONDS + seconds, parts, type, zone, out);
    if (parts.offset !== NO_OFFSET) return 'has a time zone, which time would drop. Load it as text';
    writeMicroseconds(seconds, parts.microsecond, out);
    return undefined;
  }

  return (bytes, start, end, out) => {
    let problem = unreadable;
    for (let index = 0; index < readers.length; index++) {
      parts.begin(bytes, start, end);
      readers[index](parts);
      const found = write(formats[index], out);
      if (found === undefined) return;
      if (problem === unreadable) problem = found;
      // A format that reads a real date has had its turn. Another could only misread it.
      if (found !== unreadable && isRealDateTime(parts)) break;
    }
    throw badValue(bytes, start, end, problem);
  };
}

function writeTimestamp(
  clockTime: number,
  { offset, microsecond }: DateParts,
  type: string,
  zone: Zone | undefined,
  out: ByteBuffer,
): string | undefined {
  let seconds: number | undefined = offset === NO_OFFSET ? clockTime : clockTime - offset;
  if (type === 'timestamp' && offset !== NO_OFFSET) {
    if (!zone) return 'has a time zone, which timestamp would drop. Use timestamptz, or set `timezone` to convert it';
    seconds += zone(seconds);
  } else if (type === 'timestamptz' && offset === NO_OFFSET) {
    if (!zone) return 'has no time zone. Set `timezone` (UTC or Europe/London, say), or use timestamp';
    seconds = instantOf(clockTime, zone);
    if (seconds === undefined) return 'is skipped by a change of the clocks. Check `timezone`';
  }
  writeMicroseconds(seconds, microsecond, out);
  return undefined;
}

function writeMicroseconds(seconds: number, microsecond: number, out: ByteBuffer): void {
  const total = seconds * 1e6 + microsecond;
  if (Math.abs(seconds) < 9e9) out.int64(total);
  else out.bigInt64(BigInt(seconds) * 1_000_000n + BigInt(microsecond));
}

function isRealDateTime({ year, month, day, hour, minute, second, microsecond }: DateParts): boolean {
  if (year < 1 || month < 1 || month > 12 || day < 1 || minute > 59 || second > 59) return false;
  if (hour > 23 && !(hour === 24 && minute === 0 && second === 0 && microsecond === 0)) return false;
  if (day <= MONTH_LENGTHS[month]) return true;
  return month === 2 && day === 29 && year % 4 === 0 && (year % 100 !== 0 || year % 400 === 0);
}

/** Days since 2000-01-01, counting years from March so that a leap day comes last. */
function daysOf({ year, month, day }: DateParts): number {
  const years = month > 2 ? year : year - 1;
  const months = month > 2 ? month - 3 : month + 9;
  const centuries = (years / 100) | 0;
  return 365 * years + (years >> 2) - centuries + (centuries >> 2) + (((153 * months + 2) / 5) | 0) + day - 730_426;
}

const MAX_DATES = 100_000;
const dates = new Map<number, string>();

export function decodeDate(bytes: Buffer, start: number): string {
  const days = bytes.readInt32BE(start);
  let date = dates.get(days);
  if (date === undefined) {
    if (dates.size === MAX_DATES) dates.clear();
    [date] = isoSeconds(days * DAY_SECONDS).split('T');
    dates.set(days, date);
  }
  return date;
}

export function decodeTime(bytes: Buffer, start: number): string {
  const isEndOfDay = bytes.readBigInt64BE(start) === BigInt(DAY_SECONDS * 1e6);
  return isEndOfDay ? '24:00:00' : decodeTimestamp(bytes, start).split('T')[1];
}

export function decodeTimestamp(bytes: Buffer, start: number): string {
  const microseconds = bytes.readBigInt64BE(start);
  const fraction = ((microseconds % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const digits = `.${String(fraction).padStart(6, '0')}`.replace(/\.?0*$/, '');
  return isoSeconds(Number((microseconds - fraction) / 1_000_000n)) + digits;
}

function isoSeconds(seconds: number): string {
  return new Date(EPOCH_MS + seconds * 1000).toISOString().slice(0, -'.000Z'.length).replace(/^\+0/, '');
}
