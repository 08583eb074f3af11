import { Field } from '../wasm/layout.ts';
import type { Tree } from '../xml/tree.ts';

/** Computes `position(..)`: the position of a row's ancestor among its siblings of the same name, from 1. */
export class AncestorPosition {
  /** The positions found so far in one attempt at a record. All of a parent's children are numbered at once. */
  private readonly positions = new Map<number, number>();
  private attempt = -1;

  constructor(
    private readonly tree: Tree,
    private readonly levels: number,
  ) {}

  /** Returns undefined if the ancestor is not inside the record, since the record's siblings are not in the tree. */
  of(row: number, record: number, attempt: number): number | undefined {
    const { tree, positions } = this;
    const element = tree.ancestorOf(row, this.levels);
    if (element <= record) return undefined;
    if (attempt !== this.attempt) positions.clear();
    this.attempt = attempt;
    if (!positions.has(element)) this.numberChildren(tree.parentOf(element));
    return positions.get(element);
  }

  private numberChildren(parent: number): void {
    const { tree } = this;
    const counts = new Map<string, number>();
    for (let child = tree.nodes[parent + Field.Next]; child < tree.after(parent); child = tree.after(child)) {
      const namespace = tree.nodes[child + Field.Namespace];
      const { local } = tree.shapeOf(child);
      const name = namespace === 0 ? local : `${namespace} ${local}`;
      const position = (counts.get(name) ?? 0) + 1;
      counts.set(name, position);
      this.positions.set(child, position);
    }
  }
}
