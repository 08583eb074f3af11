import { isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

/** Turns a stream of bytes into UTF-8. */
export interface Decoder {
  /** `chunk` is undefined at the end. If the input is not `valid`, `utf8` is what came before the bad bytes. */
  decode(chunk: Buffer | undefined): { utf8: Buffer; valid: boolean };
}

const EMPTY = Buffer.alloc(0);
const REPLACEMENT = '\ufffd';

export function decoderFor(encoding: string): Decoder | undefined {
  if (/^utf-?8$/i.test(encoding)) return utf8Decoder();
  // Prefer iconv-lite: TextDecoder follows the web standard, which reads ISO-8859-1 and ASCII as Windows-1252.
  if (iconv.encodingExists(encoding) && !/^(?:base64|hex|binary)$/i.test(encoding)) return iconvDecoder(encoding);
  return platformDecoder(encoding);
}

function utf8Decoder(): Decoder {
  let held: Buffer = EMPTY;
  return {
    decode(chunk: Buffer | undefined) {
      if (!chunk) return { utf8: EMPTY, valid: held.length === 0 };
      const bytes = held.length > 0 ? Buffer.concat([held, chunk]) : chunk;
      const utf8 = bytes.subarray(0, wholeCharacters(bytes, bytes.length));
      held = bytes.subarray(utf8.length);
      return isUtf8(utf8) ? { utf8, valid: true } : { utf8: validStart(utf8), valid: false };
    },
  };
}

/** Returns `end`, or the start of the UTF-8 character that `end` would split. */
export function wholeCharacters(bytes: Buffer, end: number): number {
  for (let back = 1; back <= Math.min(3, end); back++) {
    const byte = bytes[end - back];
    if (byte < 0x80) break;
    if (byte >= 0xc0) return back < (byte >= 0xf0 ? 4 : byte >= 0xe0 ? 3 : 2) ? end - back : end;
  }
  return end;
}

function validStart(bytes: Buffer): Buffer {
  const rewritten = Buffer.from(bytes.toString());
  const firstDifference = bytes.findIndex((byte, index) => byte !== rewritten[index]);
  return bytes.subarray(0, wholeCharacters(bytes, firstDifference < 0 ? bytes.length : firstDifference));
}

function iconvDecoder(encoding: string): Decoder {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding, { stripBOM: false });
  const unit = /16|ucs-?2/i.test(encoding) && /^u/i.test(encoding) ? 2 : /^(?:utf-?32|ucs-?4)/i.test(encoding) ? 4 : 1;
  // iconv-lite replaces invalid bytes with U+FFFD, except in UTF-16, where it passes a lone surrogate through.
  const invalidCharacter = unit === 2 ? /\p{Surrogate}/u : /[\ufffd\p{Surrogate}]/u;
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
      const invalidAt = text.search(invalidCharacter);
      if (invalidAt >= 0) return { utf8: Buffer.from(text.slice(0, invalidAt)), valid: false };
      return { utf8: Buffer.from(text), valid: chunk !== undefined || length % unit === 0 };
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

function platformDecoder(encoding: string): Decoder | undefined {
  try {
    const decoder = new TextDecoder(encoding);
    return {
      decode(chunk: Buffer | undefined) {
        const [text, ...afterInvalid] = decoder.decode(chunk, { stream: chunk !== undefined }).split(REPLACEMENT, 2);
        return { utf8: Buffer.from(text), valid: afterInvalid.length === 0 };
      },
    };
  } catch {
    return undefined;
  }
}
