// A byte that the encoding does not allow spoils only its own record. The decoder writes a mark in its place, which
// starts with a character that XML forbids, so the scanner rejects that record. The mark shows the byte, if it is known.

/** In a file that has good non-ASCII text too. Another encoding would garble that. */
const STRAY = '\uffff';
const SUSPECT = '\ufffe';

export const INVALID_BYTE_MARK = '[\\ufffe\\uffff]\\\\x[0-9A-F?]{2}';

export function markFor(byte: number | undefined, isStray: boolean): string {
  return `${isStray ? STRAY : SUSPECT}\\x${byte?.toString(16).toUpperCase().padStart(2, '0') ?? '??'}`;
}

/** The message for the first mark in a text, if it has one. */
export function describeInvalidByte(text: string): string | undefined {
  const [mark] = new RegExp(INVALID_BYTE_MARK).exec(text) ?? [];
  if (!mark) return undefined;
  const problem = `${mark.endsWith('?') ? 'Some bytes here are' : `The byte 0x${mark.slice(-2)} is`} not valid in the file's character set.`;
  const repair = 'set `repair: [bytes]` in the feed, to read each such byte as U+FFFD';
  if (mark[0] === STRAY) return `${problem} The other text is good, so fix this value, or ${repair}.`;
  return `${problem} Set \`encoding\` in the feed to the real one, such as windows-1252. If it is only a stray byte, ${repair}.`;
}
