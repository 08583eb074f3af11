import { isAscii, isUtf8 } from 'node:buffer';
import { wholeCharacters } from './decoders.ts';
import type { Warn } from './source.ts';

/**
 * Most code pages accept any bytes, so a wrong declaration garbles text with no error. This returns a function to call
 * with each chunk. It warns once if the file looks like UTF-8 or Windows-1252 instead.
 */
export function declaredEncodingCheck(encoding: string, warn: Warn): ((chunk: Buffer) => void) | undefined {
  if (!/^(?:iso|windows|cp|latin)/i.test(encoding)) return undefined;
  const isLatin1 = /^(?:iso[-_]?8859[-_]?15?|latin[-_]?[19])$/i.test(encoding);
  let isFirst = true;
  let isDone = false;
  const suggest = (real: string): void => {
    isDone = true;
    warn(
      `The file declares ${encoding} but reads as ${real}. If its text looks garbled, set \`encoding: ${real.toLowerCase()}\`.`,
    );
  };
  return (chunk) => {
    if (isDone || isAscii(chunk)) return;
    const whole = chunk.subarray(0, wholeCharacters(chunk, chunk.length));
    if (isFirst && !isAscii(whole) && isUtf8(whole)) suggest('UTF-8');
    // Latin-1 has control characters where Windows has its quotes, dashes and euro sign.
    else if (isLatin1 && /[\x80-\x9f]/.test(chunk.toString('latin1'))) suggest('Windows-1252');
    isFirst = false;
  };
}
