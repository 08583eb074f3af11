// The syntax tree of a parsed path.
export interface NameTest {
  /** null for `*`. */
  local: string | null;
  /** null for a name without a prefix. */
  uri: string | null;
}

/** True if `steps` match a node. If `value` is given, the node must have that value. */
export interface Test {
  kind: 'match';
  steps: Step[];
  value: Buffer | null;
}

export type Condition = Test | { kind: 'not' | 'and' | 'or'; operands: Condition[] };

export type Predicate = Condition | { kind: 'position'; position: number };

export type Axis = 'child' | 'attribute' | 'text' | 'parent' | 'self' | 'following-sibling' | 'preceding-sibling';

export interface Step extends NameTest {
  axis: Axis;
  /** The step follows `//`. */
  deep: boolean;
  /** A step to siblings that selects their text nodes, not elements. */
  isText?: boolean;
  predicates: Predicate[];
}

export interface Branch {
  absolute: boolean;
  steps: Step[];
}

/** The branches of a union. */
export type Path = Branch[];

export type Expression =
  | { kind: 'value' | 'local-name' | 'count'; path: Path /** As in `(a | b)[1]`. */; isFirst?: boolean }
  | { kind: 'position' | 'record-number' | 'record-id'; path?: undefined }
  | { kind: 'origin'; part: 'file' | 'entry'; path?: undefined }
  | { kind: 'ancestor-position' | 'outer-id'; levels: number; path?: undefined };

export function makeStep(axis: Axis, deep = false, { local, uri }: NameTest = { local: null, uri: null }): Step {
  return { axis, deep, local, uri, predicates: [] };
}

/** Whether a step has a predicate on the element's content, so that its start tag is not enough to match it. */
export function looksInside(step: Step): boolean {
  return testsIn(step.predicates).some(({ steps }) => steps[0]?.axis !== 'attribute');
}

export function testsIn(predicates: Predicate[]): Test[] {
  return predicates.flatMap((predicate) =>
    predicate.kind === 'position' ? [] : predicate.kind === 'match' ? [predicate] : testsIn(predicate.operands),
  );
}

/** An attribute that no file has, for a column that must exist and has nothing to read. */
export const NOWHERE = 'not-in-the-file';

/** `[not(*)]` */
export const IS_LEAF: Predicate = {
  kind: 'not',
  operands: [{ kind: 'match', steps: [makeStep('child')], value: null }],
};

export function goesToSiblings({ axis }: Step): boolean {
  return axis === 'following-sibling' || axis === 'preceding-sibling';
}
