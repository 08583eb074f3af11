// Detects a document's encoding and converts it to UTF-8.

import { LoadError } from '../errors.ts';
import { MB } from '../size.ts';
import { printable, quote } from '../text.ts';
import { peek } from './chunks.ts';
import type { OnInvalid } from './decoders.ts';
import { type Decoder, decoderFor } from './decoders.ts';
import { Evidence, type Guess, guessEncoding, isMostlyUtf8, namedOrDeclared, readAs, UTF_8 } from './encoding-guess.ts';
import { markFor } from './invalid-bytes.ts';
import { declaredEncodingCheck } from './mislabelled.ts';
import { SNIFF_BYTES } from './sniff.ts';
import type { Chunks, Warn } from './source.ts';

export interface EncodingOptions {
  /** The feed's `encoding`. It overrides the XML declaration, but not a byte-order mark. */
  encoding?: string | undefined;
  warn: Warn;
  /** Called with a warning, if `auto` reads the document in another encoding than it declares. */
  onGuess?: ((encoding: string, warning: string) => void) | undefined;
  /** If given, an invalid byte becomes U+FFFD, and this is called. Otherwise it is marked, to reject its record. */
  onRepair?: (() => void) | undefined;
}

export const AUTO = 'auto';
const UTF_8_OR = /^utf-?8 or /i;
/** How far a guess may read ahead for more text. */
const MAX_HELD_BYTES = 16 * MB;
/** These write all their characters with ASCII bytes, so nothing can speak against their declaration. */
const SEVEN_BIT = /2022|utf-?7/i;

/** Encodings that the first bytes show: by a byte-order mark, or by the NULs around the first ASCII character. */
const MARKED: [RegExp, string][] = [
  [/^\xef\xbb\xbf/, 'UTF-8'],
  [/^(?:\xff\xfe|[^\0]\0)\0\0/, 'UTF-32LE'],
  [/^\0\0(?:\xfe\xff|\0[^\0])/, 'UTF-32BE'],
  [/^(?:\xff\xfe|[^\0]\0)/, 'UTF-16LE'],
  [/^(?:\xfe\xff|\0[^\0])/, 'UTF-16BE'],
];
const DECLARED = /^\s*<\?xml\s[^>]*?\bencoding\s*=\s*(?:"([^"]*)"|'([^']*)')/;
const NAME_IT = 'name the real one with `encoding` in the feed, or with --encoding for --infer';
const REMEDY = 'Set `encoding` in the feed to the real one, such as windows-1252. With no feed, pass --encoding.';

/** Whether a feed's `encoding` is `auto`, a known name, or `utf-8 or` such a name. */
export function isEncodingSetting(setting: string): boolean {
  return setting === AUTO || decoderFor(setting.replace(UTF_8_OR, '')) !== undefined;
}

/** For a later file: an encoding that was named for another one must not garble good UTF-8. */
export function unlessUtf8(setting: string): string {
  if (/^utf-?8$/i.test(setting)) return AUTO;
  return setting === AUTO || UTF_8_OR.test(setting) || SEVEN_BIT.test(setting) ? setting : `utf-8 or ${setting}`;
}

export async function* toUtf8(chunks: Chunks, options: EncodingOptions): Chunks {
  const { encoding: setting, warn, onRepair } = options;
  const peeked = await peek(chunks, SNIFF_BYTES);
  try {
    const { encoding, isMarked } = detectEncoding(peeked.head);
    const open = (name: string): Decoder =>
      decoderOf(name, (byte, isAmidGoodText) => {
        onRepair?.();
        // `encoding` cannot override a byte-order mark, so it is no remedy there.
        return onRepair ? '\ufffd' : markFor(byte, isAmidGoodText || isMarked);
      });
    const isOpen = setting === AUTO || UTF_8_OR.test(setting ?? '');
    if (isMarked || setting === undefined || (isOpen && SEVEN_BIT.test(encoding))) {
      yield* decoded(peeked.chunks, open(encoding), isMarked ? undefined : declaredEncodingCheck(encoding, warn));
    } else if (isOpen) {
      yield* decodedByGuess(peeked.chunks, encoding, open, { ...options, encoding: setting });
    } else {
      const evidence = new Evidence();
      yield* decoded(peeked.chunks, open(setting), (chunk) => evidence.add(chunk));
      evidence.add(undefined);
      await checkSetting(setting, encoding, [...evidence.pieces], warn);
    }
  } finally {
    await peeked.close();
  }
}

async function* decoded(chunks: Chunks, decoder: Decoder, look: ((chunk: Buffer) => void) | undefined): Chunks {
  for await (const chunk of chunks) {
    look?.(chunk);
    yield decoder.decode(chunk);
  }
  const rest = decoder.decode(undefined);
  if (rest.length > 0) yield rest;
}

/**
 * Passes ASCII on at once, and holds other text back until there is enough for a guess. A long file with little such text
 * is guessed several times, and each guess must agree with the text that has been passed on.
 */
