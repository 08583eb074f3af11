// Checks that XML is well-formed, and indexes it in the tree. It reads all that predict.ts leaves, and finds every fault.
import { Byte, Fault, Field, Form, Limit, Node, Result, ShapeFlag } from '../../lib/wasm/layout';
import { anyOf, atMost, byteAt, endsCdata, equal, isSpace, skipSpace } from './bytes';
import { checkCharacter, fail, skipReference, skipSection } from './content';
import * as host from './host';
import { input } from './memory';
import { learn } from './pieces';
import { predict } from './predict';
import { findShape, shapeAt } from './shapes';
import { makeRoom, nodeAt, state } from './tree';

const NO_TAG: i32 = -1;

/** The number of the latest start tag. */
let tags: i64 = 0;

/**
 * Scans whole tokens between two offsets in the input, and may leave elements open. Stops early after a tag if `until`
 * is then the innermost open element. Returns the offset at which it stopped.
 */
export function scan(startOffset: i32, endOffset: i32, until: i32): i32 {
  // No loop reads past a NUL.
  store<u8>(input.end, 0);
  const end = input.start + endOffset;
  const predicts = state.predicts && until === state.open && !state.hasAttributeRules;
  state.closed = 0;
  let at = input.start + startOffset;
  // An earlier call may have scanned part of the open element's text.
  for (let isEscaped = true; at < end; isEscaped = false) {
    if (predicts) {
      at = predict(at, end, until);
      if (state.open !== until) isEscaped = false;
      else if (state.closed !== 0) break;
    }
    const from = at;
    const open = state.open;
    const closed = state.closed;
    const node = state.end;
    at = scanThroughTag(at, end, isEscaped);
    if (at === NO_TAG) return endOffset;
    if (predicts && state.isNew) learn(from, at, open, closed, node);
    state.unpredicted++;
    if (state.open === until) break;
  }
  return at - input.start;
}

/** Scans content and the tag after it. Returns the address after that, or NO_TAG if `end` comes first. */
function scanThroughTag(from: i32, end: i32, startsEscaped: bool): i32 {
  let isEscaped = startsEscaped;
  let at = from;
  while (at < end) {
    if (byteAt(at) !== Byte.Less) {
      const bytes = v128.load(at);
      const returns = equal(bytes, Byte.Return);
      const controls = v128.andnot(
        atMost(bytes, Byte.Space - 1),
        anyOf(returns, equal(bytes, Byte.LineFeed), equal(bytes, Byte.Tab)),
      );
      const marks = anyOf(equal(bytes, Byte.Less), equal(bytes, Byte.Ampersand), equal(bytes, Byte.CloseBracket));
      const plain = ctz(i8x16.bitmask(anyOf(controls, marks, equal(bytes, Byte.NonCharacterLead))) | 0x10000);
      if (ctz(i8x16.bitmask(returns)) < plain) isEscaped = true;
      at += plain;
      if (plain === 16 || at >= end) continue;
    }
    const byte = byteAt(at);
    if (byte === Byte.Less) {
      const kind = byteAt(at + 1);
      if (kind === Byte.Slash) return endTag(at, end, isEscaped);
      if (kind !== Byte.Bang && kind !== Byte.Question) return startTag(at, end);
      at = skipSection(at, end);
      isEscaped = true;
    } else if (byte === Byte.Ampersand) {
      at = skipReference(at, false);
      isEscaped = true;
    } else {
      if (at + 2 < end && endsCdata(at)) fail(Fault.SectionEndInText, at);
      checkCharacter(at++);
    }
  }
  return NO_TAG;
}

/** A byte that does not belong in a name is found when the name is first seen. */
function nameLength(name: i32): i32 {
  let length = 0;
  while (true) {
    const bytes = v128.load(name + length);
    const marks = anyOf(equal(bytes, Byte.Equals), equal(bytes, Byte.Greater), equal(bytes, Byte.Slash));
    const mask = i8x16.bitmask(v128.or(marks, atMost(bytes, Byte.Space)));
    if (mask !== 0) return length + ctz(mask);
    length += 16;
  }
}

