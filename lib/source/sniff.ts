// Detects a file's format from its first bytes.
export type Format = 'xml' | 'gzip' | 'bzip2' | 'zip' | 'tar' | 'unknown';

export const SNIFF_BYTES = 4096;

const UNSUPPORTED: Record<string, string> = {
  '7z\xbc\xaf': '7-Zip',
  'Rar!': 'RAR',
  '\xfd7zXZ': 'XZ',
  '\x28\xb5\x2f\xfd': 'Zstandard',
};

/** Byte-order marks and white space, then "<" or the end of the sample. NULs occur in UTF-16 and UTF-32. */
const XML_START = /^(?:[\0\t\n\r ]|\xef\xbb\xbf|\xff\xfe|\xfe\xff)*(?:<|$)/;

export function sniff(head: Buffer): Format {
  const text = head.toString('latin1', 0, SNIFF_BYTES);
  if (head[0] === 0x1f && head[1] === 0x8b) return 'gzip';
  if (/^BZh[1-9]/.test(text)) return 'bzip2';
  if (text.startsWith('PK\x03\x04') || text.startsWith('PK\x05\x06')) return 'zip';
  if (text.startsWith('ustar\0', 257) || text.startsWith('ustar  \0', 257)) return 'tar';
  return XML_START.test(text) && (text.includes('<') || text.length === SNIFF_BYTES) ? 'xml' : 'unknown';
}

/** Whether there are only byte-order marks and white space. */
export function isBlank(head: Buffer): boolean {
  return XML_START.test(head.toString('latin1')) && !head.includes('<');
}

export function unsupportedArchive(head: Buffer): string | undefined {
  const text = head.toString('latin1', 0, 8);
  return Object.entries(UNSUPPORTED).find(([magic]) => text.startsWith(magic))?.[1];
}
