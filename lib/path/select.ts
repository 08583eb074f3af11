import { Byte, Field, Form, Node, ReadState } from '../wasm/layout.ts';
import { startsWith } from '../xml/bytes.ts';
import type { Tree } from '../xml/tree.ts';
import type { Condition, NameTest, Path, Predicate, Step } from './path.ts';
import { goesToSiblings } from './path.ts';

/** The root element. If it is the record, there are no other records to reach into. */
const ROOT: number = Field.Width;

const NO_TEXT = Buffer.alloc(0);

export function elementMatches(tree: Tree, element: number, test: NameTest): boolean {
  const shape = tree.shapeOf(element);
  if (test.local !== null && test.local !== shape.local) return false;
  if (test.uri !== null) return tree.namespaceOf(element) === test.uri;
  if (test.local === null || shape.prefix === '') return true;
  const parent = tree.parentOf(element);
  return parent === Node.Document || tree.nodes[element + Field.Namespace] === tree.nodes[parent + Field.Namespace];
}

/** Whether steps down from the document lead to a node, by their names alone. */
export function isAt(tree: Tree, node: number, steps: Step[]): boolean {
  let element = node;
  for (let index = steps.length - 1; index >= 0; index--, element = tree.parentOf(element))
    if (element === Node.Document || !elementMatches(tree, element, steps[index])) return false;
  return element === Node.Document;
}

function attributeMatches(tree: Tree, attribute: number, test: NameTest): boolean {
  const shape = tree.shapeOf(attribute);
  if (test.uri === null) return test.local === null || test.local === shape.name;
  return (test.local === null || test.local === shape.local) && tree.namespaceOf(attribute) === test.uri;
}

/** Evaluates paths on a tree. Node sets are ranges of one shared stack, so evaluation allocates nothing. */
export class Selector {
  /** The result of the last `select`, in document order, from index 0. */
  readonly found: number[] = [];
  /** The current record. The others are not in the tree, so a path that leaves it must not come back into it. */
  record: number = Node.StillOpen;
  /** Set if a path entered the record from outside, or read an open ancestor's text. `select` clears it. */
  readsOtherRecords = false;
  /** Set if a path from outside the record has so much as matched its name. Only the caller clears it. */
  touchedRecord = false;
  private top = 0;
  private isOutside = false;
  /** Text nodes are made on demand, past the tree's end. */
  private nextText = 0;

  constructor(readonly tree: Tree) {}

  /** Returns how many nodes match. */
  select(path: Path, from: number): number {
    this.top = 0;
    this.nextText = this.tree.end;
    this.readsOtherRecords = false;
    for (const { absolute, steps } of path) {
      this.follow(steps, absolute ? Node.Document : from);
    }
    if (path.length > 1) this.sortSet(0);
    return this.top;
  }

  /** Whether a predicate other than a position holds for a node. */
  satisfies(node: number, predicate: Condition): boolean {
    this.top = 0;
    this.nextText = this.tree.end;
    return this.holds(node, predicate);
  }

  /** Pushes the nodes that the steps select onto the stack. */
  private follow(steps: Step[], from: number): void {
    const { found } = this;
    const base = this.top;
    found[this.top++] = from;
    const wasOutside = this.isOutside;
    this.isOutside = from < this.record;
    // After a //, one node of the set may contain another, so their children may be out of document order.
    let mayNest = false;
    for (const step of steps) {
      if (step.deep) this.addDescendants(base);
      const contextEnd = this.top;
      for (let index = base; index < contextEnd; index++) this.applyStep(step, found[index]);
      this.replaceSet(base, contextEnd);
      if (this.isOutside) this.checkStaysOutside(base);
      // An empty element on the way to a value needs no warning.
      if (goesToSiblings(step) || (step.axis === 'child' && step.local !== null))
        for (let index = base; index < this.top; index++) this.tree.markAs(found[index], ReadState.Visited);
      mayNest ||= step.deep;
      if (this.top - base > 1 && (mayNest || step.axis === 'parent' || goesToSiblings(step))) this.sortSet(base);
    }
    this.isOutside = wasOutside;
  }

