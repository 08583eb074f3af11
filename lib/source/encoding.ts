// Detects a document's encoding and converts it to UTF-8.

import { LoadError } from '../errors.ts';
import { quote } from '../text.ts';
import { peek } from './chunks.ts';
import type { OnInvalid } from './decoders.ts';
import { type Decoder, decoderFor } from './decoders.ts';
import { markFor } from './invalid-bytes.ts';
import { declaredEncodingCheck } from './mislabelled.ts';
import { SNIFF_BYTES } from './sniff.ts';
import type { Chunks } from './source.ts';

export interface EncodingOptions {
  /** Overrides the XML declaration, but not a byte-order mark. */
  encoding?: string | undefined;
  /** Called if the declared encoding seems wrong, with the one that seems right. */
  warn: (warning: string, real: string) => void;
  /** If given, an invalid byte becomes U+FFFD, and this is called. Otherwise it is marked, to reject its record. */
  onRepair?: (() => void) | undefined;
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

export async function* toUtf8(chunks: Chunks, { encoding: override, warn, onRepair }: EncodingOptions): Chunks {
  const peeked = await peek(chunks, SNIFF_BYTES);
  try {
    const { encoding, source } = detectEncoding(peeked.head, override);
    const decoder = decoderOf(encoding, (byte, isAmidGoodText) => {
      onRepair?.();
      // `encoding` cannot override a byte-order mark, so it is no remedy there.
      return onRepair ? '\ufffd' : markFor(byte, isAmidGoodText || source === 'mark');
    });
    const checkEncoding = source === 'declaration' ? declaredEncodingCheck(encoding, warn) : undefined;
    for await (const chunk of peeked.chunks) {
      checkEncoding?.(chunk);
      yield decoder.decode(chunk);
    }
    const rest = decoder.decode(undefined);
    if (rest.length > 0) yield rest;
  } finally {
    await peeked.close();
  }
}

/** Decodes a small file, such as a feed or a DTD, by the same rules. */
export function decodeText(bytes: Buffer): string {
  const { encoding } = detectEncoding(bytes);
  const decoder = decoderOf(encoding, () => {
    throw new LoadError(`it is not valid ${encoding}. Save it as UTF-8.`);
  });
  return `${decoder.decode(bytes)}${decoder.decode(undefined)}`.replace(/^\ufeff+/, '');
}

export function detectEncoding(
  start: Buffer,
  override?: string,
): { encoding: string; source: 'mark' | 'feed' | 'declaration' } {
  const head = start.toString('latin1', 0, SNIFF_BYTES);
  const marked = MARKED.find(([mark]) => mark.test(head))?.[1];
  if (marked) return { encoding: marked, source: 'mark' };
  return override
    ? { encoding: override, source: 'feed' }
    : { encoding: declaredEncoding(head), source: 'declaration' };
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
