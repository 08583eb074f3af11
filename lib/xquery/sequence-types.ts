// Reads node tests and types such as `xs:decimal?`, and fits values to them.
import type { Node } from 'slimdom';
import type { NodeTest } from './axes.ts';
import { cast, derivesFrom, isCastTarget, NCNAME } from './casts.ts';
import {
  type Atomic,
  asNumber,
  atomize,
  describe,
  fail,
  type Item,
  isAtomic,
  isNode,
  isUntyped,
  type Sequence,
} from './items.ts';
import { type QueryText, resolveName, XS } from './query-text.ts';
import { isElement, NodeType, nameOf } from './record-nodes.ts';

export interface SequenceType {
  written: string;
  matches(items: Sequence): boolean;
  /** The name of its items' type, if that is atomic. */
  atomic?: string | undefined;
}

const KINDS: Record<string, NodeType | undefined> = {
  node: undefined,
  text: NodeType.Text,
  comment: NodeType.Comment,
  'processing-instruction': NodeType.Instruction,
  element: NodeType.Element,
  attribute: NodeType.Attribute,
  'document-node': NodeType.Document,
};
export const KIND_NAMES = Object.keys(KINDS);
const ANY_LOCAL_NAME = new RegExp(`(?:${NCNAME}:|Q\\{[^{}]*\\})\\*`, 'uy');
const LOCAL_NAME = new RegExp(NCNAME, 'uy');

export function readNameTest(text: QueryText, type: NodeType): NodeTest {
  const { namespaces } = text.scope;
  const wildcard = text.match(ANY_LOCAL_NAME);
  let name: { uri?: string; local?: string | undefined } = {};
  if (wildcard) name = { uri: resolveName(wildcard, namespaces, '').uri };
  else if (text.take('*:')) name = { local: text.raw(LOCAL_NAME) ?? text.expected('a name') };
  else if (!text.take('*')) name = text.name(type === NodeType.Element ? namespaces[''] : '');
  const { uri, local } = name;
  const matches = (node: Node & { localName?: string; namespaceURI?: string | null }): boolean =>
    node.nodeType === type &&
    (local === undefined || node.localName === local) &&
    (uri === undefined || (node.namespaceURI ?? '') === uri);
  return { matches, local };
}

/** A test such as `text()`, if one comes next. */
export function readKindTest(text: QueryText): NodeTest | undefined {
  const kind = text.sees(LOCAL_NAME, '(') && KIND_NAMES.find((name) => text.take(name, '('));
  if (!kind) return undefined;
  const type = KINDS[kind];
  let test: NodeTest = { matches: (node) => type === undefined || node.nodeType === type };
  if (text.take(')')) return test;
  if (type === NodeType.Element || type === NodeType.Attribute) {
    test = readNameTest(text, type);
    if (text.take(',') && !readsUntyped(text, type)) test = { matches: () => false };
  } else if (type === NodeType.Instruction) {
    const target = text.string()?.trim() ?? text.name('').local;
    test = { matches: (node) => node.nodeType === type && nameOf(node)?.local === target };
  } else if (type === NodeType.Document) {
    const root = readKindTest(text) ?? text.expected('element()');
    test = { matches: (node) => node.nodeType === type && node.childNodes.filter(isElement).some(root.matches) };
  }
  text.expect(')');
  return test;
}

/** Reads the type in a test such as `element(a, xs:untyped)`, and says whether nodes that no schema has typed have it. */
function readsUntyped(text: QueryText, type: NodeType): boolean {
  const bases = type === NodeType.Element ? ['untyped'] : ['untypedAtomic', 'anyAtomicType', 'anySimpleType'];
  const { uri, local } = text.name(text.scope.namespaces['']);
  if (uri !== XS) fail('XPST0008', `There is no type ${local}.`);
  text.take('?');
  return local === 'anyType' || bases.includes(local);
}

export function readAtomicType(text: QueryText): string {
  const { uri, local } = text.name(text.scope.namespaces['']);
  const isKnown = uri === XS && (isCastTarget(local) || local === 'anyAtomicType');
  return isKnown ? local : fail('XPST0051', `There is no type ${local}.`);
}

export function readSequenceType(text: QueryText): SequenceType {
  const start = text.at;
  if (text.take('empty-sequence', '(', ')'))
    return { written: 'empty-sequence()', matches: ({ length }) => length === 0 };
  const { test, atomic } = readItemType(text);
  const occurrence = text.takeOneOf(['?', '*', '+']);
  const min = occurrence === '?' || occurrence === '*' ? 0 : 1;
  const max = occurrence === '+' || occurrence === '*' ? Number.POSITIVE_INFINITY : 1;
  const matches = (items: Sequence): boolean => items.length >= min && items.length <= max && items.every(test);
  return { written: text.source.slice(start, text.at).trim(), matches, atomic };
}

/** The type after `as`, if that comes next. */
export function readDeclaredType(text: QueryText): SequenceType | undefined {
  return text.take('as') ? readSequenceType(text) : undefined;
}

function readItemType(text: QueryText): { test: (item: Item) => boolean; atomic?: string } {
  const closed = <T>(type: T): T => {
    text.expect(')');
    return type;
  };
  const kind = readKindTest(text);
  if (kind) return { test: (item) => isNode(item) && kind.matches(item) };
  if (text.take('item', '(', ')')) return { test: () => true };
  if (text.take('function', '(', '*', ')')) return { test: (item) => !isNode(item) && !isAtomic(item) };
  if (text.take('array', '(')) {
    const member = closed(text.take('*') ? undefined : readSequenceType(text));
    return { test: (item) => item.kind === 'array' && (!member || item.members.every(member.matches)) };
  }
  if (text.take('map', '(')) {
    const types = closed(text.take('*') ? [] : text.list(() => readSequenceType(text)));
    const fits = ([key, value]: [Atomic, Sequence]): boolean =>
      types.every((type, at) => type.matches(at ? value : [key]));
    return { test: (item) => item.kind === 'map' && [...item.pairs.values()].every(fits) };
  }
  if (text.take('function', '(')) {
    const { length } = text.listUntil(')', () => readSequenceType(text));
    readDeclaredType(text);
    return { test: (item) => item.kind === 'function' && item.arity === length };
  }
  if (text.take('(')) return closed(readItemType(text));
  const atomic = readAtomicType(text);
  return { test: (item) => isAtomic(item) && derivesFrom(item.type, atomic), atomic };
}

export function checkType(items: Sequence, type: SequenceType | undefined, code = 'XPTY0004'): Sequence {
  if (!type || type.matches(items)) return items;
  const found = items.length === 1 ? describe(items[0]) : `${items.length} items`;
  return fail(code, `${type.written} was expected, not ${found}.`);
}

/** What a function does to its arguments and its result. */
export function coerce(items: Sequence, type: SequenceType | undefined): Sequence {
  const atomic = type?.atomic;
  return checkType(atomic ? atomize(items).map((value) => promote(value, atomic)) : items, type);
}

export function promote(value: Atomic, type: string): Atomic {
  if (derivesFrom(value.type, type)) return value;
  if (type === 'double' && value.kind === 'number') return asNumber(value.value, type);
  if (isUntyped(value)) return cast(value, type === 'double' ? 'numeric' : type);
  const widens = type === 'float' ? derivesFrom(value.type, 'decimal') : type === 'string' && value.type === 'anyURI';
  return widens ? cast(value, type) : value;
}
