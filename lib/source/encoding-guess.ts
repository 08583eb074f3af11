// Guesses a document's encoding from its text, for `encoding: auto`.
import { isAscii, isUtf8 } from 'node:buffer';
import { KB } from '../size.ts';
import { decoderFor, wholeCharacters } from './decoders.ts';

/** The detector reads no more. */
const MAX_EVIDENCE = 16 * KB;
/** Ends the search in a file that repeats a few words. */
const MAX_PIECES = 100_000;
/** With less text, the detector alone does not decide between a named encoding and a declared one. */
const FEW_BYTES = 6;
/** The ASCII letters around an accent tell its language. */
const CONTEXT = 60;
/** No encoding uses these marks inside a character, so a piece that ends at one has whole characters. */
const PLAIN = '[^<>"\\n\\x80-\\xff]';
const PIECE = new RegExp(`(?:[\\x80-\\xff]${PLAIN}{0,${CONTEXT}}){1,${MAX_EVIDENCE}}`, 'g');
const PLAIN_END = new RegExp(`${PLAIN}*$`);

/** Collects the different pieces of a document's text that are not ASCII. It keeps them as Latin-1 strings. */
export class Evidence {
  readonly pieces = new Set<string>();
  private length = 0;
  private count = 0;
  /** The end of the last chunk, which the next may continue. */
  private rest = '';

  get isFull(): boolean {
    return this.length >= MAX_EVIDENCE || this.count >= MAX_PIECES;
  }

  get isInPiece(): boolean {
    return /[\x80-\xff]/.test(this.rest);
  }

  /** `chunk` is undefined at the end. */
  add(chunk: Buffer | undefined): void {
    if (this.isFull) return;
    if (chunk && isAscii(chunk) && !this.isInPiece) {
      this.rest = (this.rest + chunk.subarray(-CONTEXT).toString('latin1')).slice(-CONTEXT);
      return;
    }
    const text = this.rest + (chunk?.toString('latin1') ?? '');
    this.rest = text.slice(-CONTEXT);
    let end = 0;
    for (const { 0: found, index } of text.matchAll(PIECE)) {
      const piece = text.slice(Math.max(end, index - CONTEXT), index).match(PLAIN_END) + found;
      end = index + found.length;
      if (chunk && end === text.length && piece.length < MAX_EVIDENCE) {
        this.rest = piece;
        return;
      }
      this.rest = text.slice(Math.max(end, text.length - CONTEXT));
      this.count++;
      if (!this.pieces.has(piece)) this.length += piece.length;
      this.pieces.add(piece);
      if (this.isFull) return;
    }
  }

  /** However late it comes, a Windows quote, dash or euro sign shows that the text is in no ISO encoding. */
  addWindowsMark(chunk: Buffer): void {
    const mark = isAscii(chunk) ? null : /[\x80-\x9f]/.exec(chunk.toString('latin1'));
    if (mark) this.pieces.add(mark[0]);
  }
}

export interface Guess {
  encoding: string;
  /** Set if the text gives too little to go on. It has the other encodings that fit about as well. */
  rivals?: string[];
}

export const UTF_8 = 'UTF-8';
const WINDOWS_1252 = 'windows-1252';
/** Labels that many programs write on text in any encoding. */
const WESTERN = /^(?:iso[-_]?8859[-_]?15?|latin[-_]?[19]|(?:windows|cp)-?1252)$/i;

/** The candidates by the detector's names: our name for each, and a head start for being common. */
const CANDIDATES: Record<string, [name: string, headStart: number]> = {
  cp1252: [WINDOWS_1252, 0.8],
  ...Object.fromEntries(
    [874, 1250, 1251, 1253, 1254, 1255, 1256, 1257].map((page) => [`cp${page}`, [`windows-${page}`, 0]]),
  ),
  'iso8859-2': ['ISO-8859-2', 0],
  'iso8859-7': ['ISO-8859-7', 0],
  'koi8-r': ['KOI8-R', 0],
  'koi8-u': ['KOI8-U', 0],
  cp932: ['Shift_JIS', 0],
  euc_jis_2004: ['EUC-JP', 0],
  gb18030: ['GB18030', 0],
  big5hkscs: ['Big5', 0],
  cp949: ['EUC-KR', 0],
  'iso8859-5': ['ISO-8859-5', -0.4],
  'iso8859-6': ['ISO-8859-6', -0.4],
  'iso8859-15': ['ISO-8859-15', -0.4],
  cp850: ['IBM850', -0.4],
  cp866: ['IBM866', -0.4],
  'mac-roman': ['macintosh', -0.4],
};

