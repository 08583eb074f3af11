// Checks a feed file's `source` and `parts`, as far as that needs no variable's value.

import { FeedError } from '../errors.ts';
import { quote } from '../text.ts';
import type { Feed, FeedSource } from './feed.ts';
import type { FeedText } from './feed-text.ts';
import { VARIABLE, withDate } from './placeholders.ts';

const WEB = ['http', 'https'];
const SCHEMES = [...WEB, 'sftp', 'ftp', 'ftps', 's3'];
const ONLY_FOR = { headers: WEB, privateKey: ['sftp'], passphrase: ['sftp'], hostKey: ['sftp'] };
const HOST_KEY = /^SHA256:[A-Za-z0-9+/]{43}=?$|(?:^|\s)AAAA[A-Za-z0-9+/]+=*(?:\s|$)/;
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;

const MINUTES = { m: 1, h: 60, d: 24 * 60 };
const CRON_FIELDS = [
  { name: 'minute', min: 0, max: 59, words: '' },
  { name: 'hour', min: 0, max: 23, words: '' },
  { name: 'day of the month', min: 1, max: 31, words: '' },
  { name: 'month', min: 1, max: 12, words: 'JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC' },
  { name: 'day of the week', min: 0, max: 7, words: 'SUN MON TUE WED THU FRI SAT' },
];

export function resolveSource(text: FeedText): FeedSource | undefined {
  const written = text.content.source;
  if (!written) return undefined;
  const { hostKey, schedule, timeout, ...rest } = written;
  const { url, headers = {}, privateKey } = rest;
  const refuse = (key: string, message: string): Error => text.error(['source', key], message);

  for (const [key, value] of Object.entries(rest)) {
    const texts = typeof value === 'string' ? [value] : Object.values(value ?? {});
    if (texts.some((each) => each.replace(VARIABLE, '').includes('${')))
      throw refuse(key, `Write a variable as \${NAME}, with letters, digits and _ between the braces.`);
  }
  text.at(['source', 'url'], () => withDate(url, new Date()));
  if (rest.find?.includes('{date'))
    throw refuse('find', '`find` cannot hold a date. Write * in its place: the newest file is taken.');

  // The whole address may be a secret.
  if (!url.startsWith('${')) {
    const scheme = /^(\w+):\/\/[^/]/.exec(url)?.[1].toLowerCase() ?? '';
    if (!SCHEMES.includes(scheme))
      throw refuse('url', `\`source.url\` must start with one of ${SCHEMES.map((each) => `${each}://`).join(', ')}.`);
    for (const [key, schemes] of Object.entries(ONLY_FOR))
      if (key in written && !schemes.includes(scheme))
        throw refuse(key, `\`source.${key}\` is for ${schemes.join(' and ')}, not ${scheme}. Remove it.`);
  }
  const badHeader = Object.keys(headers).find((name) => !HEADER_NAME.test(name));
  if (badHeader) throw refuse('headers', `${quote(badHeader)} cannot be the name of a header.`);
  if (privateKey !== undefined && privateKey.replace(VARIABLE, '').trim() !== '')
    throw refuse('privateKey', `Keep the key out of the feed. Put its text in a variable, and write "\${NAME}" here.`);
  const hostKeys = hostKey === undefined ? undefined : [hostKey].flat();
  if (hostKeys?.some((key) => !HOST_KEY.test(key) && !key.startsWith('${')))
    throw refuse('hostKey', '`source.hostKey` must be a fingerprint that starts with SHA256:, or a public key.');

  return {
    ...rest,
    hostKeys,
    timeout,
    schedule: schedule === undefined ? undefined : text.at(['source', 'schedule'], () => parseSchedule(schedule)),
  };
}

function parseSchedule(schedule: string): FeedSource['schedule'] {
  const [, count, unit] = /^([1-9]\d*) ?([mhd])$/.exec(schedule) ?? [];
  if (count) return { minutes: Number(count) * MINUTES[unit as keyof typeof MINUTES] };
  const cron = schedule.trim().toUpperCase().split(/\s+/);
  if (cron.length !== CRON_FIELDS.length)
    throw new FeedError('`source.schedule` must be five cron fields, such as "30 2 * * *", or an interval such as 6h.');
  for (const [at, { name, min, max, words }] of CRON_FIELDS.entries()) {
    const isValue = (value: string): boolean =>
      /^\d+$/.test(value) ? Number(value) >= min && Number(value) <= max : words.split(' ').includes(value);
    const isItem = (item: string): boolean => {
      const match = /^(?:\*|(\w+)(?:-(\w+))?)(?:\/[1-9]\d*)?$/.exec(item);
      return match?.slice(1).every((value) => value === undefined || isValue(value)) ?? false;
    };
    if (!cron[at].split(',').every(isItem))
      throw new FeedError(
        `${quote(cron[at])} cannot be the ${name} in \`source.schedule\`. Use ${min} to ${max}, or *.`,
      );
  }
  return { cron };
}

export function resolveParts(text: FeedText): Feed['parts'] {
  const { parts, serial, source } = text.content;
  if (parts === undefined) return undefined;
  if (serial === undefined)
    throw text.error(['parts'], '`parts` makes one load of the files that share a serial. Add `serial`.');
  if (source && source.find === undefined)
    throw text.error(['parts'], '`parts` needs a listing of several files. Add `source.find`.');
  return typeof parts === 'string' && /^[1-9]\d*$/.test(parts) ? Number(parts) : parts;
}
