// The scanner's checks of characters, references and sections. They take and return addresses.
import { Byte, Fault } from '../../lib/wasm/layout';
import { anyOf, atMost, byteAt, endsCdata, equal, isSpace, startsCdata, startsComment } from './bytes';
import * as host from './host';
import { input } from './memory';
import { characterReference, isXmlCharacter, NOT_A_CHARACTER } from './references';

/** It does not return: the host throws. */
export function fail(fault: Fault, at: i32, detail: i32 = 0): void {
  host.fail(fault, at - input.start, detail);
  unreachable();
}

export function checkCharacter(at: i32): void {
  const byte = byteAt(at);
  if (byte < Byte.Space && !isSpace(byte)) fail(Fault.ForbiddenCharacter, at, byte);
  if (byte === Byte.NonCharacterLead && byteAt(at + 1) === 0xbf && byteAt(at + 2) >= 0xbe)
    fail(Fault.ForbiddenCharacter, at, 0xfffe + byteAt(at + 2) - 0xbe);
}

export function skipReference(at: i32, inAttribute: bool): i32 {
  const character = characterReference(at);
  if (character === NOT_A_CHARACTER) return input.start + host.checkEntity(at - input.start, inAttribute);
  if (!isXmlCharacter(character >> 8)) fail(Fault.ForbiddenCharacter, at, character >> 8);
  return at + (character & 0xff);
}

/** A comment, a CDATA section or a processing instruction. */
export function skipSection(start: i32, end: i32): i32 {
  if (startsCdata(start)) {
    let at = start + 8;
    do at = skipTo(Byte.CloseBracket, at + 1, end - 2, Fault.UnclosedCdata, start);
    while (!endsCdata(at));
    return at + 3;
  }
  if (startsComment(start)) {
    let at = start + 3;
    do at = skipTo(Byte.Minus, at + 1, end - 1, Fault.UnclosedComment, start);
    while (byteAt(at + 1) !== Byte.Minus);
    if (at + 2 === end || byteAt(at + 2) !== Byte.Greater) fail(Fault.DashesInComment, at);
    return at + 3;
  }
  if (byteAt(start + 1) === Byte.Bang) fail(Fault.UnknownSection, start);
  let at = input.start + host.checkTarget(start - input.start) - 1;
  do at = skipTo(Byte.Question, at + 1, end - 1, Fault.UnclosedInstruction, start);
  while (byteAt(at + 1) !== Byte.Greater);
  return at + 2;
}

/** Checks the characters on the way. If `end` comes first, that is the fault of the section. */
function skipTo(byte: i32, from: i32, end: i32, fault: Fault, section: i32): i32 {
  let at = from;
  while (true) {
    const bytes = v128.load(at);
    const mask = i8x16.bitmask(
      anyOf(equal(bytes, byte), atMost(bytes, Byte.Space - 1), equal(bytes, Byte.NonCharacterLead)),
    );
    at += ctz(mask | 0x10000);
    if (at >= end) fail(fault, section);
    if (mask === 0) continue;
    if (byteAt(at) === byte) return at;
    checkCharacter(at++);
  }
}