  private replaceSet(base: number, resultStart: number): void {
    let to = base;
    for (let index = resultStart; index < this.top; index++) this.found[to++] = this.found[index];
    this.top = to;
  }

  private addDescendants(base: number): void {
    const { tree, found } = this;
    const contextEnd = this.top;
    let covered = -1;
    for (let index = base; index < contextEnd; index++) {
      const root = found[index];
      if (root < covered || !this.isElement(root)) continue;
      covered = tree.after(root);
      for (let element = root; element < covered; element = tree.nodes[element + Field.Next])
        found[this.top++] = element;
    }
    this.replaceSet(base, contextEnd);
  }

  isElement(node: number): boolean {
    return node < this.tree.end && !this.tree.shapeOf(node).isAttribute;
  }

  /** Whether a node is an ancestor of the record, or the document. Its text is not all in the tree. */
  isOpen(node: number): boolean {
    return this.isElement(node) && this.tree.nodes[node + Field.After] === Node.StillOpen;
  }

  private applyStep(step: Step, node: number): void {
    const { tree, found } = this;
    const { nodes } = tree;
    const first = this.top;
    if (step.axis === 'self') found[this.top++] = node;
    else if (step.axis === 'parent') {
      if (node === Node.Document) return;
      found[this.top++] = tree.parentOf(node);
      if (tree.parentOf(node) < this.record) this.isOutside = true;
    } else if (goesToSiblings(step)) this.addSiblings(step, node);
    else if (!this.isElement(node)) return;
    else if (step.axis === 'child') {
      const end = tree.after(node);
      for (let child = nodes[node + Field.Next]; child < end; child = nodes[child + Field.After]) {
        if (!elementMatches(tree, child, step)) continue;
        found[this.top++] = child;
        if (child === this.record) this.touchedRecord = true;
      }
    } else if (step.axis === 'attribute') {
      for (let attribute = node + Field.Width; attribute < nodes[node + Field.Next]; attribute += Field.Width) {
        if (attributeMatches(tree, attribute, step)) found[this.top++] = attribute;
      }
    } else this.addTexts(node);
    for (const predicate of step.predicates) this.filter(first, predicate);
  }

  /** The nearest comes first, which is how a position counts them. */
  private addSiblings(step: Step, node: number): void {
    const { tree, found } = this;
    if (node === Node.Document || (node < tree.end && !this.isElement(node))) return;
    const parent = tree.parentOf(node);
    const isForward = step.axis === 'following-sibling';
    // Earlier records are no longer among an open element's children, and later ones are not yet.
    if (parent !== Node.Document && this.isOpen(parent) && (!isForward || node === this.record || this.isOpen(node)))
      this.readsOtherRecords = true;

    const first = this.top;
    if (!step.isText && node < tree.end) {
      const [predicate] = step.predicates;
      const enough = predicate?.kind === 'position' ? first + predicate.position : Number.POSITIVE_INFINITY;
      for (
        let sibling = tree.siblingOf(node, isForward);
        sibling >= 0 && this.top < enough;
        sibling = tree.siblingOf(sibling, isForward)
      ) {
        if (!elementMatches(tree, sibling, step)) continue;
        found[this.top++] = sibling;
        if (sibling === this.record) this.touchedRecord = true;
      }
      return;
    }
    this.applyStep({ ...step, axis: step.isText ? 'text' : 'child', predicates: [] }, parent);
    const offsetOf = (each: number): number => tree.nodes[each + Field.Start];
    const siblings = found
      .slice(first, this.top)
      .filter((each) => (isForward ? offsetOf(each) > offsetOf(node) : offsetOf(each) < offsetOf(node)));
    this.top = first;
    for (const sibling of isForward ? siblings : siblings.reverse()) found[this.top++] = sibling;
  }

