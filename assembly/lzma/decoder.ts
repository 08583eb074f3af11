// Turns LZMA's symbols into literals and matches.
import { Outcome } from '../../lib/wasm/layout';
import { at, inputAddress, readBit, readEvenBits, readTree, readTreeLowFirst } from './range';
import { byteBack, copyMatch, position, put, reaches } from './window';

const STATES: i32 = 12;
/** In the states below this, the last symbol was a literal. */
const AFTER_MATCH: i32 = 7;
const POSITIONS: i32 = 16;
const LENGTH_CODER: i32 = 2 * (2 + 2 * POSITIONS * 8 + 256);
const END_MARK: i32 = -1;

// The offset of each group of probabilities.
const IS_MATCH: i32 = 0;
const IS_REPEAT: i32 = IS_MATCH + 2 * STATES * POSITIONS;
const IS_OLDER: i32 = IS_REPEAT + 2 * STATES;
const IS_LONG: i32 = IS_OLDER + 3 * 2 * STATES;
const DISTANCE_SLOT: i32 = IS_LONG + 2 * STATES * POSITIONS;
const NEAR_DISTANCE: i32 = DISTANCE_SLOT + 2 * 4 * 64;
const LOW_DISTANCE_BITS: i32 = NEAR_DISTANCE + 2 * 128;
const MATCH_LENGTH: i32 = LOW_DISTANCE_BITS + 2 * 16;
const REPEAT_LENGTH: i32 = MATCH_LENGTH + LENGTH_CODER;
const LITERAL: i32 = REPEAT_LENGTH + LENGTH_CODER;
const LITERAL_CODER: i32 = 2 * 0x300;
const MAX_CONTEXT_BITS: i32 = 12;
const model = i32(memory.data(LITERAL + (LITERAL_CODER << MAX_CONTEXT_BITS)));

let contextBits: i32 = 0;
let literalMask: i32 = 0;
let positionMask: i32 = 0;
let state: i32 = 0;
/** The last four distances, the latest first. */
let distance: i32 = 0;
let second: i32 = 0;
let third: i32 = 0;
let fourth: i32 = 0;
/** What is left of a match that reached the limit of a call. */
let pending: i32 = 0;

/** `properties` is below 225. */
export function resetState(properties: i32): void {
  const literalBits = (properties / 9) % 5;
  contextBits = properties % 9;
  literalMask = (1 << literalBits) - 1;
  positionMask = (1 << (properties / 45)) - 1;
  state = distance = second = third = fourth = pending = 0;
  const end = model + LITERAL + (LITERAL_CODER << (contextBits + literalBits));
  for (let probability = model; probability < end; probability += 2) store<u16>(probability, 1024);
}

export function hasPendingMatch(): bool {
  return pending > 0;
}

/** Decodes until the window's position is `limit`, or the input's is past `inputLimit`. */
export function decode(limit: i32, inputLimit: i32): Outcome {
  while (position < limit) {
    if (pending > 0) {
      const length = min(pending, limit - position);
      copyMatch(distance, length);
      pending -= length;
      continue;
    }
    if (at > inputAddress() + inputLimit) break;
    const place = position & positionMask;
    if (!readBit(model + IS_MATCH + 2 * (state * POSITIONS + place))) {
      put(readLiteral());
      state = state < 4 ? 0 : state < 10 ? state - 3 : state - 6;
      continue;
    }
    const isRepeat = readBit(model + IS_REPEAT + 2 * state);
    pending = isRepeat ? readRepeat(place) : readMatch(place);
    if (reaches(distance)) continue;
    pending = 0;
    return !isRepeat && distance === END_MARK ? Outcome.EndMark : Outcome.Damaged;
  }
  return Outcome.More;
}

function readLiteral(): i32 {
  const previous = reaches(0) ? byteBack(0) : 0;
  const coder =
    model + LITERAL + LITERAL_CODER * (((position & literalMask) << contextBits) + (previous >> (8 - contextBits)));
  let node = 1;
  // After a match, the byte that would have continued it guides the bits, until one differs.
  if (state >= AFTER_MATCH) {
    const guide = byteBack(distance);
    for (let shift = 7; shift >= 0; shift--) {
      const expected = (guide >> shift) & 1;
      const bit = readBit(coder + 2 * (((1 + expected) << 8) + node));
      node = 2 * node + bit;
      if (bit !== expected) break;
    }
  }
  while (node < 0x100) node = 2 * node + readBit(coder + 2 * node);
  return node & 0xff;
}

function readMatch(place: i32): i32 {
  const length = readLength(model + MATCH_LENGTH, place);
  state = state < AFTER_MATCH ? 7 : 10;
  fourth = third;
  third = second;
  second = distance;
  const slot = readTree(model + DISTANCE_SLOT + 2 * 64 * min(length - 2, 3), 6);
  const bits = (slot >> 1) - 1;
  distance = slot < 4 ? slot : (2 | (slot & 1)) << bits;
  if (slot >= 14) {
    distance += readEvenBits(bits - 4) << 4;
    distance += readTreeLowFirst(model + LOW_DISTANCE_BITS, 4);
  } else if (slot >= 4) distance += readTreeLowFirst(model + NEAR_DISTANCE + 2 * (distance - slot), bits);
  return length;
}

/** A match at one of the last four distances. */
function readRepeat(place: i32): i32 {
  const isOlder = model + IS_OLDER + 2 * state;
  if (readBit(isOlder)) {
    let chosen = second;
    if (readBit(isOlder + 2 * STATES)) {
      chosen = third;
      if (readBit(isOlder + 4 * STATES)) {
        chosen = fourth;
        fourth = third;
      }
      third = second;
    }
    second = distance;
    distance = chosen;
  } else if (!readBit(model + IS_LONG + 2 * (state * POSITIONS + place))) {
    state = state < AFTER_MATCH ? 9 : 11;
    return 1;
  }
  state = state < AFTER_MATCH ? 8 : 11;
  return readLength(model + REPEAT_LENGTH, place);
}

function readLength(coder: i32, place: i32): i32 {
  const trees = coder + 4;
  if (!readBit(coder)) return 2 + readTree(trees + 16 * place, 3);
  if (!readBit(coder + 2)) return 10 + readTree(trees + 16 * (POSITIONS + place), 3);
  return 18 + readTree(trees + 32 * POSITIONS, 8);
}
