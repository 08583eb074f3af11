// The steps of a path, and its predicates.
import type { Node } from 'slimdom';
import { isEqual } from './comparisons.ts';
import { type Environment, type Evaluate, focusOn, itemOf, placeOf } from './dynamic-context.ts';
import { asInteger, collect, fail, type Item, isNode, isTrue, nodeOf } from './items.ts';
import {
  ancestorsOf,
  attributesOf,
  childrenOf,
  descendantsOf,
  elementsNamed,
  groupBy,
  inDocumentOrder,
  isAttribute,
  isInRecord,
  lacksSiblings,
  leaveRecord,
  NodeType,
  OutsideError,
  parentOf,
  positionOf,
  recordBelow,
  rootOf,
} from './record-nodes.ts';

export interface NodeTest {
  matches(node: Node): boolean;
  /** The local name of the elements or attributes that it matches, if they have only one. */
  local?: string | undefined;
}

export interface Step {
  axis: string;
  test: NodeTest;
  predicates: Evaluate[];
  /** It follows `//`. Only for the child and attribute axes. */
  isDeep: boolean;
  /** If this many of its predicates leave a node in the record, the nodes beyond do not matter. So for `preceding::a[1]`. */
  settledAfter?: number | undefined;
  /** A predicate calls `last()`, so the nearest nodes settle nothing. */
  needsAll?: boolean;
  /** In a pattern a step only leads to the record's nodes, so it does not matter what else the file has. */
  inPattern?: 'inner' | 'last' | undefined;
  /** In a pattern, the steps that follow it. */
  rest?: Evaluate;
}

/** The expressions that are one step and no more. */
const STEPS = new WeakMap<Evaluate, Step>();
/** The steps of the expressions that have several. */
const PATHS = new WeakMap<Evaluate, Evaluate[]>();

function siblingsOf(node: Node, side: 'nextSibling' | 'previousSibling'): Node[] {
  if (lacksSiblings(node)) leaveRecord('the siblings of', node);
  const siblings: Node[] = [];
  for (let each = node[side]; each; each = each[side]) siblings.push(each);
  return siblings;
}

/** The nodes before or after one, without its ancestors and descendants. */
function beside(node: Node, side: -1 | 1): Node[] {
  const related = new Set(side < 0 ? ancestorsOf(node) : descendantsOf(node));
  const isBeside = (each: Node): boolean => side * (positionOf(each) - positionOf(node)) > 0 && !related.has(each);
  return descendantsOf(rootOf(node)).filter(isBeside);
}

/** Each gives the nearest node first. */
export const AXES: Record<string, (node: Node, test: NodeTest) => Node[]> = {
  self: (node) => [node],
  child: (node) => node.childNodes,
  attribute: (node, test) => attributesOf(node, test.matches),
  descendant: (node) => descendantsOf(node),
  'descendant-or-self': (node) => descendantsOf(node, [node]),
  'following-sibling': (node) => siblingsOf(node, 'nextSibling'),
  following: (node) => beside(node, 1),
  parent: (node) => [parentOf(node)].filter((parent) => parent !== null),
  ancestor: ancestorsOf,
  'ancestor-or-self': (node) => [node, ...ancestorsOf(node)],
  'preceding-sibling': (node) => siblingsOf(node, 'previousSibling'),
  preceding: (node) => beside(node, -1).reverse(),
};

export function axisStep(step: Step): Evaluate {
  const { axis, predicates, isDeep, inPattern, settledAfter } = step;
  const isReverse = /^(?:ancestor|preceding)/.test(axis);
  const goesDown = isDeep || axis === 'child' || axis.startsWith('descendant');
  const mayLeave = axis === 'preceding' || axis === 'following';
  const evaluate: Evaluate = (env) => {
    const from = nodeOf(itemOf(env));
    let nodes = goesDown && recordBelow(from) ? fromOutside(step, from, env) : candidates(step, from);
    // With `/*/header`, the file's root may have been meant.
    if (env.run.anyRoot === 'used' && (goesDown || axis === 'attribute') && recordBelow(from.parentNode) === from)
      noteSearch(step, nodes, env);
    if (inPattern === 'last') nodes = nodes.filter(isInRecord);
    if (settledAfter !== undefined && (mayLeave || axis.startsWith('ancestor'))) {
      const inside = filter(nodes.filter(isInRecord), predicates.slice(0, settledAfter), env);
      if (inside.length > 0) return inDocumentOrder(filter(inside, predicates.slice(settledAfter), env));
    }
    if (predicates.length > 0) {
      const isRoot = axis === 'child' && !isDeep && from.nodeType === NodeType.Document && env.run.anyRoot === 'used';
      const chosen = (group: Node[]): Node[] => {
        try {
          return filter(group, predicates, env, goesDown && !isRoot && group.some(lacksSiblings));
        } catch (error) {
          // For the context `*[who]/line`, it does not matter whether an ancestor of the record has a `who`.
          if (error instanceof OutsideError && group.every((node) => step.rest?.(focusOn(env, node)).length === 0))
            return [];
          throw error;
        }
      };
      nodes = isDeep ? inDocumentOrder(collect(byParent(nodes), chosen)) : chosen(nodes);
    }
    const record = mayLeave && recordBelow(rootOf(from));
    if (record) {
      if (!env.run.onCutShort || step.test.matches(record)) leaveRecord(`the nodes ${axis}`, from);
      env.run.onCutShort();
    }
    return isReverse ? nodes.toReversed() : nodes;
  };
  STEPS.set(evaluate, step);
  return evaluate;
}

