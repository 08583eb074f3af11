// Equality and order of values, nodes and sequences.
import type { Node } from 'slimdom';
import { promotedType } from './arithmetic.ts';
import { instantOf } from './calendar.ts';
import { cast, decimalOf, numberOrNaN, primitiveOf, readNumber } from './casts.ts';
import {
  type Atomic,
  asBoolean,
  atomize,
  describe,
  fail,
  floatOf,
  type Item,
  isAtomic,
  isNode,
  isTrue,
  isUntyped,
  type Sequence,
  stringOf,
} from './items.ts';
import { attributesOf, childrenOf, isElement, NodeType, nameOf } from './record-nodes.ts';

export type Comparison = 'eq' | 'ne' | 'lt' | 'le' | 'gt' | 'ge';

const HOLDS: Record<Comparison, (order: number) => boolean> = {
  eq: (order) => order === 0,
  ne: (order) => order !== 0,
  lt: (order) => order < 0,
  le: (order) => order <= 0,
  gt: (order) => order > 0,
  ge: (order) => order >= 0,
};

export const isNotANumber = (item: Item): boolean => item.kind === 'number' && Number.isNaN(item.value);
const needsOrder = (comparison: Comparison): boolean => comparison !== 'eq' && comparison !== 'ne';

/** Text from the record takes the type of what it is compared with. */
export function compareValues(comparison: Comparison, left: Atomic, right: Atomic): boolean {
  const typed = (value: Atomic, { kind, type }: Atomic): Atomic => {
    if (!isUntyped(value) || kind === 'string') return value;
    return cast(value, kind === 'number' ? 'numeric' : kind === 'duration' ? type : primitiveOf(type));
  };
  const [a, b] = [typed(left, right), typed(right, left)];
  return HOLDS[comparison](needsOrder(comparison) ? orderOf(a, b) : (differenceOf(a, b) ?? cannotCompare(a, b)));
}

/** A general comparison, such as `=`, holds if it does for any pair. */
export function compareAny(comparison: Comparison, left: Sequence, right: Sequence): boolean {
  const others = atomize(right);
  return atomize(left).some((a) => others.some((b) => compareValues(comparison, a, b)));
}

/** XPath 1.0 converts where later versions fail, and orders texts as numbers. Texts that are no numbers stay texts here. */
export function compareAnyLoosely(comparison: Comparison, left: Sequence, right: Sequence): boolean {
  if ([left, right].some((side) => side.length === 1 && side[0].kind === 'boolean')) {
    // XPath 1.0 asks only whether a node is there. Nobody who writes `@on = true()` means that to hold for "false".
    const isBooleans = (side: Sequence): boolean =>
      side.length > 0 && side.every((item) => isNode(item) && /^\s*(?:true|false|0|1)\s*$/.test(stringOf(item)));
    if ([left, right].some(isBooleans)) return compareAny(comparison, left, right);
    return compareValues(comparison, asBoolean(isTrue(left)), asBoolean(isTrue(right)));
  }
  const isNumber = (value: Atomic): boolean =>
    value.kind === 'number' || (needsOrder(comparison) && value.kind === 'string' && !!readNumber(value.value));
  const others = atomize(right);
  return atomize(left).some((a) =>
    others.some((b) =>
      isNumber(a) || isNumber(b)
        ? compareValues(comparison, numberOrNaN(a), numberOrNaN(b))
        : compareValues(comparison, a, b),
    ),
  );
}

/** Negative, zero or positive. It is NaN if either value is. */
export function orderOf(a: Atomic, b: Atomic): number {
  const hasNoOrder =
    a.kind === 'QName' ||
    a.type.startsWith('g') ||
    (a.kind === 'duration' && (a.type === 'duration' || a.type !== b.type));
  return (hasNoOrder ? undefined : differenceOf(a, b)) ?? cannotCompare(a, b);
}

/** For sorting. No value comes first, or last if `emptyIsGreatest`, and NaN is next to it. */
export function sortOrder(a: Atomic | undefined, b: Atomic | undefined, emptyIsGreatest = false): number {
  const rank = (value: Atomic | undefined): number => (value === undefined ? 0 : isNotANumber(value) ? 1 : 2);
  if (a && b && rank(a) + rank(b) === 4) return orderOf(a, b);
  return emptyIsGreatest ? rank(b) - rank(a) : rank(a) - rank(b);
}

