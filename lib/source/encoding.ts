import { LoadError } from '../errors.ts';
import { quote } from '../text.ts';
import { peek } from './chunks.ts';
import { type Decoder, decoderFor } from './decoders.ts';
import { labelCheck } from './mislabelled.ts';
import { SNIFF_BYTES } from './sniff.ts';
import type { Chunks } from './source.ts';

export interface EncodingOptions {
  /** Beats the declaration, but not a byte-order mark. */
  encoding?: string | undefined;
  warn(warning: string): void;
}

/** A byte-order mark, or the NULs around the first ASCII character. */
const MARKED: [RegExp, string][] = [
  [/^\xef\xbb\xbf/, 'UTF-8'],
  [/^(?:\xff\xfe|[^\0]\0)\0\0/, 'UTF-32LE'],
  [/^\0\0(?:\xfe\xff|\0[^\0])/, 'UTF-32BE'],
  [/^(?:\xff\xfe|[^\0]\0)/, 'UTF-16LE'],
  [/^(?:\xfe\xff|\0[^\0])/, 'UTF-16BE'],
];
const DECLARED = /^\s*<\?xml\s[^>]*?\bencoding\s*=\s*(?:"([^"]*)"|'([^']*)')/;
const REMEDY = 'Set `encoding` in the feed to the real one, such as windows-1252. With no feed, pass --encoding.';

export async function* toUtf8(chunks: Chunks, { encoding: override, warn }: EncodingOptions): Chunks {
  const peeked = await peek(chunks, SNIFF_BYTES);
  try {
    const { encoding, isDeclared, decoder, invalid } = detect(peeked.head, override);
    const checkLabel = isDeclared ? labelCheck(encoding, warn) : undefined;
    for await (const chunk of thenEnd(peeked.chunks)) {
      if (chunk) checkLabel?.(chunk);
      const { utf8, valid } = decoder.decode(chunk);
      yield utf8;
      if (!valid) throw new LoadError(invalid);
    }
  } finally {
    await peeked.close();
  }
}

/** Decodes a small file, such as a feed or a DTD, by the same rules. */
export function decodeText(bytes: Buffer): string {
  const { encoding, decoder } = detect(bytes);
  const parts = [decoder.decode(bytes), decoder.decode(undefined)];
  if (parts.some(({ valid }) => !valid)) throw new LoadError(`it is not valid ${encoding}. Save it as UTF-8.`);
  return parts
    .map(({ utf8 }) => utf8.toString())
    .join('')
    .replace(/^\ufeff+/, '');
}

async function* thenEnd(chunks: Chunks): AsyncIterable<Buffer | undefined> {
  yield* chunks;
  yield undefined;
}

interface Detected {
  encoding: string;
  isDeclared: boolean;
  decoder: Decoder;
  /** What to say about bytes that the decoder refuses. */
  invalid: string;
}

function detect(start: Buffer, override?: string): Detected {
  const head = start.toString('latin1', 0, SNIFF_BYTES);
  const marked = MARKED.find(([mark]) => mark.test(head))?.[1];
  const encoding = marked ?? override ?? declaredEncoding(head);
  const decoder = decoderFor(encoding);
  if (!decoder) throw new LoadError(`The declared encoding ${quote(encoding)} is unknown. ${REMEDY}`);
  const remedy = marked ? 'The file starts as that, which `encoding` cannot override, so get a fresh copy.' : REMEDY;
  return {
    encoding,
    isDeclared: !marked && !override,
    decoder,
    invalid: `These bytes are not valid ${encoding}. ${remedy}`,
  };
}

function declaredEncoding(head: string): string {
  const match = DECLARED.exec(head);
  const declared = match?.[1] ?? match?.[2] ?? 'UTF-8';
  // A declaration that could be read one byte a character is wrong to say UTF-16. .NET often writes that.
  return /^(?:utf-?(?:16|32)|ucs|unicode$)/i.test(declared) ? 'UTF-8' : declared;
}