const OTHER_ALPHABET = '[\\p{sc=Cyrillic}\\p{sc=Greek}\\p{sc=Arabic}\\p{sc=Hebrew}]';
const NOT_LATIN = /(?![\p{sc=Latin}\p{sc=Common}\p{sc=Inherited}])[\p{L}\p{M}]/u;
/** What garbled text has, and real text seldom. The detector scores pairs of bytes, and does not see these. */
const ODDITY = new RegExp(
  [
    // A symbol inside a word, and a capital after a small letter
    '(?<=\\p{L})[^\\p{L}\\p{M}\\0-\\x7f\\xa0\\xad’´–—…·\\u2000-\\u200f\\u3000-\\u30ff\\uff00-\\uffef](?=\\p{L})',
    '(?<=\\p{Ll})(?:(?![A-Z])|(?<![a-z]))\\p{Lu}',
    // Two alphabets in one word, and four accented letters in a row
    `(?<=[a-zà-ÿ])${OTHER_ALPHABET}|${OTHER_ALPHABET}(?=[a-zà-ÿ])`,
    '(?<=[À-ɏ]{3})[À-ɏ]',
    // Box drawing, and accents with no letter
    '[\\u2500-\\u25a0¤¦¨¯¸ˇ˘˛˝ƒ‡‰]',
  ].join('|'),
  'gu',
);

/** `declared` is the XML declaration's encoding. It is kept unless the text speaks against it. */
export async function guessEncoding(pieces: string[], declared: string): Promise<Guess> {
  const invalid = pieces.filter((piece) => !isUtf8Text(piece));
  const isLegacy = isLegacyName(declared);
  if (invalid.length === 0) {
    // A few Chinese or Korean characters can be valid UTF-8 by chance.
    const mayBeChance = isLegacy && countHighBytes(pieces) < 8 && /^(?:gb|euc|big|s|ks)/i.test(declared);
    return { encoding: mayBeChance && isReadable(readAs(declared, pieces)) ? declared : UTF_8 };
  }
  const labels = WESTERN.test(declared) ? [declared, WINDOWS_1252] : isLegacy ? [declared] : [];
  const believed = labels.find((label) => isReadable(readAs(label, pieces)));
  if (believed) {
    const mayBeOtherScript = WESTERN.test(declared) && pieces.some((piece) => /[\x80-\xff]{4}/.test(piece));
    const guess = mayBeOtherScript ? await detect(invalid) : undefined;
    return guess && !guess.rivals && NOT_LATIN.test(readAs(guess.encoding, invalid)) ? guess : { encoding: believed };
  }
  if (!isLegacy && isMostlyUtf8(pieces)) return { encoding: UTF_8 };
  const guess = await detect(invalid);
  // Only in other scripts is a word sometimes valid UTF-8 by chance.
  const byChance = NOT_LATIN.test(readAs(guess.encoding, invalid)) ? pieces.length / 4 : 0;
  return pieces.length - invalid.length > byChance ? { encoding: guess.encoding, rivals: [UTF_8] } : guess;
}

/** For `utf-8 or NAME`. The name may have been given for another file, so it must not garble one that declares its own. */
export async function namedOrDeclared(pieces: string[], named: string, declared: string): Promise<Guess> {
  if (isMostlyUtf8(pieces)) return { encoding: UTF_8 };
  if (!isLegacyName(declared)) return { encoding: named };
  const own = [declared, ...(WESTERN.test(declared) ? [WINDOWS_1252] : [])].find((label) =>
    isReadable(readAs(label, pieces)),
  );
  const asNamed = readAs(named, pieces);
  if (!own || readAs(own, pieces) === asNamed) return { encoding: named };
  if (!isReadable(asNamed)) return guessEncoding(pieces, declared);
  const asOwn = readAs(own, pieces);
  const { encoding, rivals = [] } = await detect(pieces);
  const likely = [encoding, ...rivals].map((name) => readAs(name, pieces));
  const isEnough = countHighBytes(pieces) >= FEW_BYTES;
  const wins = (text: string, other: string): boolean =>
    likely.includes(text) && !likely.includes(other) && (isEnough || countOddities(other) > countOddities(text));
  if (wins(asNamed, asOwn)) return { encoding: named };
  // Only a Western label is often written on text in other encodings.
  return !WESTERN.test(declared) || wins(asOwn, asNamed) ? { encoding: own } : { encoding: named, rivals: [own] };
}

function isLegacyName(name: string): boolean {
  return !/^(?:utf-?8|(?:us-?)?ascii)$/i.test(name) && decoderFor(name) !== undefined;
}

