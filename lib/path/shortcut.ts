import { hashOf } from '../xml/shapes.ts';
import { Field, type Tree } from '../xml/tree.ts';
import type { Path, Step } from './path.ts';
import { elementMatches, type Selector } from './select.ts';

/** What `Shortcut.only` returns when there is not exactly one node. */
export const enum Match {
  None = -1,
  /** Several nodes, or a path that has left the record. */
  Other = -2,
}

/** A fast path for simple paths, such as ../a/b/@c. It gives the same result as `Selector`, without node sets. */
export class Shortcut {
  static readonly NOT_APPLICABLE = -1;
  private readonly tree: Tree;
  private readonly childHashes: Int32Array;
  private readonly attributeHash: number;
  private count = 0;

  private constructor(
    private readonly selector: Selector,
    readonly ascent: number,
    readonly children: Step[],
    readonly attribute: string | null,
  ) {
    this.tree = selector.tree;
    this.childHashes = Int32Array.from(children, ({ local }) => hashOf(local ?? ''));
    this.attributeHash = hashOf(attribute ?? '');
  }

  static of(path: Path, selector: Selector): Shortcut | undefined {
    const [{ absolute, steps }] = path;
    if (path.length > 1 || absolute || steps.some(({ deep, predicates }) => deep || predicates.length > 0))
      return undefined;
    let ascent = 0;
    while (steps[ascent]?.axis === 'parent') ascent++;
    const last = steps.at(-1);
    const attribute = last?.axis === 'attribute' && last.uri === null ? last.local : null;
    const children = steps.slice(ascent, attribute === null ? undefined : -1);
    const isPlain = children.every(({ axis, local }) => axis === 'child' && local !== null);
    return isPlain ? new Shortcut(selector, ascent, children, attribute) : undefined;
  }

  /** Puts the matches in `selector.found` and returns their count, or NOT_APPLICABLE if the path leaves the record. */
  select(from: number): number {
    const start = this.ascend(from);
    if (start < this.selector.record) return Shortcut.NOT_APPLICABLE;
    this.count = 0;
    this.collect(start, 0);
    return this.count;
  }

  /** Returns the node if each step matches exactly one, and otherwise a `Match`. */
  only(from: number): number {
    let node = this.ascend(from);
    if (node < this.selector.record) return Match.Other;
    for (let level = 0; level < this.childHashes.length && node >= 0; level++) node = this.onlyChild(node, level);
    return this.attribute === null || node < 0 ? node : this.attributeOf(node);
  }

  private ascend(from: number): number {
    const { nodes } = this.tree;
    let node = from;
    for (let level = this.ascent; level > 0; level--) node = nodes[node + Field.Parent];
    return node;
  }

  private onlyChild(element: number, level: number): number {
    const { tree } = this;
    const { nodes } = tree;
    const hash = this.childHashes[level];
    const end = nodes[element + Field.After];
    let found: number = Match.None;
    for (let child = nodes[element + Field.Next]; child < end; child = nodes[child + Field.After]) {
      if (nodes[child + Field.LocalHash] !== hash || !elementMatches(tree, child, this.children[level])) continue;
      if (found >= 0) return Match.Other;
      found = child;
    }
    return found;
  }

  private attributeOf(element: number): number {
    const { tree, attributeHash } = this;
    const { nodes } = tree;
    const end = nodes[element + Field.Next];
    for (let node = element + Field.Width; node < end; node += Field.Width) {
      if (nodes[node + Field.LocalHash] === attributeHash && tree.shapeOf(node).name === this.attribute) return node;
    }
    return Match.None;
  }

  private collect(element: number, level: number): void {
    const { tree } = this;
    const { nodes } = tree;
    if (level === this.childHashes.length) {
      const node = this.attribute === null ? element : this.attributeOf(element);
      if (node >= 0) this.selector.found[this.count++] = node;
      return;
    }
    const hash = this.childHashes[level];
    const end = nodes[element + Field.After];
    for (let child = nodes[element + Field.Next]; child < end; child = nodes[child + Field.After]) {
      if (nodes[child + Field.LocalHash] === hash && elementMatches(tree, child, this.children[level]))
        this.collect(child, level + 1);
    }
  }
}