async function* decodedByGuess(
  chunks: Chunks,
  declared: string,
  open: (encoding: string) => Decoder,
  { encoding: setting, warn, onGuess }: EncodingOptions & { encoding: string },
): Chunks {
  const named = setting === AUTO ? undefined : setting.replace(UTF_8_OR, '');
  const evidence = new Evidence();
  const held: Buffer[] = [];
  let heldBytes = 0;
  let pieces: string[] = [];
  let guess: Guess = { encoding: UTF_8 };
  let decoder = open(UTF_8);

  async function guessAgain(isFinal: boolean): Promise<void> {
    const [before, { encoding: last }] = [pieces, guess];
    pieces = [...evidence.pieces];
    if (pieces.length > before.length)
      guess = named ? await namedOrDeclared(pieces, named, declared) : await guessEncoding(pieces, declared);
    const { encoding } = guess;
    if (readAs(last, before) !== readAs(encoding, before)) throw unsure(pieces, { encoding, rivals: [last] });
    if (isFinal && guess.rivals) throw unsure(pieces, guess);
    if (encoding !== last) decoder = open(encoding);
  }

  for await (const chunk of chunks) {
    evidence.add(chunk);
    if (evidence.isFull && /8859|latin/i.test(guess.encoding)) evidence.addWindowsMark(chunk);
    if (evidence.pieces.size > pieces.length || (evidence.isInPiece && !evidence.isFull) || held.length > 0) {
      held.push(chunk);
      heldBytes += chunk.length;
      if (!evidence.isFull && (heldBytes < MAX_HELD_BYTES || evidence.isInPiece)) continue;
      await guessAgain(evidence.isFull);
      heldBytes = 0;
      for (const each of held.splice(0)) yield decoder.decode(each);
    } else yield decoder.decode(chunk);
  }
  evidence.add(undefined);
  await guessAgain(true);
  for (const each of [...held, undefined]) yield decoder.decode(each);

  const { encoding } = guess;
  if (encoding === named && readAs(named, pieces) !== readAs(declared, pieces))
    await checkSetting(named, undefined, pieces, warn);
  else if (!named && readAs(encoding, pieces) !== readAs(declared, pieces)) {
    const telling = pieces.filter((piece) => readAs(encoding, [piece]) !== readAs(declared, [piece]));
    const problem = `does not read as ${printable(declared)}, so its encoding was guessed: ${example(encoding, telling)}`;
    onGuess?.(encoding, `${problem}. If that is wrong, ${NAME_IT}.`);
  }
}

/** Warns if the text bears out another encoding than the feed's: the declared one, or with none given, any. */
async function checkSetting(
  encoding: string,
  declared: string | undefined,
  pieces: string[],
  warn: Warn,
): Promise<void> {
  const text = readAs(encoding, pieces);
  if (declared !== undefined && text === readAs(declared, pieces)) return;
  if (declared !== undefined && /^utf-?8$/i.test(declared) && !isMostlyUtf8(pieces)) return;
  // The declaration is left out, so that only the text counts.
  const { encoding: real, rivals } = await guessEncoding(pieces, UTF_8);
  const likely = [real, ...(rivals ?? [])].map((name) => readAs(name, pieces));
  if (declared === undefined ? rivals || likely[0] === text : !likely.includes(readAs(declared, pieces))) return;
  warn(
    `The feed's \`encoding\` is ${printable(encoding)}, but the text reads as ${printable(declared ?? real)}` +
      `${declared === undefined ? '' : ", which is the file's own"}. If it is garbled, set \`encoding: auto\`, or remove \`encoding\`. With --infer, pass --encoding auto.`,
  );
}

function unsure(pieces: string[], { encoding, rivals = [] }: Guess): LoadError {
  const readings = [encoding, ...rivals.slice(0, 2)];
  const telling = pieces.filter((piece) => new Set(readings.map((name) => readAs(name, [piece]))).size > 1);
  const examples = readings.map((name) => example(name, telling.length > 0 ? telling : pieces));
  return new LoadError(
    `The text does not show its encoding clearly enough for a guess. It may be ${examples.join(', or ')}. To load it, ${NAME_IT}.`,
  );
}

function example(encoding: string, pieces: string[]): string {
  return pieces.length === 0 ? encoding : `${encoding}, as in ${quote(readAs(encoding, pieces.slice(0, 1)).trim())}`;
}

/** Decodes a small file, such as a feed or a DTD, by the same rules. */
export function decodeText(bytes: Buffer): string {
  const { encoding } = detectEncoding(bytes);
  const decoder = decoderOf(encoding, () => {
    throw new LoadError(`it is not valid ${encoding}. Save it as UTF-8.`);
  });
  return `${decoder.decode(bytes)}${decoder.decode(undefined)}`.replace(/^\ufeff+/, '');
}

function detectEncoding(start: Buffer): { encoding: string; isMarked: boolean } {
  const head = start.toString('latin1', 0, SNIFF_BYTES);
  const marked = MARKED.find(([mark]) => mark.test(head))?.[1];
  return { encoding: marked ?? declaredEncoding(head), isMarked: marked !== undefined };
}

function decoderOf(encoding: string, onInvalid: OnInvalid): Decoder {
  const decoder = decoderFor(encoding, onInvalid);
  if (decoder) return decoder;
  throw new LoadError(`The declared encoding ${quote(encoding)} is unknown. ${REMEDY}`);
}

export function declaredEncoding(head: string): string {
  const match = DECLARED.exec(head);
  const declared = match?.[1] ?? match?.[2] ?? 'UTF-8';
  // We read the declaration as single bytes, so the file is not UTF-16 even if it says so. .NET often writes such
  // files.
  return /^(?:utf-?(?:16|32)|ucs|unicode$)/i.test(declared) ? 'UTF-8' : declared;
}
