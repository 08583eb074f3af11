// Turns a source's `schedule` into EventBridge's dialect.
import { Duration } from 'aws-cdk-lib';
import { Schedule } from 'aws-cdk-lib/aws-events';
import { FeedError } from '../lib/errors.ts';
import type { Feed } from '../lib/feed/feed.ts';

const MONTHS = 'JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC'.split(' ');
const DAYS = 'SUN MON TUE WED THU FRI SAT'.split(' ');
const EVERY_DAY = { minutes: 24 * 60 };

/** Cron runs on a day that either of its day fields names. EventBridge takes only one of them, so that needs two rules. */
export function schedulesOf({ name, source }: Pick<Feed, 'name' | 'source'>): Schedule[] {
  const schedule = source?.schedule ?? EVERY_DAY;
  if ('minutes' in schedule) return [Schedule.rate(Duration.minutes(schedule.minutes))];
  const [minutes, hours, monthDays, months, weekDays] = schedule.cron;
  const days = [
    ...(monthDays === '*' && weekDays !== '*' ? [] : [[listOf(valuesOf(monthDays, 1, 31), 31), '?']]),
    // EventBridge counts from Sunday as 1, and cron from Sunday as 0 or 7.
    ...(weekDays === '*'
      ? []
      : [
          [
            '?',
            listOf(
              valuesOf(weekDays, 0, 7, DAYS).map((day) => (day % 7) + 1),
              7,
            ),
          ],
        ]),
  ];
  const time = `${listOf(valuesOf(minutes, 0, 59), 60)} ${listOf(valuesOf(hours, 0, 23), 24)}`;
  if (days.length > 1 && [monthDays, weekDays].some((field) => field.startsWith('*')))
    throw new FeedError(
      `The feed ${name}: versions of cron disagree on the days of "${schedule.cron.join(' ')}". In \`source.schedule\`, write * for one of the two day fields.`,
    );
  const month = listOf(valuesOf(months, 1, 12, MONTHS), 12);
  return days.map(([ofMonth, ofWeek]) => Schedule.expression(`cron(${time} ${ofMonth} ${month} ${ofWeek} *)`));
}

/** A range may wrap round, as FRI-MON does. */
function valuesOf(field: string, min: number, max: number, words: string[] = []): number[] {
  const numberOf = (text: string): number => (words.includes(text) ? min + words.indexOf(text) : Number(text));
  const all = Array.from({ length: max - min + 1 }, (_, at) => min + at);
  return field.split(',').flatMap((item) => {
    const [range, step] = item.split('/');
    const [first, last = step ? max : first] = range === '*' ? [min, max] : range.split('-').map(numberOf);
    const fromFirst = all.slice(first - min);
    const values =
      first <= last ? fromFirst.slice(0, last - first + 1) : [...fromFirst, ...all.slice(0, last - min + 1)];
    return values.filter((_, at) => at % Number(step ?? 1) === 0);
  });
}

/** Runs become ranges, since an expression holds only 256 characters. */
function listOf(values: number[], possible: number): string {
  const sorted = [...new Set(values)].sort((a, b) => a - b);
  if (sorted.length === possible) return '*';
  const firsts = sorted.filter((value) => !sorted.includes(value - 1));
  const lasts = sorted.filter((value) => !sorted.includes(value + 1));
  return firsts.map((first, at) => (first === lasts[at] ? first : `${first}-${lasts[at]}`)).join();
}
