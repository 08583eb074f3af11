// Turns checked XML into its text: it expands references, normalises line ends and drops markup.
import { Byte } from '../../lib/wasm/layout';
import { endOfSection, endOfTag } from './boundaries';
import { anyOf, atMost, byteAt, endOfName, equal, startsCdata } from './bytes';
import * as host from './host';
import { Buffer } from './memory';
import { characterReference, NOT_A_CHARACTER } from './references';

/** Appends the text between two offsets of `source`. */
export function decode(out: Buffer, source: Buffer, start: i32, end: i32, inAttribute: bool): void {
  for (let done = start; done < end; ) {
    const at = decodeUpToEntity(out, source.start + done, source.start + end, inAttribute);
    if (at === source.start + end) return;
    const nameEnd = endOfName(at + 1);
    done = nameEnd + 1 - source.start;
    host.writeEntity(changetype<i32>(out), at + 1, nameEnd - at - 1, inAttribute);
  }
}

/** Returns the address of the first entity that the DTD declares, or `end`. */
function decodeUpToEntity(out: Buffer, start: i32, end: i32, inAttribute: bool): i32 {
  // Decoding never makes text longer.
  let to = out.reserve(end - start);
  let at = start;
  while (at < end) {
    const bytes = v128.load(at);
    const spaces = inAttribute ? atMost(bytes, Byte.Return) : equal(bytes, Byte.Return);
    const mask = i8x16.bitmask(anyOf(spaces, equal(bytes, Byte.Ampersand), equal(bytes, Byte.Less)));
    const plain = min(ctz(mask | 0x10000), end - at);
    v128.store(to, bytes);
    to += plain;
    at += plain;
    if (mask === 0 || at === end) continue;

    const byte = byteAt(at);
    if (byte === Byte.Ampersand) {
      const character = characterReference(at);
      if (character === NOT_A_CHARACTER) break;
      to = writeCharacter(to, character >> 8);
      at += character & 0xff;
    } else if (byte !== Byte.Less) {
      store<u8>(to++, inAttribute ? Byte.Space : Byte.LineFeed);
      at += byte === Byte.Return && at + 1 < end && byteAt(at + 1) === Byte.LineFeed ? 2 : 1;
    } else if (startsCdata(at)) {
      const after = endOfSection(at, end);
      to = copyCdata(to, at + 9, after - 3);
      at = after;
    } else {
      const kind = byteAt(at + 1);
      at = kind === Byte.Bang || kind === Byte.Question ? endOfSection(at, end) : endOfTag(at, end);
    }
  }
  out.length = to - out.start;
  return at;
}

function copyCdata(target: i32, start: i32, end: i32): i32 {
  let to = target;
  for (let at = start; at < end; ) {
    const bytes = v128.load(at);
    const plain = min(ctz(i8x16.bitmask(equal(bytes, Byte.Return)) | 0x10000), end - at);
    v128.store(to, bytes);
    to += plain;
    at += plain;
    if (plain < 16 && at < end && byteAt(++at) !== Byte.LineFeed) store<u8>(to++, Byte.LineFeed);
  }
  return to;
}

/** Writes UTF-8. */
function writeCharacter(to: i32, code: i32): i32 {
  if (code < 0x80) {
    store<u8>(to, code);
    return to + 1;
  }
  const length = code < 0x800 ? 2 : code < 0x10000 ? 3 : 4;
  store<u8>(to, (0xf00 >> length) | (code >> (6 * (length - 1))));
  for (let index = 1; index < length; index++)
    store<u8>(to + index, 0x80 | ((code >> (6 * (length - 1 - index))) & 0x3f));
  return to + length;
}
