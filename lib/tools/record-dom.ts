// Gives a record to the queries as a DOM, under the start tags of its ancestors.
import { type Node as DomNode, type Element, parseXmlDocument } from 'slimdom';
import { Node } from '../wasm/layout.ts';
import { attributesOf, markupOf } from '../xml/markup.ts';
import type { Tree } from '../xml/tree.ts';
import type { Run } from '../xquery/dynamic-context.ts';
import { guardAncestors, isElement } from '../xquery/record-nodes.ts';

export interface RecordDom extends Pick<Run, 'document' | 'now'> {
  element: Element;
  /** A node with the CDATA sections that it has in the file. To a query they are plain text. */
  asWritten(node: DomNode): DomNode;
}

/** `ancestors` says how much of them a query may read. */
export function domOf(tree: Tree, record: number, ancestors: 'none' | 'names' | 'tags'): RecordDom {
  const markup = markupOf(tree, record);
  const document = parseXmlDocument(markup, { treatCDataAsText: true });
  const element = document.documentElement as Element;
  const hasCData = markup.includes('<![CDATA[');
  if (hasCData) element.normalize();
  let twins: Map<DomNode, DomNode> | undefined;
  const asWritten = (node: DomNode): DomNode => {
    if (!hasCData || !isElement(node)) return node;
    twins ??= twinsOf(element, parseXmlDocument(markup).documentElement as Element);
    return twins.get(node) ?? node;
  };
  const dom = { document, element, now: Date.now(), asWritten };
  if (ancestors === 'none') return dom;
  for (let node = tree.parentOf(record); node !== Node.Document; node = tree.parentOf(node)) {
    const ancestor = document.createElementNS(tree.namespaceOf(node), tree.shapeOf(node).name);
    for (const attribute of attributesOf(tree, node))
      ancestor.setAttributeNS(tree.namespaceOf(attribute), tree.shapeOf(attribute).name, tree.values.textOf(attribute));
    ancestor.append(document.documentElement as Element);
    document.append(ancestor);
  }
  guardAncestors(element, ancestors === 'tags');
  return dom;
}

function twinsOf(element: Element, twin: Element, twins = new Map<DomNode, DomNode>()): Map<DomNode, DomNode> {
  const { children } = twin;
  for (const [index, child] of element.children.entries()) twinsOf(child, children[index], twins);
  return twins.set(element, twin);
}