  private filter(first: number, predicate: Predicate): void {
    const { found } = this;
    let kept = first;
    for (let index = first, end = this.top; index < end; index++) {
      const node = found[index];
      const position = index - first + 1;
      const passes =
        predicate.kind !== 'position'
          ? this.holds(node, predicate)
          : // A later position may be another record, so keep this one for `checkStaysOutside` to find.
            position === predicate.position || (node === this.record && node !== ROOT && position < predicate.position);
      if (passes) found[kept++] = node;
    }
    this.top = kept;
  }

  private holds(node: number, predicate: Condition): boolean {
    if (predicate.kind !== 'match') {
      const holds = (operand: Condition): boolean => this.holds(node, operand);
      return predicate.kind === 'and'
        ? predicate.operands.every(holds)
        : predicate.operands.some(holds) === (predicate.kind === 'or');
    }
    const { tree, found } = this;
    const { top: base, nextText } = this;
    this.follow(predicate.steps, node);
    let holds = false;
    for (let index = base; index < this.top && !holds; index++) {
      tree.markAs(found[index], ReadState.Read);
      if (predicate.value === null) holds = true;
      else if (this.isOpen(found[index])) this.readsOtherRecords = true;
      else holds = tree.values.equals(found[index], predicate.value);
    }
    this.top = base;
    this.nextText = nextText;
    return holds;
  }

  /** As in XPath, CDATA joins the text around it, and a child, a comment or an instruction ends it. */
  private addTexts(element: number): void {
    const { tree } = this;
    if (this.isOpen(element)) {
      if (element !== Node.Document) this.readsOtherRecords = true;
      return;
    }
    const end = tree.nodes[element + Field.ValueEnd];
    let child = tree.nodes[element + Field.Next];
    let start = tree.nodes[element + Field.ValueStart];
    for (let at = start; at < end; ) {
      const { bytes } = tree;
      if (bytes[at] !== Byte.Less) at++;
      else if (startsWith(bytes, at, '<![CDATA[')) at = tree.endOfSection(at);
      else {
        const isSection = bytes[at + 1] === Byte.Bang || bytes[at + 1] === Byte.Question;
        this.addText(element, start, at);
        if (isSection) at = tree.endOfSection(at);
        else {
          at = tree.endOffset(child);
          child = tree.nodes[child + Field.After];
        }
        start = at;
      }
    }
    this.addText(element, start, end);
  }

  private addText(element: number, start: number, end: number): void {
    if (start === end) return;
    const { tree } = this;
    const node = this.nextText;
    this.nextText += Field.Width;
    tree.engine.exports.makeRoom(node, start);
    tree.nodes[node + Field.Shape] = tree.nodes[element + Field.Shape];
    tree.nodes[node + Field.Parent] = element;
    tree.nodes[node + Field.Start] = start;
    tree.nodes[node + Field.ValueStart] = start;
    tree.nodes[node + Field.ValueEnd] = end;
    tree.nodes[node + Field.Form] = Form.EscapedText;
    // Empty CDATA, or an empty entity, makes no text node.
    const mayBeEmpty = tree.bytes[start] === Byte.Less || tree.bytes[start] === Byte.Ampersand;
    if (!mayBeEmpty || !tree.values.equals(node, NO_TEXT)) this.found[this.top++] = node;
  }

  private checkStaysOutside(base: number): void {
    const { tree } = this;
    if (this.record === ROOT) return;
    for (let index = base; index < this.top; index++) {
      const node = this.found[index];
      if ((node < tree.end ? node : tree.parentOf(node)) >= this.record) this.readsOtherRecords = true;
    }
  }

  /** Sorts the top set into document order, without repeats. */
  private sortSet(base: number): void {
    const { tree, found } = this;
    const compare = (a: number, b: number): number => {
      if (a < tree.end && b < tree.end) return a - b;
      return tree.nodes[a + Field.Start] - tree.nodes[b + Field.Start];
    };
    let index = base + 1;
    while (index < this.top && compare(found[index - 1], found[index]) < 0) index++;
    if (index >= this.top) return;
    const sorted = found.slice(base, this.top).sort(compare);
    this.top = base;
    for (const node of sorted)
      if (this.top === base || compare(found[this.top - 1], node) !== 0) found[this.top++] = node;
  }
}
