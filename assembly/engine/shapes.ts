// A hash table of shapes. A shape is one distinct path from the root, such as /a/b/@c.
import { ReadState, Result, ShapeFlag } from '../../lib/wasm/layout';
import { firstBytes, hashOf, haveSameBytes, isSame } from './bytes';
import * as host from './host';
import { Buffer } from './memory';

@unmanaged
export class Shape {
  /** The first 16 bytes of the name. */
  head: v128;
  /** For an attribute: the number of the last tag that had it. This detects a repeat in constant time. */
  lastTag: i64;
  /** Twice the parent's id, plus 1 for an attribute. */
  owner: i32;
  length: i32;
  /** Where the whole name is in `names`. */
  nameAt: i32;
  slot: i32;
  /** The next shape in the same slot, or 0. */
  next: i32;
  flags: i32;
  name: i32;
  /** The scope in which its prefix was last looked up, and the answer. */
  scope: i32;
  namespace: i32;
  readState: i32;
  hasText: i32;
  /** The first pieces of two lists: those that have followed its start tag, and its end. */
  firstInside: i32;
  firstAfter: i32;

  isAt(at: i32): bool {
    if (this.length <= 16) return isSame(firstBytes(at, this.length), this.head);
    return haveSameBytes(at, names.start + this.nameAt, this.length);
  }
}

const SLOT_BITS: i32 = 14;
const NO_SCOPE: i32 = -1;
const slots = i32(memory.data(4 << SLOT_BITS));
const shapes = changetype<Buffer>(memory.data(offsetof<Buffer>()));
const names = changetype<Buffer>(memory.data(offsetof<Buffer>()));

/** The result is good until the next shape is added. */
export function shapeAt(id: i32): Shape {
  return changetype<Shape>(shapes.start + id * i32(offsetof<Shape>()));
}

export function shapeCount(): i32 {
  return shapes.length / i32(offsetof<Shape>());
}

/** Returns the id of a child's or an attribute's shape, or `BadName`. */
export function findShape(parent: i32, isAttribute: bool, name: i32, length: i32): i32 {
  const owner = 2 * parent + i32(isAttribute);
  const head = firstBytes(name, min(length, 16));
  const slot = slots + 4 * i32(hashOf(owner, name, length) >>> (64 - SLOT_BITS));
  for (let id = load<i32>(slot); id !== 0; ) {
    const shape = shapeAt(id);
    if (
      shape.owner === owner &&
      shape.length === length &&
      isSame(shape.head, head) &&
      (length <= 16 || haveSameBytes(name, names.start + shape.nameAt, length))
    )
      return id;
    id = shape.next;
  }
  return addShape(owner, slot, name, length);
}

function addShape(owner: i32, slot: i32, name: i32, length: i32): i32 {
  const flags = host.addShape(owner >> 1, bool(owner & 1), name, length);
  if (flags === Result.BadName) return Result.BadName;
  const id = shapeCount();
  const shape = changetype<Shape>(shapes.extend(offsetof<Shape>()));
  shape.head = firstBytes(name, min(length, 16));
  shape.owner = owner;
  shape.length = length;
  shape.nameAt = names.length;
  shape.slot = slot;
  shape.next = load<i32>(slot);
  shape.flags = flags & ((1 << ShapeFlag.Bits) - 1);
  shape.name = flags >> ShapeFlag.Bits;
  shape.lastTag = -1;
  shape.scope = NO_SCOPE;
  shape.readState = ReadState.Unread;
  shape.hasText = 0;
  shape.firstInside = 0;
  shape.firstAfter = 0;
  names.append(name, length);
  store<i32>(slot, id);
  return id;
}

/** Forgets all but the first `count` shapes, and what the rest know of scopes. Shape 0 is the document. */
export function keepShapes(count: i32): void {
  if (shapes.length === 0) shapes.extend(offsetof<Shape>());
  for (let id = shapeCount() - 1; id > 0; id--) {
    const shape = shapeAt(id);
    shape.scope = NO_SCOPE;
    if (id < count) continue;
    store<i32>(shape.slot, shape.next);
    names.length = shape.nameAt;
    shapes.length -= offsetof<Shape>();
  }
}

export function markShape(id: i32, readState: i32): void {
  const shape = shapeAt(id);
  if (shape.readState < readState) shape.readState = readState;
}

export function readStateOf(id: i32): i32 {
  return shapeAt(id).readState;
}

export function hasText(id: i32): bool {
  return shapeAt(id).hasText !== 0;
}
