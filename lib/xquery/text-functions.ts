// The built-in functions on strings. Each counts code points, not UTF-16 units.
import { quote } from '../text.ts';
import { normalizeSpace } from './casts.ts';
import { orderOf } from './comparisons.ts';
import { asString, fail, floatOf, stringOf } from './items.ts';
import { characterOf } from './query-text.ts';
import { regexOf } from './regexes.ts';
import {
  collation,
  define,
  defineRaw,
  float,
  integers,
  item,
  type Library,
  optionalText,
  requiredText,
  text,
  typed,
  value,
  values,
} from './signatures.ts';

const ROMAN = Object.entries({
  M: 1000,
  CM: 900,
  D: 500,
  CD: 400,
  C: 100,
  XC: 90,
  L: 50,
  XL: 40,
  X: 10,
  IX: 9,
  V: 5,
  IV: 4,
  I: 1,
});

const search = (body: (whole: string, part: string) => string | boolean) =>
  define([text, text, collation], body, { optional: 1 });

export const TEXT_FUNCTIONS: Library = {
  string: define([item], (found) => (found ? stringOf(found) : ''), { implied: 'item' }),
  concat: defineRaw(2, Number.POSITIVE_INFINITY, (env, args) =>
    args.map((argument) => stringOf(value(argument, env) ?? asString(''))).join(''),
  ),
  'string-join': define([values, text], (parts, separator = '') => parts.map(stringOf).join(separator), {
    optional: 1,
  }),
  'string-length': define([text], (whole) => [...whole].length, { implied: 'string' }),
  'normalize-space': define([text], normalizeSpace, { implied: 'string' }),
  'normalize-unicode': define(
    [text, text],
    (whole, form = 'NFC') => (form.trim() ? whole.normalize(form.trim().toUpperCase()) : whole),
    { optional: 1 },
  ),
  'upper-case': define([text], (whole) => whole.toUpperCase()),
  'lower-case': define([text], (whole) => whole.toLowerCase()),
  substring: define([text, float, float], (whole, start, length) => slice([...whole], start, length).join(''), {
    optional: 1,
  }),
  contains: search((whole, part) => whole.includes(part)),
  'starts-with': search((whole, part) => whole.startsWith(part)),
  'ends-with': search((whole, part) => whole.endsWith(part)),
  'substring-before': search((whole, part) => whole.slice(0, Math.max(0, whole.indexOf(part)))),
  'substring-after': search((whole, part) =>
    whole.includes(part) ? whole.slice(whole.indexOf(part) + part.length) : '',
  ),
  'contains-token': define([values, text], (lists, token) =>
    lists.some((list) => words(stringOf(list)).includes(normalizeSpace(token))),
  ),
  translate: define([text, requiredText, requiredText], (whole, from, to) => {
    const [sources, targets] = [[...from], [...to]];
    return [...whole].map((each) => (sources.includes(each) ? (targets[sources.indexOf(each)] ?? '') : each)).join('');
  }),
  compare: define(
    [optionalText, optionalText, collation],
    (a, b) => (a === undefined || b === undefined ? undefined : Math.sign(orderOf(asString(a), asString(b)))),
    { optional: 1 },
  ),
  'codepoint-equal': define([optionalText, optionalText], (a, b) =>
    a === undefined || b === undefined ? undefined : a === b,
  ),
  'string-to-codepoints': define([text], (whole) => [...whole].map((each) => each.codePointAt(0))),
  'codepoints-to-string': define([integers], (codes) => codes.map(characterOf).join('')),
  'encode-for-uri': define([text], (whole) => percentEncoded(whole, /[^\w.~-]/gu)),
  'iri-to-uri': define([text], (whole) => percentEncoded(whole, /[^!-~]|[<>"{}|\\^`]/gu)),
  matches: define(
    [text, requiredText, requiredText],
    (whole, pattern, flags) => whole.search(regexOf(pattern, flags)) >= 0,
    {
      optional: 1,
    },
  ),
  replace: define([text, requiredText, requiredText, requiredText], replace, { optional: 1 }),
  tokenize: define(
    [text, requiredText, requiredText],
    (whole, pattern, flags) => (pattern === undefined ? words(whole) : split(whole, pattern, flags)),
    {
      optional: 2,
    },
  ),
  'format-integer': define([typed<'number'>('integer'), text], (whole, picture) => {
    if (!whole) return '';
    const digits = stringOf(whole).replace('-', '');
    return (floatOf(whole) < 0 ? '-' : '') + formatDigits(digits, picture);
  }),
};

/** What `substring` and `subsequence` take. Positions count from 1, and are rounded. */
export function slice<T>(all: T[], start: number, length: number | undefined): T[] {
  const first = Math.round(start);
  const end = length === undefined ? Number.POSITIVE_INFINITY : first + Math.round(length);
  return first < end ? all.slice(Math.max(first, 1) - 1, Math.max(end, 1) - 1) : [];
}

export function words(whole: string): string[] {
  return whole.match(/[^ \t\n\r]+/g) ?? [];
}

function percentEncoded(whole: string, unsafe: RegExp): string {
  return whole.replace(unsafe, (each) => Buffer.from(each).toString('hex').toUpperCase().replace(/../g, '%$&'));
}

function separatorOf(pattern: string, flags: string | undefined): RegExp {
  const regex = regexOf(pattern, flags);
  return ''.search(regex) < 0 ? regex : fail('FORX0003', `${quote(pattern)} must not match the empty string.`);
}

/** JavaScript's `split` would add the groups to the result. */
function split(whole: string, pattern: string, flags: string | undefined): string[] {
  const parts: string[] = [];
  let start = 0;
  for (const { index, 0: separator } of whole.matchAll(separatorOf(pattern, flags))) {
    parts.push(whole.slice(start, index));
    start = index + separator.length;
  }
  return whole === '' ? [] : [...parts, whole.slice(start)];
}

function replace(whole: string, pattern: string, replacement: string, flags = ''): string {
  const regex = separatorOf(pattern, flags);
  if (flags.includes('q')) return whole.replace(regex, () => replacement);
  // The standard also forbids `$&`, the whole match, and a dollar or a backslash on its own. Their meaning is plain.
  if (/\\[\da-zA-Z]|\$[$`'<{]/.test(replacement.replace(/\\[\\$]/g, '-')))
    fail('FORX0004', `In ${quote(replacement)}, write \\$ for a dollar and \\\\ for a backslash.`);
  return whole.replace(regex, (...found: unknown[]) => {
    // The offset follows the groups.
    const groups = found.slice(
      0,
      found.findIndex((each) => typeof each === 'number'),
    );
    return replacement.replace(/\\([\\$])|\$(\d+)|\$&/g, (_, escaped?: string, digits = '0') => {
      let end = digits.length;
      while (end > 1 && Number(digits.slice(0, end)) >= Math.max(groups.length, 10)) end--;
      return escaped ?? `${groups[Number(digits.slice(0, end))] ?? ''}${digits.slice(end)}`;
    });
  });
}

function formatDigits(digits: string, picture: string): string {
  if (/^\d+$/.test(picture)) return digits.padStart(picture.length, '0');
  if (!/^[ai]$/i.test(picture))
    fail('FODF1310', `The picture ${quote(picture)} is not supported. Use digits, a, A, i or I.`);
  const isRoman = /i/i.test(picture);
  let [rest, letters] = [BigInt(digits), ''];
  if (rest === 0n || (isRoman && rest >= 4000n)) return digits;
  if (isRoman) for (const [letter, worth] of ROMAN) for (; rest >= worth; rest -= BigInt(worth)) letters += letter;
  else
    for (; rest > 0n; rest = (rest - 1n) / 26n) letters = String.fromCharCode(65 + Number((rest - 1n) % 26n)) + letters;
  return picture === picture.toLowerCase() ? letters.toLowerCase() : letters;
}
