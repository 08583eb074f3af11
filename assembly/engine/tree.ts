// The nodes that the scanner has found. lib/xml/tree.ts reads the same memory.
import { Fault, Field, Limit, State } from '../../lib/wasm/layout';
import * as host from './host';
import { Buffer } from './memory';

/** The same fields as `Field`, in the same order. */
@unmanaged
export class TreeNode {
  shape: i32;
  name: i32;
  namespace: i32;
  parent: i32;
  next: i32;
  after: i32;
  start: i32;
  valueStart: i32;
  valueEnd: i32;
  form: i32;
  scope: i32;
}

/** The same fields as `State`, in the same order. */
@unmanaged
export class ScannerState {
  end: i32;
  open: i32;
  depth: i32;
  maxDepth: i32;
  hasAttributeRules: i32;
  hasAliases: i32;
  predicts: i32;
  unpredicted: i32;
  closed: i32;
  isNew: i32;
}

export const state = changetype<ScannerState>(memory.data(4 * State.Width));
const nodes = changetype<Buffer>(memory.data(offsetof<Buffer>()));

export function stateAddress(): ScannerState {
  return state;
}

export function nodesBuffer(): Buffer {
  return nodes;
}

/** The result is good until the next `makeRoom`. */
export function nodeAt(node: i32): TreeNode {
  return changetype<TreeNode>(nodes.start + 4 * node);
}

export function hasRoom(node: i32): bool {
  return 4 * (node + Field.Width) <= nodes.length;
}

/** Makes sure that a node can be written. `offset` is for the error, if there are too many. */
export function makeRoom(node: i32, offset: i32): void {
  if (hasRoom(node)) return;
  if (node >= Limit.Nodes * Field.Width) host.fail(Fault.TooManyNodes, offset, 0);
  nodes.extend(1024 * 4 * Field.Width);
}
