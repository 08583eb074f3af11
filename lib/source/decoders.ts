import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

/** Turns a stream of bytes into UTF-8. */
export interface Decoder {
  /** `chunk` is undefined at the end. */
  decode(chunk: Buffer | undefined): Buffer;
}

/** Returns the text to put in place of an invalid byte. `isAmidGoodText` says that the encoding is surely right. */
export type OnInvalid = (byte: number | undefined, isAmidGoodText: boolean) => string;

const EMPTY = Buffer.alloc(0);
const REPLACEMENT = '\ufffd';

export function decoderFor(encoding: string, onInvalid: OnInvalid = () => REPLACEMENT): Decoder | undefined {
  if (/^utf-?8$/i.test(encoding)) return utf8Decoder(onInvalid);
  // Prefer iconv-lite: TextDecoder follows the web standard, which reads ISO-8859-1 and ASCII as Windows-1252.
  if (iconv.encodingExists(encoding) && !/^(?:base64|hex|binary)$/i.test(encoding))
    return iconvDecoder(encoding, onInvalid);
  return platformDecoder(encoding, onInvalid);
}

function utf8Decoder(onInvalid: OnInvalid): Decoder {
  let held: Buffer = EMPTY;
  let hasGoodText = false;
  return {
    decode(chunk: Buffer | undefined) {
      const bytes = held.length > 0 ? Buffer.concat([held, chunk ?? EMPTY]) : (chunk ?? EMPTY);
      const whole = chunk ? bytes.subarray(0, wholeCharacters(bytes, bytes.length)) : bytes;
      held = bytes.subarray(whole.length);
      if (!hasGoodText && isAscii(whole)) return whole;
      if (isUtf8(whole)) {
        hasGoodText = true;
        return whole;
      }
      const latin1 = whole.toString('latin1');
      hasGoodText ||= new RegExp(MULTI_BYTE).test(latin1);
      const substitute = (found: string): string =>
        found.length > 1 ? found : Buffer.from(onInvalid(found.charCodeAt(0), hasGoodText)).toString('latin1');
      return Buffer.from(latin1.replace(new RegExp(`${MULTI_BYTE}|[\\x80-\\xff]`, 'g'), substitute), 'latin1');
    },
  };
}

/** A valid UTF-8 character of more than one byte, in text that was read as Latin-1. */
const MULTI_BYTE =
  '(?:[\xc2-\xdf]|\xe0[\xa0-\xbf]|[\xe1-\xec\xee\xef][\x80-\xbf]|\xed[\x80-\x9f]|' +
  '(?:\xf0[\x90-\xbf]|[\xf1-\xf3][\x80-\xbf]|\xf4[\x80-\x8f])[\x80-\xbf])[\x80-\xbf]';

/** Returns `end`, or the start of the UTF-8 character that `end` would split. */
export function wholeCharacters(bytes: Buffer, end: number): number {
  for (let back = 1; back <= Math.min(3, end); back++) {
    const byte = bytes[end - back];
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? end - back : end;
  }
  return end;
}

function iconvDecoder(encoding: string, onInvalid: OnInvalid): Decoder {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding, { stripBOM: false });
  const unit = /16|ucs-?2/i.test(encoding) && /^u/i.test(encoding) ? 2 : /^(?:utf-?32|ucs-?4)/i.test(encoding) ? 4 : 1;
  // iconv-lite replaces invalid bytes with U+FFFD, except in UTF-16, where it passes a lone surrogate through.
  const invalidCharacter = unit === 2 ? /\p{Surrogate}/gu : /[\ufffd\p{Surrogate}]/gu;
  let heldBytes: Buffer = EMPTY;
  let held = '';
  let length = 0;
  return {
    decode(chunk: Buffer | undefined) {
      length += chunk?.length ?? 0;
      const bytes = heldBytes.length > 0 ? Buffer.concat([heldBytes, chunk ?? EMPTY]) : (chunk ?? EMPTY);
      const end = chunk && unit === 1 ? wholeLegacyCharacters(bytes, encoding as iconv.Encoding) : bytes.length;
      heldBytes = bytes.subarray(end);
      let text = held + decoder.write(bytes.subarray(0, end)) + (chunk ? '' : (decoder.end() ?? ''));
      held = chunk && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
      text = text.slice(0, text.length - held.length);
      if (!chunk && unit === 2 && length % unit !== 0) text += '\ud800';
      return Buffer.from(text.replace(invalidCharacter, () => onInvalid(undefined, unit > 1)));
    },
  };
}

/**
 * Returns the end of the last complete character in a chunk. This avoids a bug in iconv-lite: its output has at most
 * one UTF-16 unit for each input byte, so a write that starts with the last byte of a surrogate pair can lose its last
 * character.
 */
function wholeLegacyCharacters(bytes: Buffer, encoding: iconv.Encoding): number {
  // Two ASCII bytes in a row end a character in every such encoding.
  let start = bytes.length;
  while (start > 0 && (start === 1 || (bytes[start - 1] | bytes[start - 2]) > 0x7f)) start--;
  for (let end = bytes.length; end >= Math.max(start, bytes.length - 3); end--) {
    const probe = iconv.getDecoder(encoding);
    probe.write(bytes.subarray(start, end));
    if (!probe.end()) return end;
  }
  return bytes.length;
}

function platformDecoder(encoding: string, onInvalid: OnInvalid): Decoder | undefined {
  try {
    const decoder = new TextDecoder(encoding);
    return {
      decode(chunk: Buffer | undefined) {
        const text = decoder.decode(chunk, { stream: chunk !== undefined });
        return Buffer.from(text.replaceAll(REPLACEMENT, () => onInvalid(undefined, false)));
      },
    };
  } catch {
    return undefined;
  }
}