export function isEqual(a: Atomic, b: Atomic): boolean {
  return differenceOf(a, b) === 0;
}

/** A text that equal values share, for sets and maps. */
export function keyOf(atomic: Atomic): string {
  switch (atomic.kind) {
    case 'number':
      return `number ${decimalOf(atomic) ?? atomic.value}`;
    case 'moment':
      return `${primitiveOf(atomic.type)} ${instantOf(atomic.value)}`;
    case 'duration':
      return `duration ${atomic.value.months} ${atomic.value.seconds}`;
    case 'QName':
      return `QName ${atomic.value.local} ${atomic.value.uri}`;
    default:
      return `${atomic.kind === 'string' ? 'string' : atomic.type} ${stringOf(atomic)}`;
  }
}

export function isDeepEqual(left: Sequence, right: Sequence): boolean {
  return left.length === right.length && left.every((a, index) => isSameItem(a, right[index]));
}

function isSameItem(a: Item, b: Item): boolean {
  if (isNode(a) && isNode(b)) return isSameNode(a, b);
  if (isAtomic(a) && isAtomic(b)) return isEqual(a, b) || (isNotANumber(a) && isNotANumber(b));
  if (a.kind === 'array' && b.kind === 'array')
    return a.members.length === b.members.length && a.members.every((each, at) => isDeepEqual(each, b.members[at]));
  if (a.kind === 'function' || b.kind === 'function') fail('FOTY0015', 'Functions cannot be compared.');
  if (a.kind !== 'map' || b.kind !== 'map' || a.pairs.size !== b.pairs.size) return false;
  return [...a.pairs].every(([key, [, value]]) => b.pairs.has(key) && isDeepEqual(value, b.pairs.get(key)?.[1] ?? []));
}

function isSameNode(a: Node, b: Node): boolean {
  const [name, other] = [nameOf(a), nameOf(b)];
  if (a.nodeType !== b.nodeType || name?.local !== other?.local || name?.uri !== other?.uri) return false;
  const content = (node: Node): Node[] =>
    childrenOf(node).filter((child) => isElement(child) || child.nodeType === NodeType.Text);
  const [own, others] = [attributesOf(a), attributesOf(b)];
  return (
    a.nodeValue === b.nodeValue &&
    own.length === others.length &&
    own.every((attribute) => others.some((each) => isSameNode(attribute, each))) &&
    isDeepEqual(content(a), content(b))
  );
}

/** Zero for equal values, and undefined for types that cannot be compared. */
function differenceOf(a: Atomic, b: Atomic): number | undefined {
  if (a.kind === 'string' && b.kind === 'string') return compareCodePoints(a.value, b.value);
  if (a.kind === 'number' && b.kind === 'number') {
    if (typeof a.value !== 'number' && typeof b.value !== 'number') return a.value.compare(b.value);
    const [x, y] = [a, b].map(floatOf).map(promotedType(a, b) === 'float' ? Math.fround : Number);
    return x === y ? 0 : x - y;
  }
  if (primitiveOf(a.type) !== primitiveOf(b.type)) return undefined;
  if (a.kind === 'moment' && b.kind === 'moment') return instantOf(a.value).compare(instantOf(b.value));
  if (a.kind === 'duration' && b.kind === 'duration')
    return a.value.months - b.value.months || a.value.seconds.compare(b.value.seconds);
  if (a.kind === 'binary' && b.kind === 'binary') return a.value.compare(b.value);
  return a.kind === 'boolean' ? Number(a.value) - Number(b.value) : Number(keyOf(a) !== keyOf(b));
}

/** JavaScript's `<` compares UTF-16 units, which puts an emoji before U+FFFD. */
function compareCodePoints(a: string, b: string): number {
  if (a === b) return 0;
  let at = 0;
  while (a[at] === b[at]) at++;
  return (a.codePointAt(at) ?? -1) - (b.codePointAt(at) ?? -1);
}

function cannotCompare(a: Atomic, b: Atomic): never {
  return fail('XPTY0004', `${describe(a)} cannot be compared with ${describe(b)}.`);
}
