// The syntax tree of a parsed path.
export interface NameTest {
  /** null for `*`. */
  local: string | null;
  /** null for a name without a prefix. */
  uri: string | null;
}

export type Predicate =
  | { kind: 'position'; position: number }
  /** True if `steps` match a node. If `value` is given, the node must have that value. */
  | { kind: 'match'; steps: Step[]; value: Buffer | null };

export type Axis = 'child' | 'attribute' | 'text' | 'parent' | 'self';

export interface Step extends NameTest {
  axis: Axis;
  /** The step follows `//`. */
  deep: boolean;
  predicates: Predicate[];
}

export interface Branch {
  absolute: boolean;
  steps: Step[];
}

/** The branches of a union. */
export type Path = Branch[];

export type Expression =
  | { kind: 'value' | 'local-name' | 'count'; path: Path }
  | { kind: 'position' | 'record-number'; path?: undefined }
  | { kind: 'ancestor-position'; levels: number; path?: undefined };

export function makeStep(axis: Axis, deep = false, { local, uri }: NameTest = { local: null, uri: null }): Step {
  return { axis, deep, local, uri, predicates: [] };
}

/** Whether a step has a predicate on the element's content, so that its start tag is not enough to match it. */
export function looksInside(step: Step): boolean {
  return step.predicates.some((predicate) => predicate.kind === 'match' && predicate.steps[0].axis !== 'attribute');
}
