// Translates XPath's regular expressions to JavaScript's, in which \w, \d, \s, `.` and `$` mean something else.
import { quote } from '../text.ts';
import { NAME_PART, NAME_START } from './casts.ts';
import { fail } from './items.ts';
import { blockNamed } from './unicode-blocks.ts';

/** The capital letter is the opposite set. */
const SETS: Record<string, string> = {
  d: '\\p{Nd}',
  s: ' \\t\\n\\r',
  w: '\\p{L}\\p{M}\\p{N}\\p{S}',
  i: `:${NAME_START}`,
  c: `:${NAME_PART}`,
};
/** The standard lacks \b, \xXX, \uXXXX and the like, but their meaning is plain. */
const WORD = '[\\p{L}\\p{M}\\p{N}_]';
const BOUNDARY = `(?:(?<=${WORD})(?!${WORD})|(?<!${WORD})(?=${WORD}))`;
const TOKEN = /\\u[\da-fA-F]{4}|\\x[\da-fA-F]{2}|\\[pP]\{[^}]*\}|\\.|./gsu;
const MAX_CACHED = 1000;
const cache = new Map<string, RegExp>();

/** The result has the `g` flag. */
export function regexOf(pattern: string, flags = ''): RegExp {
  if (/[^smixq]/.test(flags)) fail('FORX0001', `${quote(flags)} are not flags of a regular expression.`);
  const key = `${flags} ${pattern}`;
  const known = cache.get(key);
  if (known) return known;
  try {
    const source = flags.includes('q') ? [...pattern].map(literal).join('') : translate(pattern, flags);
    const regex = new RegExp(source, flags.includes('i') ? 'giu' : 'gu');
    if (cache.size < MAX_CACHED) cache.set(key, regex);
    return regex;
  } catch (error) {
    const reason = (error as SyntaxError).message.split(': ').at(-1);
    return fail('FORX0002', `${quote(pattern)} is not a regular expression of XPath. ${reason}.`);
  }
}

function translate(pattern: string, flags: string): string {
  const tokens = pattern.match(TOKEN) ?? [];
  const special: Record<string, string> = {
    '.': flags.includes('s') ? '[^]' : '[^\\n\\r]',
    '^': flags.includes('m') ? '(?:^|(?<=\\n)(?!$))' : '(?:^)',
    $: flags.includes('m') ? '(?:(?=\\n)|(?<!\\n)$)' : '(?:$)',
  };
  if (flags.includes('i') && /\\[pP]\{L[ult]\}/.test(pattern))
    throw new SyntaxError('A case cannot go with the flag i');
  let source = '';
  for (let token = tokens.shift(); token !== undefined; token = tokens.shift()) {
    if (token === '[') source += characterClass(tokens);
    else if (token === '\\b') source += BOUNDARY;
    else if (token === '\\B') source += `(?!${BOUNDARY})`;
    else if (token === '{') source += takeQuantifier(tokens, flags) ?? literal(token);
    else if (token === '}' || token === ']') source += literal(token);
    else if (/^\\\D/.test(token)) source += setOf(token) ?? literal(token);
    else if (!flags.includes('x') || !/[ \t\n\r]/.test(token)) source += special[token] ?? token;
  }
  return source;
}

/** Takes the tokens that follow a `{`, if they are a number of repeats. */
function takeQuantifier(tokens: string[], flags: string): string | undefined {
  const length = tokens.indexOf('}') + 1;
  const written = tokens.slice(0, length).join('');
  const rest = written.replace(/[ \t\n\r]/g, '');
  if (!/^[\d,]+\}$/.test(rest)) return undefined;
  tokens.splice(0, length);
  // JavaScript refuses a mistake such as {,3} or {1, 3}, which must not be taken as plain text.
  return `{${flags.includes('x') ? rest : written}`;
}

/** Takes the tokens that follow a `[`, up to its `]`. */
function characterClass(tokens: string[]): string {
  const isNegated = tokens[0] === '^' && tokens.shift() !== undefined;
  const sets: string[] = [];
  let ranges = '';
  let without = '';
  for (let token = tokens.shift(); token !== ']'; token = tokens.shift()) {
    if (token === undefined) throw new SyntaxError('A [ is not closed');
    const set = setOf(token);
    if (set) sets.push(set);
    else if (token === '-' && tokens[0] === '[') {
      tokens.shift();
      without = `(?!${characterClass(tokens)})`;
    } else if (tokens[0] === '-' && !'[]'.includes(tokens[1]))
      ranges += `${literal(token)}-${literal(tokens.splice(0, 2)[1])}`;
    else ranges += literal(token);
  }
  if (sets.length === 0) return `(?:${without}[${isNegated ? '^' : ''}${ranges}])`;
  // A look-ahead is never tried again, so sets that overlap cannot make a match take exponential time.
  return `(?:${without}(?${isNegated ? '!' : '='}${[...sets, `[${ranges}]`].join('|')})[^])`;
}

function setOf(token: string): string | undefined {
  const [, letter, name] = /^\\([dswicp])(?:\{(.*)\})?$/i.exec(token) ?? [];
  if (!letter) return undefined;
  const set = name === undefined ? SETS[letter.toLowerCase()] : (blockNamed(name) ?? `\\p{gc=${name}}`);
  if (!set) throw new SyntaxError(`${token} needs a name`);
  return `[${letter === letter.toLowerCase() ? '' : '^'}${set}]`;
}

function literal(token: string): string {
  if (/^\\(?:[nrtfv]|x..|u....)$/.test(token)) return token;
  if (token === '\\0') return '\\x00';
  if (/^\\[\da-z]/i.test(token)) throw new SyntaxError(`There is no ${token}`);
  return `\\u{${[...token].at(-1)?.codePointAt(0)?.toString(16)}}`;
}
