// Gives a record to the queries as a DOM, under the start tags of its ancestors.
import { type Element, parseXmlDocument } from 'slimdom';
import { Node } from '../wasm/layout.ts';
import { attributesOf, markupOf } from '../xml/markup.ts';
import type { Tree } from '../xml/tree.ts';
import type { Run } from '../xquery/dynamic-context.ts';
import { guardAncestors } from '../xquery/record-nodes.ts';

export interface RecordDom extends Pick<Run, 'document' | 'now'> {
  element: Element;
}

/** `ancestors` says how much of them a query may read. */
export function domOf(tree: Tree, record: number, ancestors: 'none' | 'names' | 'tags'): RecordDom {
  const markup = markupOf(tree, record);
  const document = parseXmlDocument(markup, { treatCDataAsText: true });
  const element = document.documentElement as Element;
  if (markup.includes('<![CDATA[')) element.normalize();
  const dom = { document, element, now: Date.now() };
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
