// Detects a file's format from its first bytes.
import type { CodecName } from './codecs/codec.ts';

export type Format = CodecName | 'xml' | 'zip' | '7z' | 'tar' | 'rar' | 'unknown';

export const SNIFF_BYTES = 4096;

const MAGIC: [RegExp, Format][] = [
  [/^\x1f\x8b/, 'gzip'],
  [/^BZh[1-9]/, 'bzip2'],
  [/^\xfd7zXZ\0/, 'xz'],
  // The second is a frame to be skipped, with which pzstd starts.
  [/^(?:\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)/, 'zstd'],
  [/^PK(?:\x03\x04|\x05\x06|\x07\x08)/, 'zip'],
  [/^7z\xbc\xaf\x27\x1c/, '7z'],
  [/^Rar!/, 'rar'],
  [/^.{257}ustar(?: {2})?\0/s, 'tar'],
];

/** Byte-order marks and white space. NULs occur in UTF-16 and UTF-32. */
const BLANKS = /^(?:[\0\t\n\r ]|\xef\xbb\xbf|\xff\xfe|\xfe\xff)*/;

function afterBlanks(head: Buffer): string {
  return head.toString('latin1', 0, SNIFF_BYTES).replace(BLANKS, '');
}

export function sniff(head: Buffer): Format {
  const text = head.toString('latin1', 0, 512);
  const known = MAGIC.find(([magic]) => magic.test(text));
  if (known) return known[1];
  const rest = afterBlanks(head);
  return rest.startsWith('<') || (rest === '' && head.length >= SNIFF_BYTES) ? 'xml' : 'unknown';
}

/** Whether it starts with a declaration or a tag. It is a stricter test, for a file that may well be something else. */
export function startsWithMarkup(head: Buffer): boolean {
  return /^<(?:\?[a-z]|!--|!DOCTYPE|[a-z_\x80-\xff][^\s<>@]*(?:[\s>]|$))/i.test(afterBlanks(head).replaceAll('\0', ''));
}

/** Whether the whole file is byte-order marks and white space. */
export function isBlank(head: Buffer): boolean {
  return head.length < SNIFF_BYTES && afterBlanks(head) === '';
}
