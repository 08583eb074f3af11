// The built-in functions on nodes and their names.
import type { Element, Node } from 'slimdom';
import { quote } from '../text.ts';
import { escapeText } from '../xml/markup.ts';
import { QNAME } from './casts.ts';
import { serialize } from './constructors.ts';
import {
  type Atomic,
  asQName,
  asString,
  collect,
  fail,
  flatten,
  isNode,
  lexicalName,
  nodeOf,
  type QName,
  stringOf,
} from './items.ts';
import { FN, PREDECLARED, resolveName } from './query-text.ts';
import {
  ancestorsOf,
  attributesOf,
  childrenOf,
  descendantsOf,
  inDocumentOrder,
  isAttribute,
  isElement,
  isInRecord,
  lacksSiblings,
  leaveRecord,
  NodeType,
  nameOf,
  positionOf,
  recordBelow,
  rootOf,
} from './record-nodes.ts';
import { type Builtin, define, items, type Library, node, type Parameter, text, typed, values } from './signatures.ts';
import { words } from './text-functions.ts';

const nodes: Parameter<Node[]> = (argument) => inDocumentOrder(argument.map(nodeOf));
const wordsIn = (lists: Atomic[]): string[] => lists.map(stringOf).flatMap(words);
const qName = typed<'QName'>('QName');
const partOfName = (part: (name: QName) => string, type = 'string'): Builtin =>
  define(
    [node],
    (found) => {
      const name = found && nameOf(found);
      return asString(name ? part(name) : '', type);
    },
    { implied: 'item' },
  );

export const NODE_FUNCTIONS: Library = {
  name: partOfName(lexicalName),
  'local-name': partOfName(({ local }) => local),
  'namespace-uri': partOfName(({ uri }) => uri, 'anyURI'),
  'node-name': define(
    [node],
    (found) => {
      const name = found && nameOf(found);
      return name && asQName(name);
    },
    { implied: 'item' },
  ),
  root: define([node], (found) => found && rootOf(found), { implied: 'item' }),
  'has-children': define([node], (found) => found !== undefined && childrenOf(found).length > 0, { implied: 'item' }),
  'generate-id': define([node], (found) => (found ? `id${positionOf(found)}` : ''), { implied: 'item' }),
  path: define([node], (found) => found && pathOf(found), { implied: 'item' }),
  lang: define(
    [text, node],
    (wanted, found) => `${found && languageOf(found)}-`.toLowerCase().startsWith(`${wanted.toLowerCase()}-`),
    { implied: 'item' },
  ),
  id: define([values, node], (lists, from) => from && elementsWithIds(wordsIn(lists), from), { implied: 'item' }),
  idref: define(
    [values, node],
    (lists, from) => {
      const ids = wordsIn(lists);
      return elementsAround(from).filter((each) =>
        words(each.getAttribute('idref') ?? '').some((id) => ids.includes(id)),
      );
    },
    { implied: 'item' },
  ),
  innermost: define([nodes], (all) => {
    const ancestors = new Set(collect(all, ancestorsOf));
    return all.filter((each) => !ancestors.has(each));
  }),
  outermost: define([nodes], (all) => {
    const given = new Set(all);
    return all.filter((each) => !ancestorsOf(each).some((ancestor) => given.has(ancestor)));
  }),
  serialize: define([items], (found) =>
    flatten(found)
      .map((each, at, all) =>
        isNode(each) ? serialize(each) : `${at > 0 && !isNode(all[at - 1]) ? ' ' : ''}${escapeText(stringOf(each))}`,
      )
      .join(''),
  ),
  QName: define([text, text], (uri, name) =>
    QNAME.test(name)
      ? asQName(resolveName(name, { [name.split(':')[0]]: uri }, uri))
      : fail('FOCA0002', `${quote(name)} is not a name.`),
  ),
  'prefix-from-QName': define([qName], (name) => name?.value.prefix || undefined),
  'local-name-from-QName': define([qName], (name) => name?.value.local),
  'namespace-uri-from-QName': define([qName], (name) => name && asString(name.value.uri, 'anyURI')),
};

function elementsAround(from: Node | undefined): Element[] {
  return from ? descendantsOf(rootOf(from)).filter(isElement).filter(isInRecord) : [];
}

/** With no DTD to say which attributes are ids, `id` counts as well as `xml:id`. */
function elementsWithIds(ids: string[], from: Node): Node[] {
  const elements = elementsAround(from);
  const withId = (id: string): Node[] => {
    const found = elements.find((each) => ['id', 'xml:id'].some((name) => each.getAttribute(name)?.trim() === id));
    if (!found && recordBelow(rootOf(from))) leaveRecord(`the id ${quote(id)} in the rest of`, rootOf(from));
    return found ? [found] : [];
  };
  return inDocumentOrder(ids.flatMap(withId));
}

function languageOf(start: Node): string {
  for (const each of [start, ...ancestorsOf(start)]) {
    const [found] = attributesOf(each, (name) => name.namespaceURI === PREDECLARED.xml && name.localName === 'lang');
    if (found) return found.value;
  }
  return ' ';
}

function pathOf(end: Node): string {
  const [root, ...below] = [end, ...ancestorsOf(end)].reverse();
  const steps = below.map((each) => {
    if (lacksSiblings(each)) leaveRecord('the position of', each);
    const test = testFor(each);
    const earlier = each.parentNode?.childNodes.filter((sibling) => testFor(sibling) === test).indexOf(each);
    return earlier === undefined ? `/${test}` : `/${test}[${earlier + 1}]`;
  });
  return `${root.nodeType === NodeType.Document ? '' : `Q{${FN}}root()`}${steps.join('')}` || '/';
}

function testFor(each: Node): string {
  if (isElement(each)) return `Q{${each.namespaceURI ?? ''}}${each.localName}`;
  if (isAttribute(each)) return `@${each.namespaceURI ? `Q{${each.namespaceURI}}` : ''}${each.localName}`;
  return each.nodeType === NodeType.Instruction
    ? `processing-instruction(${each.nodeName})`
    : `${each.nodeName.slice(1)}()`;
}
