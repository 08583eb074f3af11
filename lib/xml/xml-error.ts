import { RecordError } from '../errors.ts';
import { describeInvalidByte } from '../source/invalid-bytes.ts';
import { quote } from '../text.ts';

/** The problems that `rewrite` can fix, so that the scanner accepts the XML. */
export type RewritableProblem = 'markup entity' | 'forbidden character' | 'reference';

/** XML that is not well-formed, or is past a limit, at an offset in the scanned bytes. */
export class XmlError extends RecordError {
  constructor(
    message: string,
    readonly offset: number,
    readonly rewritable?: RewritableProblem,
  ) {
    super(message);
  }
}

export function malformed(problem: string, bytes: Buffer, offset: number, end: number): XmlError {
  const near = bytes.toString('utf8', offset, Math.min(offset + 30, end));
  return new XmlError(
    describeInvalidByte(near) ?? `Not well-formed: ${problem}${near ? `, at ${quote(near)}` : ''}.`,
    offset,
  );
}

export function forbiddenCharacter(code: number, bytes: Buffer, offset: number): XmlError {
  const invalidByte = code >= 0xfffe && describeInvalidByte(bytes.toString('utf8', offset, offset + 7));
  if (invalidByte) return new XmlError(invalidByte, offset);
  const name = `U+${code.toString(16).toUpperCase().padStart(4, '0')}`;
  const remedy = 'Remove it, or set `forbiddenCharacters` in the feed to strip or replace';
  return new XmlError(`XML forbids the character ${name}. ${remedy}.`, offset, 'forbidden character');
}
