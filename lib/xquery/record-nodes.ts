// Reads a DOM as XPath sees it, and guards its edge. Of what is outside the record, only the ancestors' start tags are there.
import type { Attr, Element, Node, ProcessingInstruction } from 'slimdom';

export const enum NodeType {
  Element = 1,
  Attribute = 2,
  Text = 3,
  Instruction = 7,
  Comment = 8,
  Document = 9,
}

export const XMLNS = 'http://www.w3.org/2000/xmlns/';

/** The answer depends on a part of the file that is not in the record. */
export class OutsideError extends Error {}

/** What is noted on the nodes themselves. With WeakMaps, collecting garbage makes small records much slower. */
interface Noted extends Node {
  outside?: { record: Element; hasAttributes: boolean };
  position?: number;
  elementsByName?: Map<string, Node[]>;
}

let nextPosition = 0;

/** Marks the record's ancestors as incomplete. A record that is the file's root has nothing outside it. */
export function guardAncestors(record: Element, hasAttributes: boolean): void {
  if (!record.parentElement) return;
  for (const node of ancestorsOf(record) as Noted[]) node.outside = { record, hasAttributes };
}

export const isElement = (node: Node): node is Element => node.nodeType === NodeType.Element;
export const isAttribute = (node: Node): node is Attr => node.nodeType === NodeType.Attribute;

/** For the document and the record's ancestors, the record. For any other node, undefined. */
export function recordBelow(node: Noted | null): Element | undefined {
  return node?.outside?.record;
}

export function isInRecord(node: Node): boolean {
  return !recordBelow(isAttribute(node) ? node.ownerElement : node);
}

/** Whether the node has siblings that are not there. */
export function lacksSiblings({ parentElement }: Node): boolean {
  return recordBelow(parentElement) !== undefined;
}

export function leaveRecord(part: string, node: Node): never {
  throw new OutsideError(`${part} ${isElement(node) ? `<${node.nodeName}>` : 'the document'}`);
}

export function parentOf(node: Node): Node | null {
  return isAttribute(node) ? node.ownerElement : node.parentNode;
}

/** The nearest is first. */
export function ancestorsOf(node: Node): Node[] {
  const ancestors: Node[] = [];
  for (let parent = parentOf(node); parent; parent = parent.parentNode) ancestors.push(parent);
  return ancestors;
}

export function rootOf(node: Node): Node {
  return ancestorsOf(node).at(-1) ?? node;
}

export function childrenOf(node: Node): Node[] {
  return recordBelow(node) ? leaveRecord('the children of', node) : node.childNodes;
}

export function attributesOf(node: Node, isWanted: (attribute: Attr) => boolean = () => true): Attr[] {
  if (!isElement(node)) return [];
  const found = node.attributes.filter((attribute) => attribute.namespaceURI !== XMLNS && isWanted(attribute));
  return found.length > 0 && (node as Noted).outside?.hasAttributes === false
    ? leaveRecord('the attributes of', node)
    : found;
}

/** Those that are there, in document order. */
export function descendantsOf(node: Node, found: Node[] = []): Node[] {
  for (const child of node.childNodes) {
    found.push(child);
    descendantsOf(child, found);
  }
  return found;
}

export function textOf(node: Node): string {
  if (node.nodeValue !== null) return node.nodeValue;
  let text = '';
  for (const child of childrenOf(node)) if (isElement(child) || child.nodeType === NodeType.Text) text += textOf(child);
  return text;
}

export function nameOf(node: Node): { uri: string; prefix: string; local: string } | undefined {
  if (isElement(node) || isAttribute(node))
    return { uri: node.namespaceURI ?? '', prefix: node.prefix ?? '', local: node.localName };
  if (node.nodeType !== NodeType.Instruction) return undefined;
  return { uri: '', prefix: '', local: (node as ProcessingInstruction).target };
}

/** A number that grows in document order. A tree must not change once it has been asked for one. */
export function positionOf(node: Noted): number {
  if (node.position !== undefined) return node.position;
  const root = rootOf(node);
  for (const each of descendantsOf(root, [root]) as Noted[]) {
    each.position = nextPosition++;
    if (isElement(each)) for (const attribute of each.attributes as Noted[]) attribute.position = nextPosition++;
  }
  return positionOf(node);
}

/** Rule sets have `//name` hundreds of times, so a document's elements are listed by local name once. */
export function elementsNamed(local: string, document: Noted): Node[] {
  document.elementsByName ??= groupBy(descendantsOf(document).filter(isElement), ({ localName }) => localName);
  return document.elementsByName.get(local) ?? [];
}

/** Each node once. */
export function inDocumentOrder(nodes: Node[]): Node[] {
  if (nodes.length < 2 || nodes.every((node, index) => index === 0 || positionOf(nodes[index - 1]) < positionOf(node)))
    return nodes;
  return [...new Set(nodes)].sort((a, b) => positionOf(a) - positionOf(b));
}

export function groupBy<T, Key>(values: T[], keyOf: (value: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const value of values) {
    const key = keyOf(value);
    if (!groups.get(key)?.push(value)) groups.set(key, [value]);
  }
  return groups;
}