async function detect(pieces: string[]): Promise<Guess> {
  const guess = await bestReading(pieces);
  if (NOT_LATIN.test(readAs(guess.encoding, pieces)) || !isReadable(readAs(WINDOWS_1252, pieces))) return guess;
  // Western names from many countries can fit Czech better than any one Western language. So a guess against the most
  // common encoding must also win on just those words in which the two differ.
  const words = pieces.flatMap((piece) => piece.split(/[^A-Za-z\x80-\xff]+/));
  const [ofGuess, western] = [guess.encoding, WINDOWS_1252].map((encoding) => readAs(encoding, words).split('\n'));
  const telling = [...new Set(words.filter((_, index) => ofGuess[index] !== western[index]))];
  if (telling.length === 0) return guess;
  const second = await bestReading(telling);
  if (readAs(second.encoding, telling) === readAs(guess.encoding, telling)) return guess;
  const isWestern = second.encoding === WINDOWS_1252 && guess.encoding === 'windows-1250' && telling.length >= 4;
  return isWestern ? second : { encoding: guess.encoding, rivals: [WINDOWS_1252] };
}

/** The weights here were fitted to translated messages in 34 languages. */
async function bestReading(pieces: string[]): Promise<Guess> {
  // Its models take 0.1 s to load, and most files never need them.
  const { chardet } = await import('jschardet');
  const bytes = Buffer.from(`${pieces.join('\n')}\n`, 'latin1');
  const options = { includeEncodings: Object.keys(CANDIDATES), ignoreThreshold: true, compatNames: false };
  const highBytes = countHighBytes(pieces);
  const hasWholeWords = pieces.some((piece) => /[\x80-\xff]{3}/.test(piece));
  const readings = chardet
    .detectAll(bytes, { ...options, maxBytes: MAX_EVIDENCE })
    .flatMap(({ encoding: key, confidence }) => {
      const [encoding, headStart] = CANDIDATES[key ?? ''] ?? CANDIDATES.cp1252;
      const text = readAs(encoding, pieces);
      const isLatin = !NOT_LATIN.test(text);
      if (!isReadable(text) || !(isLatin || hasWholeWords)) return [];
      const oddities = countOddities(text);
      // The more text there is, the more the detector's score counts.
      const weight = highBytes * Math.log(confidence + 0.01) + headStart - 2 * oddities;
      return [{ encoding, text, isLatin, oddities, weight }];
    })
    .sort((a, b) => b.weight - a.weight);

  const [best] = readings;
  if (!best) return { encoding: WINDOWS_1252, rivals: [] };
  const isClose = ({ weight }: typeof best): boolean => best.weight - weight < (best.isLatin ? 0.6 : 4);
  const rivals = readings.filter((each) => each.text !== best.text && isClose(each)).map(({ encoding }) => encoding);
  const isSure =
    rivals.length === 0 && (best.isLatin ? 4 * best.oddities <= highBytes + 3 : highBytes >= 6 + 16 * best.oddities);
  // Of the encodings that give the same text, the first is the likeliest to suit the rest of the file.
  const [encoding] = Object.values(CANDIDATES).find(([name]) => readAs(name, pieces) === best.text) ?? [best.encoding];
  return isSure ? { encoding } : { encoding, rivals };
}

export function readAs(encoding: string, pieces: string[]): string {
  // A very long piece may have been cut inside a character. With no line end, the decoder holds that part back.
  const text = pieces.map((piece) => (piece.length < MAX_EVIDENCE ? `${piece}\n` : piece)).join('');
  return String(decoderFor(encoding)?.decode(Buffer.from(text, 'latin1')));
}

/** The other pieces then have stray bytes. */
export function isMostlyUtf8(pieces: string[]): boolean {
  return pieces.filter(isUtf8Text).length >= pieces.length / 2;
}

function isUtf8Text(piece: string): boolean {
  const bytes = Buffer.from(piece, 'latin1');
  return isUtf8(piece.length < MAX_EVIDENCE ? bytes : bytes.subarray(0, wholeCharacters(bytes, bytes.length)));
}

/** It has no invalid bytes, and no control characters where Windows has its quotes, dashes and euro sign. */
function isReadable(text: string): boolean {
  return !/[\x80-\x9f\ufffd]/.test(text);
}

function countOddities(text: string): number {
  return text.match(ODDITY)?.length ?? 0;
}

function countHighBytes(pieces: string[]): number {
  return pieces.join('').match(/[\x80-\xff]/g)?.length ?? 0;
}
