// Detects a document's encoding and converts it to UTF-8.
import { LoadError } from '../errors.ts';
import { quote } from '../text.ts';
import { peek } from './chunks.ts';
import { type Decoder, decoderFor } from './decoders.ts';
import { declaredEncodingCheck } from './mislabelled.ts';
import { SNIFF_BYTES } from './sniff.ts';
import type { Chunks } from './source.ts';

export interface EncodingOptions {
  /** Overrides the XML declaration, but not a byte-order mark. */
  encoding?: string | undefined;
  warn(warning: string): void;
}

/** Encodings that the first bytes show: by a byte-order mark, or by the NULs around the first ASCII character. */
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
    const checkEncoding = isDeclared ? declaredEncodingCheck(encoding, warn) : undefined;
    for await (const chunk of withEndMarker(peeked.chunks)) {
      if (chunk) checkEncoding?.(chunk);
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

async function* withEndMarker(chunks: Chunks): AsyncIterable<Buffer | undefined> {
  yield* chunks;
  yield undefined;
}

interface Detected {
  encoding: string;
  isDeclared: boolean;
  decoder: Decoder;
  /** The error message for invalid bytes. */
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
  // We read the declaration as single bytes, so the file is not UTF-16 even if it says so. .NET often writes such
  // files.
  return /^(?:utf-?(?:16|32)|ucs|unicode$)/i.test(declared) ? 'UTF-8' : declared;
}
