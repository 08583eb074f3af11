// Detects a file's format from its first bytes, and finds signs of one among other bytes.

/** Formats that are known only so that an error can name them. */
export const UNSUPPORTED = {
  rar: 'a RAR archive',
  cab: 'a CAB archive',
  cpio: 'a cpio archive',
  lz4: 'compressed with lz4',
  lzip: 'compressed with lzip',
  lzma: 'in the old .lzma format',
  compress: 'in the old .Z format',
};

export type CodecName = 'gzip' | 'bzip2' | 'xz' | 'zstd';
export type Format = CodecName | keyof typeof UNSUPPORTED | 'xml' | 'zip' | '7z' | 'tar' | 'unknown';

export const SNIFF_BYTES = 4096;
export const TAR_BLOCK = 512;

const MAGIC: [RegExp, Format][] = [
  [/^\x1f\x8b/, 'gzip'],
  [/^BZh[1-9]/, 'bzip2'],
  [/^\xfd7zXZ\0/, 'xz'],
  // The second is a frame to be skipped, with which pzstd starts.
  [/^(?:\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18)/, 'zstd'],
  [/^PK(?:\x03\x04|\x05\x06|\x07\x08|00PK)/, 'zip'],
  [/^7z\xbc\xaf\x27\x1c/, '7z'],
  [/^Rar!/, 'rar'],
  [/^MSCF\0{4}/, 'cab'],
  [/^07070[127][0-9A-Fa-f]{70}/, 'cpio'],
  [/^(?:\x04\x22\x4d|\x02\x21\x4c)\x18/, 'lz4'],
  [/^LZIP\x01/, 'lzip'],
  // It has no signature. These are its usual properties, a dictionary size, and a size that may be unknown.
  [/^[\0-\xe0]\0(?!\0{3}).{3}\xff{8}\0|^\x5d\0(?!\0{3}).{8}\0{4}/s, 'lzma'],
  [/^\x1f\x9d/, 'compress'],
  // A tar whose first header is damaged. It still has its signature, its mode and owner, or its time and checksum.
  [/^(?:.{257}ustar(?: {2})?\0|.{100}(?:[0-7 ]{7}\0){3}|.{136}[0-7 ]{11}[\0 ][0-7 ]{6}\0 )/s, 'tar'],
];

/** Byte-order marks and white space. NULs occur in UTF-16 and UTF-32. */
const BLANKS = /^(?:[\0\t\n\r ]|\xef\xbb\xbf|\xff\xfe|\xfe\xff)*/;

function afterBlanks(head: Buffer): string {
  return head.toString('latin1', 0, SNIFF_BYTES).replace(BLANKS, '');
}

export function sniff(head: Buffer): Format {
  // A tar starts with a name, which may look like anything. A label or a v7 header has no signature.
  if (isTarHeader(head)) return 'tar';
  const text = head.toString('latin1', 0, TAR_BLOCK);
  const known = MAGIC.find(([magic]) => magic.test(text));
  if (known) return known[1];
  const rest = afterBlanks(head);
  return rest.startsWith('<') || (rest === '' && head.length >= SNIFF_BYTES) ? 'xml' : 'unknown';
}

/** Whether it has a tar header's checksum. Old programs add the bytes up as signed numbers. */
export function isTarHeader(block: Buffer): boolean {
  const checksum = /^[ \0]*([0-7]+)[ \0]*$/.exec(block.toString('latin1', 148, 156))?.[1];
  if (checksum === undefined || block.length < TAR_BLOCK || !block.subarray(0, TAR_BLOCK).includes(0)) return false;
  let [unsigned, signed] = [0, 0];
  for (let at = 0; at < TAR_BLOCK; at++) {
    const byte = at >= 148 && at < 156 ? 0x20 : block[at];
    unsigned += byte;
    signed += (byte << 24) >> 24;
  }
  return [unsigned, signed].includes(Number.parseInt(checksum, 8));
}

/** Whether it starts with a declaration or a tag. It is a stricter test, for a file that may well be something else. */
export function startsWithMarkup(head: Buffer): boolean {
  return /^<(?:\?[a-z]|!--|!DOCTYPE|[a-z_\x80-\xff][^\s<>@]*(?:[\s>]|$))/i.test(afterBlanks(head).replaceAll('\0', ''));
}

/** Whether the whole file is byte-order marks and white space. Nothing but zeros is what a crash leaves. */
export function isBlank(head: Buffer): boolean {
  return (
    head.length < SNIFF_BYTES && afterBlanks(head) === '' && (head.length === 0 || head.some((byte) => byte !== 0))
  );
}

export function isText(head: Buffer): boolean {
  return !/[\0-\x08\x0e-\x1a]/.test(head.toString('latin1', 0, SNIFF_BYTES));
}

// The rest is for text that was decoded as Latin-1. Each pattern is long enough not to occur in random bytes.

/** A program for Windows, Linux or macOS, as a self-extracting archive starts with. */
export const PROGRAM = /^(?:MZ|\x7fELF|[\xce\xcf]\xfa\xed\xfe|\xca\xfe\xba\xbe)/;
/** These two do not match the bare signature, which a program that extracts the format has among its constants. */
export const ZIP_HEADER = /PK\x03\x04[\0-\x3f][\0-\x14]..[\0-\x13\x5d-\x63]\0.{16}(?!\0\0).[\0-\x03]..[^\0-\x1f]/s;
export const SEVEN_ZIP_HEADER = /7z\xbc\xaf\x27\x1c\0[\x02-\x04].{9}\0{3}.{4}\0{4}/s;

const PACKED =
  /PK(?:\x03\x04[\0-\x3f]|\x05\x06\0{4})|7z\xbc\xaf\x27\x1c|Rar!\x1a\x07|ustar(?:\x0000| {2}\0)|\x1f\x8b\x08[\0-\x1f].{4}[\0\x02\x04][\0-\x13\xff]|BZh[1-9]1AY&SY|\xfd7zXZ\0|\x28\xb5\x2f\xfd|\x04\x22\x4d\x18/s;
const XML =
  /<\?xml\s|<([a-z_][\w.:-]{0,80})[\s>][ -~\s\x80-\xff]{0,500}?<\/\1>|<\/[a-z][\w.:-]{3,80}>|="[^"<]{0,80}" ?\/>/i;
const HTML = /<(?:html|body|br|div|script)\b/i;

export function holdsPackedData(text: string): boolean {
  return PACKED.test(text);
}

/** HTML does not count: a web server may add a page, or an error, to a download. */
export function holdsXml(text: string): boolean {
  const narrow = text.replaceAll('\0', '');
  return XML.test(narrow) && !HTML.test(narrow);
}
