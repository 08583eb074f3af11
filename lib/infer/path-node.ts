import { makeStep, type Step } from '../path/path.ts';

const DOCUMENT = makeStep('self');

/** All the elements of a file that have the same path. Steps come from one `StepNamer`, so `===` compares them. */
export abstract class PathNode<T extends PathNode<T>> {
  count = 0;
  /** How many of its parents have one. */
  parents = 0;
  repeats = false;
  /** Of them all. */
  size = 0;
  readonly children = new Map<Step, T>();

  constructor(
    readonly parent?: T,
    /** From the parent. There are two for a value that is found by the key before it. */
    readonly steps: Step[] = [],
  ) {}

  protected abstract makeChild(step: Step): T;

  get step(): Step {
    return this.steps[0] ?? DOCUMENT;
  }

  /** Its local name. It is empty for the document, and for a step that takes any name. */
  get name(): string {
    return this.step.local ?? '';
  }

  /** The steps from the document. */
  get path(): Step[] {
    return [...(this.parent?.path ?? []), ...this.steps];
  }

  get depth(): number {
    return this.parent ? this.parent.depth + 1 : 0;
  }

  /** Adds it if it is new. */
  child(step: Step): T {
    let child = this.children.get(step);
    if (!child) {
      child = this.makeChild(step);
      this.children.set(step, child);
    }
    return child;
  }

  at(path: Step[]): T | undefined {
    return path.reduce<T | undefined>((node, step) => node?.children.get(step), this as unknown as T);
  }

  /** Whether it is `other`, or below it. */
  isWithin(other: PathNode<T>): boolean {
    return this === other || (this.parent?.isWithin(other) ?? false);
  }
}

export function childrenOf<T extends PathNode<T>>(node: T): T[] {
  return [...node.children.values()];
}

export function withDescendants<T extends PathNode<T>>(node: T): T[] {
  return [node, ...childrenOf(node).flatMap(withDescendants)];
}

/** Whether every other child is a key, as in a plist's `dict`. */
export function isPairs<T extends PathNode<T>>(node: T): boolean {
  const children = childrenOf(node).filter(({ count }) => count > 0);
  const keys = children.find(({ name }) => name === 'key');
  return (
    keys !== undefined && keys === children[0] && 2 * keys.count === children.reduce((sum, { count }) => sum + count, 0)
  );
}
