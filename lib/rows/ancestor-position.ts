import { Field, type Tree } from '../xml/tree.ts';

/** Computes `position(..)`: the position of a row's ancestor among its siblings of the same name, from 1. */
export class AncestorPosition {
  /** The last result. Rows come in document order, so counting continues from it, which avoids quadratic time. */
  private last = { attempt: -1, element: 0, position: 0 };

  constructor(
    private readonly tree: Tree,
    private readonly levels: number,
  ) {}

  /** Returns undefined if the ancestor is not inside the record, since the record's siblings are not in the tree. */
  of(row: number, record: number, attempt: number): number | undefined {
    const { tree, last } = this;
    const element = tree.ancestorOf(row, this.levels);
    if (element <= record) return undefined;

    const parent = tree.parentOf(element);
    const canResume =
      last.attempt === attempt &&
      last.element <= element &&
      tree.parentOf(last.element) === parent &&
      this.haveSameName(last.element, element);
    let position = canResume ? last.position : 1;
    for (
      let sibling = canResume ? last.element : tree.nodes[parent + Field.Next];
      sibling < element;
      sibling = tree.after(sibling)
    ) {
      if (this.haveSameName(sibling, element)) position++;
    }
    this.last = { attempt, element, position };
    return position;
  }

  private haveSameName(a: number, b: number): boolean {
    const { tree } = this;
    return tree.shapeOf(a).local === tree.shapeOf(b).local && tree.namespaceOf(a) === tree.namespaceOf(b);
  }
}
