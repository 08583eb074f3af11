// Evaluates simple paths, such as a/b/@c. The paths that start from one element form a tree of steps, so one walk over
// the element finds the matches of them all, however many columns there are.
import { Field, Node, ReadState, Result, ShapeFlag } from '../../lib/wasm/layout';
import { allocate, Buffer } from './memory';
import { markShape, shapeAt } from './shapes';
import { nodeAt, TreeNode } from './tree';

@unmanaged
export class Step {
  /** Zero for the start of the paths. */
  parent: i32;
  /** Twice the name's id, plus 1 for an attribute. */
  test: i32;
  namespace: i32;
  /** The next step in the same slot. */
  next: i32;
  hasAttributeSteps: bool;
  hasChildSteps: bool;
  /** The number of the last walk in which it matched. The fields below are about that walk. */
  walk: i64;
  count: i32;
  first: i32;
  /** The offset in `laterMatches` of the last match. Each item is a node, and the offset of the item before it. */
  last: i32;
}

const SLOTS: i32 = 1 << 13;
const slots = i32(memory.data(4 * SLOTS));
const laterMatches = changetype<Buffer>(memory.data(offsetof<Buffer>()));
let walks: i64 = 0;

function slotOf(parent: Step, test: i32): i32 {
  return slots + 4 * (((changetype<i32>(parent) >> 4) * 41 + test) & (SLOTS - 1));
}

export function newStart(): Step {
  return changetype<Step>(allocate(offsetof<Step>()));
}

/** Returns the step, which is shared with any path that has it already. */
export function addStep(parent: Step, name: i32, isAttribute: bool, uri: i32): Step {
  const test = 2 * name + i32(isAttribute);
  const slot = slotOf(parent, test);
  for (let step = load<Step>(slot); changetype<i32>(step) !== 0; step = changetype<Step>(step.next))
    if (step.parent === changetype<i32>(parent) && step.test === test && step.namespace === uri) return step;
  const step = newStart();
  step.parent = changetype<i32>(parent);
  step.test = test;
  step.namespace = uri;
  step.next = load<i32>(slot);
  store<Step>(slot, step);
  if (isAttribute) parent.hasAttributeSteps = true;
  else parent.hasChildSteps = true;
  return step;
}

/** Forgets the matches of all earlier walks. */
export function forgetMatches(): void {
  laterMatches.length = 0;
}

export function walkFrom(start: Step, element: i32): void {
  walks++;
  start.walk = walks;
  start.count = 1;
  start.first = element;
  visit(start, element, walks);
}

/** How many nodes a step matched in the last walk from its start. */
export function matchCount(start: Step, step: Step): i32 {
  return step.walk === start.walk ? step.count : 0;
}

/** Appends the matches of a step that has some, in document order. */
export function listMatches(step: Step, out: Buffer): void {
  const list = out.extend(4 * step.count);
  store<i32>(list, step.first);
  for (let index = step.count - 1, item = step.last; index > 0; index--) {
    store<i32>(list + 4 * index, load<i32>(laterMatches.start + item));
    item = load<i32>(laterMatches.start + item, 4);
  }
}

function visit(from: Step, element: i32, walk: i64): void {
  const parent = nodeAt(element);
  if (from.hasAttributeSteps)
    for (let node = element + Field.Width; node < parent.next; node += Field.Width)
      tryNode(from, node, 1, parent, walk);
  // An empty element on the way to a value needs no warning.
  if ((from.hasChildSteps || from.hasAttributeSteps) && parent.next === parent.after)
    markShape(parent.shape, ReadState.Visited);
  if (from.hasChildSteps)
    for (let node = parent.next; node < parent.after; node = nodeAt(node).after) tryNode(from, node, 0, parent, walk);
}

function tryNode(from: Step, node: i32, isAttribute: i32, parent: TreeNode, walk: i64): void {
  const fields = nodeAt(node);
  const test = 2 * fields.name + isAttribute;
  for (let step = load<Step>(slotOf(from, test)); changetype<i32>(step) !== 0; step = changetype<Step>(step.next)) {
    if ((step.parent ^ changetype<i32>(from)) | (step.test ^ test)) continue;
    if (step.namespace !== fields.namespace) {
      if (isAttribute || step.namespace !== Result.AnyNamespace) continue;
      if (!takesPlainName(fields, parent)) continue;
    }
    if (step.walk !== walk) {
      step.walk = walk;
      step.count = 1;
      step.first = node;
    } else addLaterMatch(step, node);
    // An attribute's step names its namespace, so no other can match.
    if (isAttribute) return;
    if (i32(step.hasAttributeSteps) | i32(step.hasChildSteps)) visit(step, node, walk);
  }
}

/** Whether a name without a prefix matches the element, as `elementMatches` decides it. */
function takesPlainName(element: TreeNode, parent: TreeNode): bool {
  return (
    element.namespace === parent.namespace ||
    !(shapeAt(element.shape).flags & ShapeFlag.Prefixed) ||
    element.parent === Node.Document
  );
}

function addLaterMatch(step: Step, node: i32): void {
  const item = laterMatches.extend(8);
  store<i32>(item, node);
  store<i32>(item, step.last, 4);
  step.last = item - laterMatches.start;
  step.count++;
}
