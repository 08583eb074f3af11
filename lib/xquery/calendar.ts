// Reads, writes and shifts XML Schema's dates, times and durations.
import { Decimal } from './decimal.ts';

export interface Moment {
  /** Since 1970, by the clock of its own zone. */
  seconds: Decimal;
  /** Minutes east of UTC. */
  zone: number | undefined;
}

export interface Duration {
  months: number;
  seconds: Decimal;
}

/** Each letter but T stands for a field. */
export const LAYOUTS: Record<string, string> = {
  dateTime: 'Y-M-DTh:m:s',
  date: 'Y-M-D',
  time: 'h:m:s',
  gYearMonth: 'Y-M',
  gYear: 'Y',
  gMonthDay: '--M-D',
  gMonth: '--M',
  gDay: '---D',
};
const FIELD = /[YMDhms]/g;
const DIGITS: Record<string, string> = {
  Y: '-?(?:[1-9]\\d)?\\d{4}|-?[1-9]\\d{4}',
  m: '[0-5]\\d',
  s: '[0-5]\\d(?:\\.\\d+)?',
};
const ZONE = '(?<zone>Z|[+-](?:(?:0\\d|1[0-3]):[0-5]\\d|14:00))?';
const SYNTAX = new Map(
  Object.entries(LAYOUTS).map(([type, layout]) => {
    const fields = layout.replace(FIELD, (field) => `(?<${field}>${DIGITS[field] ?? '\\d\\d'})`);
    return [type, new RegExp(`^${fields}${ZONE}$`)];
  }),
);
const DURATION = /^(-?)P(?!$)(?:(\d+)Y)?(?:(\d+)M)?(?:(\d+)D)?(?:T(?!$)(?:(\d+)H)?(?:(\d+)M)?(?:(\d+(?:\.\d+)?)S)?)?$/;
const DAY = 86_400;

/** Fields that the type lacks are those of 1 January 1972, a leap year. */
export function parseMoment(text: string, type: string): Moment | undefined {
  const fields = SYNTAX.get(type)?.exec(text)?.groups;
  if (!fields) return undefined;
  const { Y = '1972', M = '1', D = '1', h = '0', m = '0', s = '0', zone } = fields;
  const date = new Date(0);
  date.setUTCFullYear(Number(Y), Number(M) - 1, Number(D));
  const time = Decimal.of(Number(h) * 3600 + Number(m) * 60).plus(Decimal.parse(s) as Decimal);
  if (date.getUTCMonth() !== Number(M) - 1 || time.toNumber() > DAY) return undefined;
  const isEndOfDay = type === 'time' && h === '24';
  const minutes = Number(zone?.slice(1, 3)) * 60 + Number(zone?.slice(4));
  return {
    seconds: time.plus(Decimal.of(date.getTime() / 1000 - (isEndOfDay ? DAY : 0))),
    zone: zone === undefined ? undefined : zone.startsWith('-') ? -minutes : minutes,
  };
}

export function fieldsOf({ seconds }: Moment): Record<string, Decimal> {
  const whole = seconds.rounded('floor');
  const date = new Date(whole.toNumber() * 1000);
  return {
    Y: Decimal.of(date.getUTCFullYear()),
    M: Decimal.of(date.getUTCMonth() + 1),
    D: Decimal.of(date.getUTCDate()),
    h: Decimal.of(date.getUTCHours()),
    m: Decimal.of(date.getUTCMinutes()),
    s: Decimal.of(date.getUTCSeconds()).plus(seconds.minus(whole)),
  };
}

export function formatMoment(moment: Moment, type: string): string {
  const fields = fieldsOf(moment);
  const padded = (value: Decimal | number, width = 2): string =>
    String(value).replace(/\d+/, (digits) => digits.padStart(width, '0'));
  const text = LAYOUTS[type].replace(FIELD, (field) => padded(fields[field], field === 'Y' ? 4 : 2));
  const { zone } = moment;
  if (!zone) return zone === undefined ? text : `${text}Z`;
  return `${text}${zone < 0 ? '-' : '+'}${padded(Math.floor(Math.abs(zone) / 60))}:${padded(Math.abs(zone) % 60)}`;
}

/** Seconds since 1970 in UTC, which is also the zone of a moment that has none. */
export function instantOf({ seconds, zone = 0 }: Moment): Decimal {
  return seconds.minus(Decimal.of(zone * 60));
}

/** A day that the new month lacks becomes its last. */
export function shift(moment: Moment, { months, seconds }: Duration): Moment {
  const start = moment.seconds.rounded('floor').toNumber();
  const date = new Date(start * 1000);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() + months);
  if (date.getUTCDate() !== day) date.setUTCDate(0);
  return { ...moment, seconds: moment.seconds.plus(Decimal.of(date.getTime() / 1000 - start)).plus(seconds) };
}

export function parseDuration(text: string): Duration | undefined {
  const [, sign, ...parts] = DURATION.exec(text) ?? [];
  if (sign === undefined) return undefined;
  const [Y, M, D, h, m, s] = parts.map((part = '0') => Decimal.parse(sign + part) as Decimal);
  const months = Y.toNumber() * 12 + M.toNumber();
  const seconds = D.times(Decimal.of(DAY))
    .plus(h.times(Decimal.of(3600)))
    .plus(m.times(Decimal.of(60)))
    .plus(s);
  return Number.isSafeInteger(months) ? { months, seconds } : undefined;
}

/** Each part has the duration's sign. */
export function partsOf({ months, seconds }: Duration): Record<string, Decimal> {
  let rest = seconds;
  const [D, h, m] = [DAY, 3600, 60].map(Decimal.of).map((unit) => {
    const count = rest.quotient(unit, 0, 'truncate');
    rest = rest.minus(count.times(unit));
    return count;
  });
  return { Y: Decimal.of(Math.trunc(months / 12)), M: Decimal.of(months % 12), D, h, m, s: rest };
}

export function formatDuration(duration: Duration, type: string): string {
  const parts = partsOf(duration);
  const [date, time] = ['YMD', 'hms'].map((names) =>
    names.replace(FIELD, (name) => (parts[name].sign ? `${parts[name]}${name.toUpperCase()}`.replace('-', '') : '')),
  );
  if (date + time === '') return type === 'yearMonthDuration' ? 'P0M' : 'PT0S';
  return `${duration.months < 0 || duration.seconds.sign < 0 ? '-' : ''}P${date}${time && `T${time}`}`;
}