/** For a use that needs only the `first` node of an expression, its `last`, or `any`. The record may have that one. */
export function needingOnly(which: 'first' | 'last' | 'any', evaluate: Evaluate): Evaluate {
  const steps = PATHS.get(evaluate);
  if (steps) return steps.with(-1, needingOnly(which, steps[steps.length - 1])).reduce(path);
  const step = STEPS.get(evaluate);
  if (!step || step.needsAll || step.settledAfter !== undefined) return evaluate;
  const nearest = step.axis === 'following' ? 'first' : 'last';
  return which === 'any' || which === nearest ? axisStep({ ...step, settledAfter: step.predicates.length }) : evaluate;
}

/** Joins the steps of a path. */
export function pathOf([first, ...others]: Evaluate[]): Evaluate {
  for (const [index, each] of others.slice(0, -1).entries()) {
    const step = STEPS.get(each);
    if (step?.inPattern) step.rest = others.slice(index + 1).reduce(path);
  }
  const whole = others.reduce(path, first);
  if (others.length > 0) PATHS.set(whole, [first, ...others]);
  return whole;
}

function candidates({ axis, test, isDeep }: Step, from: Node): Node[] {
  if (!isDeep) return AXES[axis](from, test).filter(test.matches);
  if (axis === 'child')
    return (
      test.local && from.nodeType === NodeType.Document ? elementsNamed(test.local, from) : descendantsOf(from)
    ).filter(test.matches);
  const owners = descendantsOf(from, [from]);
  return collect(test.local ? owners : owners.filter(isInRecord), (node) => attributesOf(node, test.matches));
}

/** Steps down from the document or from one of the record's ancestors. */
function fromOutside(step: Step, from: Node, env: Environment): Node[] {
  const { axis, test, isDeep, inPattern } = step;
  const record = recordBelow(from) as Node;
  const isDocument = from.nodeType === NodeType.Document;
  const nodes = candidates(step, from);
  // Queries and rules that were written for the record as a whole document start with its name.
  if (isDocument && axis === 'child' && !isDeep) {
    if (test.local) return nodes.length > 0 ? nodes : [record].filter(test.matches);
    if (!env.run.anyRoot) return nodes;
    env.run.anyRoot = 'used';
    return [record].filter(test.matches);
  }
  if (inPattern) return nodes;
  if (!isDocument) return childrenOf(from);
  if (test.local === undefined) return nodes.filter(isInRecord);
  if (nodes.includes(record)) leaveRecord('the other records named', record);
  noteSearch(step, nodes, env);
  return nodes;
}

function noteSearch({ axis, test }: Step, found: Node[], { run }: Environment): void {
  if (test.local) run.onSearch(axis === 'attribute' ? `@${test.local}` : test.local, found.length > 0);
}

function byParent(nodes: Node[]): Node[][] {
  return [...groupBy(nodes, (node) => (isAttribute(node) ? node.ownerElement : node.parentNode)).values()];
}

/** `isPartial` says that the file has more such items, so that their positions are not known. */
export function filter<T extends Item>(items: T[], predicates: Evaluate[], env: Environment, isPartial = false): T[] {
  return predicates.reduce(
    (kept, predicate) =>
      kept.filter((item, index) => {
        const focus = isPartial ? focusOn(env, item, 0, 0) : focusOn(env, item, index + 1, kept.length);
        const result = predicate(focus);
        const [first] = result;
        if (result.length !== 1 || first.kind !== 'number') return isTrue(result);
        return isEqual(first, asInteger(placeOf(focus, 'position')));
      }),
    items,
  );
}

/** The `!` operator. */
export function mapEach(left: Evaluate, right: Evaluate): Evaluate {
  return (env) => {
    const items = left(env);
    return collect(items, (item, index) => right(focusOn(env, item, index + 1, items.length)));
  };
}

/** The `/` operator. */
export function path(left: Evaluate, right: Evaluate): Evaluate {
  const results = mapEach((env) => left(env).map(nodeOf), right);
  return (env) => {
    const items = results(env);
    if (items.every(isNode)) return inDocumentOrder(items);
    return items.some(isNode) ? fail('XPTY0018', 'A path gives both nodes and values.') : items;
  };
}

export function documentRoot(env: Environment): Node[] {
  const root = rootOf(nodeOf(itemOf(env)));
  return root.nodeType === NodeType.Document ? [root] : fail('XPDY0050', 'A node that the query made has no document.');
}
