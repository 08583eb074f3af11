// Scans markup that has been seen before by comparing bytes. It makes no call and finds no fault: it stops before
// anything that is new or unusual, and leaves that to scanner.ts, whose nodes it must match exactly.
import { Byte, Field, Form, Node } from '../../lib/wasm/layout';
import { anyOf, atMost, byteAt, equal } from './bytes';
import { input } from './memory';
import { Ending, findPiece } from './pieces';
import { shapeAt } from './shapes';
import { hasRoom, nodeAt, state } from './tree';

/** The address of the first byte that is `stop`, or that a literal value cannot simply hold. */
function skipPlain(from: i32, stop: i32): i32 {
  let at = from;
  while (true) {
    const bytes = v128.load(at);
    const marks = anyOf(equal(bytes, stop), equal(bytes, Byte.Less), equal(bytes, Byte.Ampersand));
    const mask = i8x16.bitmask(anyOf(marks, atMost(bytes, Byte.Space - 1), equal(bytes, Byte.NonCharacterLead)));
    if (mask !== 0) return at + ctz(mask);
    at += 16;
  }
}

/** Starts after a tag, and returns the address at which it stopped. Like `scan`, it stops when `until` is innermost. */
export function predict(from: i32, end: i32, until: i32): i32 {
  const base = input.start;
  let at = from;
  state.isNew = 0;
  do {
    const open = nodeAt(state.open);
    const scope = open.scope;
    let first = 0;
    if (state.closed !== 0) first = shapeAt(state.closed).firstAfter;
    else {
      const shape = shapeAt(open.shape);
      // The first text of a shape is left to the scanner, which notes it.
      if (shape.hasText) at = skipPlain(at, Byte.CloseBracket);
      first = shape.firstInside;
    }
    let piece = findPiece(first, at, scope);
    if (changetype<i32>(piece) === 0) return stopAtNew(at);
    let next = at + piece.length;

    if (piece.ending >= Ending.EndTag) {
      if (next > end || state.open === until) break;
      open.after = state.end;
      open.valueEnd = at - base + piece.tagStart;
      if (piece.ending === Ending.EndTag && open.form !== Form.Nil) open.form = Form.EscapedText;
      state.closed = open.shape;
      state.open = open.parent;
      state.depth--;
      at = next;
      continue;
    }

    const element = state.end;
    if (!hasRoom(element) || state.depth >= state.maxDepth) break;
    const fields = nodeAt(element);
    v128.store(changetype<i32>(fields), piece.element);
    fields.parent = state.open;
    fields.start = at - base + piece.tagStart;
    fields.form = Form.Literal;
    fields.scope = scope;
    let node = element + Field.Width;
    for (let seen: u64 = 0; piece.ending === Ending.Quote; node += Field.Width) {
      if (seen & piece.bit) return at;
      if (!hasRoom(node)) return at;
      seen |= piece.bit;
      const attribute = nodeAt(node);
      v128.store(changetype<i32>(attribute), piece.attribute);
      attribute.parent = element;
      attribute.start = next - base + piece.attributeStart;
      attribute.valueStart = next - base;
      attribute.form = Form.Literal;
      const valueEnd = skipPlain(next, piece.quote);
      if (byteAt(valueEnd) !== piece.quote) return at;
      attribute.valueEnd = valueEnd - base;
      piece = findPiece(shapeAt(piece.attributeShape).firstAfter, valueEnd + 1, scope);
      if (changetype<i32>(piece) === 0) return stopAtNew(at);
      next = valueEnd + 1 + piece.length;
    }
    if (next > end) break;
    state.end = node;
    fields.next = node;
    if (piece.ending === Ending.EmptyTag) {
      fields.after = node;
      fields.valueStart = next - base - 2;
      fields.valueEnd = next - base - 2;
      state.closed = fields.shape;
    } else {
      fields.after = Node.StillOpen;
      fields.valueStart = next - base;
      fields.valueEnd = next - base - 1;
      state.closed = 0;
      state.open = element;
      state.depth++;
    }
    at = next;
  } while (state.open !== until);
  return at;
}

function stopAtNew(at: i32): i32 {
  state.isNew = 1;
  return at;
}
