// What the scanner has learned of a file's markup. A piece is the markup from one value or tag to the next, such as
// `\n  <a b="`, ` c="`, `/>` or `</a>`. Each shape lists the pieces that have followed it. A shape is a whole path, so in
// the same scope the same bytes are well-formed again, and give the same nodes.
import { Byte, Field, ShapeFlag } from '../../lib/wasm/layout';
import { byteAt, haveSameBytes, skipSpace } from './bytes';
import { input } from './memory';
import { Shape, shapeAt, shapeCount } from './shapes';
import { nodeAt, state } from './tree';

/** What a piece ends with. */
export const enum Ending {
  /** An attribute's opening quote. */
  Quote,
  StartTag,
  EmptyTag,
  /** The end tag of an element with children, and of one without. */
  EndTag,
  LeafEndTag,
}

/** It is followed by its bytes. */
@unmanaged
class Piece {
  /** The first four fields of the element that it starts, and of the attribute. */
  element: v128;
  attribute: v128;
  /** The attribute's bit in a tag's set. Two attributes with one bit may be the same. */
  bit: u64;
  /** The next piece in the same list, or 0. */
  other: i32;
  scope: i32;
  length: i32;
  /** A bit for each byte by which it is shorter than a vector. */
  unused: i32;
  ending: i32;
  quote: i32;
  /** Offsets from the start of the piece, and from its end. */
  tagStart: i32;
  attributeStart: i32;

  get attributeShape(): i32 {
    return load<i32>(changetype<i32>(this), offsetof<Piece>('attribute'));
  }
}

/** These bound the memory, and the time that is lost on markup with no pattern. */
const MAX_BYTES: i32 = 1 << 19;
const MAX_LENGTH: i32 = 256;
const MAX_CHOICES: i32 = 12;

const pieces = i32(memory.data(MAX_BYTES, 16));
let used: i32 = 0;

/** Call it when ids of shapes or scopes are about to be used again. */
export function forgetPieces(): void {
  used = 0;
  for (let id = 0; id < shapeCount(); id++) {
    shapeAt(id).firstInside = 0;
    shapeAt(id).firstAfter = 0;
  }
}

/** Returns the piece of a list whose bytes are at an address, or 0. */
export function findPiece(first: i32, at: i32, scope: i32): Piece {
  const bytes = v128.load(at);
  for (let address = first; address !== 0; address = changetype<Piece>(address).other) {
    const piece = changetype<Piece>(address);
    const same = i8x16.bitmask(i8x16.eq(bytes, v128.load(address, offsetof<Piece>())));
    if (((same | piece.unused) ^ 0xffff) | (piece.scope ^ scope)) continue;
    if (piece.length <= 16) return piece;
    if (haveSameBytes(at + 16, address + offsetof<Piece>() + 16, piece.length - 16)) return piece;
  }
  return changetype<Piece>(0);
}

/** Returns the new piece, or 0 if the list at that address has it already or there is no room. */
function addPiece(list: i32, start: i32, end: i32, scope: i32, ending: Ending): Piece {
  const length = end - start;
  const size = (i32(offsetof<Piece>()) + length + 15) & ~15;
  const none = changetype<Piece>(0);
  if (length > MAX_LENGTH || used + size > MAX_BYTES || findPiece(load<i32>(list), start, scope) !== none) return none;
  let link = list;
  for (let count = 1; load<i32>(link) !== 0; link = load<i32>(link) + offsetof<Piece>('other'))
    if (++count > MAX_CHOICES) return none;
  const piece = changetype<Piece>(pieces + used);
  memory.copy(pieces + used + offsetof<Piece>(), start, length);
  used += size;
  store<Piece>(link, piece);
  piece.other = 0;
  piece.scope = scope;
  piece.length = length;
  piece.unused = (0xffff << min(length, 16)) & 0xffff;
  piece.ending = ending;
  return piece;
}

function listAfter(shape: i32): i32 {
  return changetype<i32>(shapeAt(shape)) + offsetof<Shape>('firstAfter');
}

/**
 * Learns the tag that the scanner has just read, with the white space from `from` on. `open`, `closed` and `end` are
 * the scanner's state before it.
 */
export function learn(from: i32, tagEnd: i32, open: i32, closed: i32, end: i32): void {
  const inside = changetype<i32>(shapeAt(nodeAt(open).shape)) + offsetof<Shape>('firstInside');
  const list = closed === 0 ? inside : listAfter(closed);
  if (state.end === end) learnEndTag(list, from, open, tagEnd, closed === 0);
  else learnStartTag(list, from, end, tagEnd);
}

function learnEndTag(list: i32, from: i32, element: i32, tagEnd: i32, isLeaf: bool): void {
  const fields = nodeAt(element);
  // An earlier call may have scanned its children.
  if (isLeaf && fields.next !== state.end) return;
  // A leaf's white space is its value.
  const tag = isLeaf ? from : skipSpace(from);
  if (tag !== input.start + fields.valueEnd) return;
  const piece = addPiece(list, from, tagEnd, fields.scope, isLeaf ? Ending.LeafEndTag : Ending.EndTag);
  if (changetype<i32>(piece) !== 0) piece.tagStart = tag - from;
}

/** A declaration or xsi:nil needs the host, so it is never learned. */
function learnStartTag(firstList: i32, from: i32, element: i32, tagEnd: i32): void {
  const base = input.start;
  const fields = nodeAt(element);
  if (skipSpace(from) !== base + fields.start || fields.scope !== nodeAt(fields.parent).scope) return;
  let list = firstList;
  let start = from;
  for (let node = element + Field.Width; node < state.end; node += Field.Width) {
    const attribute = nodeAt(node);
    const shape = shapeAt(attribute.shape);
    if (shape.flags & ShapeFlag.MaybeNil) return;
    const piece = addPiece(list, start, base + attribute.valueStart, fields.scope, Ending.Quote);
    if (changetype<i32>(piece) !== 0) {
      setElement(piece, element, start);
      piece.attribute = v128.load(changetype<i32>(attribute));
      piece.attributeStart = attribute.start - attribute.valueStart;
      piece.quote = byteAt(base + attribute.valueEnd);
      // Two prefixes may stand for one namespace.
      piece.bit = shape.flags & ShapeFlag.Prefixed ? 1 : u64(2) << (attribute.shape % 63);
    }
    list = listAfter(attribute.shape);
    start = base + attribute.valueEnd + 1;
  }
  const ending = byteAt(tagEnd - 2) === Byte.Slash ? Ending.EmptyTag : Ending.StartTag;
  const piece = addPiece(list, start, tagEnd, fields.scope, ending);
  if (changetype<i32>(piece) !== 0) setElement(piece, element, start);
}

function setElement(piece: Piece, element: i32, start: i32): void {
  piece.element = v128.load(changetype<i32>(nodeAt(element)));
  piece.tagStart = input.start + nodeAt(element).start - start;
}