function startTag(start: i32, end: i32): i32 {
  const base = input.start;
  const element = state.end;
  makeRoom(element, start - base);
  const parent = nodeAt(state.open);
  let length = nameLength(start + 1);
  const id = findShape(parent.shape, false, start + 1, length);
  if (u32(id) > u32(Limit.Shapes)) fail(id === Result.BadName ? Fault.BadElementName : Fault.TooManyNames, start);
  let flags = shapeAt(id).flags;
  let fields = nodeAt(element);
  fields.shape = id;
  fields.name = shapeAt(id).name;
  fields.parent = state.open;
  fields.start = start - base;
  fields.form = Form.Literal;
  fields.scope = parent.scope;

  tags++;
  let node = element + Field.Width;
  let at = start + 1 + length;
  let byte = byteAt(at);
  while (byte !== Byte.Greater && byte !== Byte.Slash) {
    if (byte !== Byte.Space && !isSpace(byte)) fail(Fault.NoSpaceInTag, at);
    byte = byteAt(++at);
    if (byte <= Byte.Space) {
      at = skipSpace(at);
      byte = byteAt(at);
    }
    if (byte === Byte.Greater || byte === Byte.Slash) break;

    const name = at;
    length = nameLength(name);
    const attribute = findShape(id, true, name, length);
    if (u32(attribute) > u32(Limit.Shapes))
      fail(attribute === Result.BadName ? Fault.BadAttributeName : Fault.TooManyNames, name);
    at = name + length + 1;
    // Nearly always, =" follows.
    if (load<u16>(at - 1) !== 0x223d) at = findQuote(name, length);
    const shape = shapeAt(attribute);
    if (shape.lastTag === tags) fail(Fault.RepeatedAttribute, name);
    shape.lastTag = tags;

    const quote = byteAt(at++);
    const value = at;
    let form = Form.Literal;
    while (true) {
      const bytes = v128.load(at);
      const marks = anyOf(equal(bytes, quote), equal(bytes, Byte.Less), equal(bytes, Byte.Ampersand));
      const mask = i8x16.bitmask(anyOf(marks, atMost(bytes, Byte.Space - 1), equal(bytes, Byte.NonCharacterLead)));
      at += ctz(mask | 0x10000);
      if (at >= end) fail(Fault.NoClosingQuote, name);
      byte = byteAt(at);
      if (byte === quote) break;
      if (mask === 0) continue;
      if (byte === Byte.Less) fail(Fault.LessInAttribute, at);
      if (byte !== Byte.NonCharacterLead) form = Form.EscapedAttribute;
      if (byte === Byte.Ampersand) at = skipReference(at, true);
      else checkCharacter(at++);
    }

    makeRoom(node, start - base);
    fields = nodeAt(node);
    fields.shape = attribute;
    fields.name = shape.name;
    fields.namespace = 0;
    fields.parent = element;
    fields.start = name - base;
    fields.valueStart = value - base;
    fields.valueEnd = at - base;
    fields.form = form;
    flags |= shape.flags;
    // As in XPath, a declaration does not stay in the tree as an attribute.
    if (shape.flags & ShapeFlag.Declaration) host.declareNamespace(node);
    else node += Field.Width;
    byte = byteAt(++at);
  }

  const isEmpty = byte === Byte.Slash;
  const tagEnd = at + (isEmpty ? 2 : 1);
  if (tagEnd > end || byteAt(tagEnd - 1) !== Byte.Greater) fail(Fault.NoTagEnd, start);
  if (state.depth >= state.maxDepth) fail(Fault.TooDeep, start);
  state.end = node;
  if ((flags | state.hasAttributeRules) !== 0) finishUnusualTag(element, flags, at - base);
  fields = nodeAt(element);
  fields.namespace = namespaceOf(element, fields.scope);
  fields.next = state.end;
  fields.after = isEmpty ? state.end : Node.StillOpen;
  fields.valueStart = (isEmpty ? at : tagEnd) - base;
  fields.valueEnd = at - base;
  state.closed = isEmpty ? id : 0;
  if (!isEmpty) {
    state.open = element;
    state.depth++;
  }
  return tagEnd;
}

function findQuote(name: i32, length: i32): i32 {
  const equals = skipSpace(name + length);
  if (byteAt(equals) !== Byte.Equals) fail(Fault.NoQuotes, name);
  const at = skipSpace(equals + 1);
  if (byteAt(at) !== Byte.Quote && byteAt(at) !== Byte.Apostrophe) fail(Fault.NoQuotes, name);
  return at;
}

/** For a tag with prefixes, declarations or attributes from the DTD. */
function finishUnusualTag(element: i32, flags: i32, offset: i32): void {
  if (flags & (ShapeFlag.Declaration | ShapeFlag.MaybeNil) || state.hasAttributeRules) host.finishTag(element, offset);
  let prefixed = 0;
  for (let node = element + Field.Width; node < state.end; node += Field.Width) {
    if (!(shapeAt(nodeAt(node).shape).flags & ShapeFlag.Prefixed)) continue;
    nodeAt(node).namespace = namespaceOf(node, nodeAt(element).scope);
    prefixed++;
  }
  if (prefixed > 1 && state.hasAliases) host.checkAliases(element);
}

/** An undeclared prefix is a fault, since it would match no path and silently give NULL. */
function namespaceOf(node: i32, scope: i32): i32 {
  const id = nodeAt(node).shape;
  const shape = shapeAt(id);
  if (shape.scope !== scope) {
    const uri = host.resolvePrefix(id, scope);
    if (uri === Result.Undeclared) host.fail(Fault.UndeclaredPrefix, nodeAt(node).start, id);
    shape.scope = scope;
    shape.namespace = uri;
  }
  return shape.namespace;
}

/** Whether well-formed content with no elements is more than white space and comments. */
function holdsText(start: i32, end: i32): bool {
  let at = skipSpace(start);
  while (at < end && byteAt(at) === Byte.Less && byteAt(at + 2) === Byte.Minus) at = skipSpace(skipSection(at, end));
  return at < end;
}

function endTag(start: i32, end: i32, isEscaped: bool): i32 {
  if (state.open === Node.Document) fail(Fault.NoStartTag, start);
  const element = nodeAt(state.open);
  const shape = shapeAt(element.shape);
  let at = start + 2 + shape.length;
  if (at >= end || !shape.isAt(start + 2)) fail(Fault.WrongEndTag, start, element.shape);
  if (byteAt(at) !== Byte.Greater) {
    at = skipSpace(at);
    if (at >= end || byteAt(at) !== Byte.Greater) fail(Fault.WrongEndTag, start, element.shape);
  }
  const isLeaf = element.next === state.end;
  element.after = state.end;
  element.valueEnd = start - input.start;
  if (isLeaf && !shape.hasText && holdsText(input.start + element.valueStart, start)) shape.hasText = 1;
  if ((isEscaped || !isLeaf) && element.form !== Form.Nil) element.form = Form.EscapedText;
  state.closed = element.shape;
  state.open = element.parent;
  state.depth--;
  return at + 1;
}
