import { Field, Form } from '../wasm/layout.ts';
import { QUALIFIED_NAME } from './bytes.ts';
import { inlined, LITERAL_SECTION, PREDEFINED_ENTITIES } from './doctype.ts';
import type { Tree } from './tree.ts';

const ENTITY = new RegExp(`${LITERAL_SECTION}|&(${QUALIFIED_NAME});`, 'gsu');

/** An element as standalone XML: inherited namespaces are declared, and DTD entities and defaults are written out. */
export function markupOf(tree: Tree, root: number): string {
  let markup = '';
  let copied = tree.nodes[root + Field.Start];
  for (let element = root; element < tree.after(root); element = tree.nodes[element + Field.Next]) {
    const added = (element === root ? inheritedNamespaces(tree, root) : '') + defaultedAttributes(tree, element);
    if (added === '') continue;
    const nameEnd = tree.nodes[element + Field.Start] + 1 + Buffer.byteLength(tree.shapeOf(element).name);
    markup += tree.bytes.toString('utf8', copied, nameEnd) + added;
    copied = nameEnd;
  }
  markup += tree.bytes.toString('utf8', copied, tree.endOffset(root));
  return markup.replace(/\r\n?/g, '\n').replace(ENTITY, (whole: string, name?: string) => {
    if (!name || PREDEFINED_ENTITIES.has(name)) return whole;
    return inlined(tree.doctype.entity(name));
  });
}

function inheritedNamespaces(tree: Tree, root: number): string {
  const used = new Set<string>();
  for (let node = root; node < tree.after(root); node += Field.Width) {
    const { prefix, local, isAttribute } = tree.shapeOf(node);
    if (prefix !== '' || !isAttribute) used.add(prefix);
    // xsi:type names a type by a prefix in its value.
    if (isAttribute && prefix !== '' && local === 'type') used.add(tree.values.textOf(node).split(':')[0]);
  }
  used.delete('xml');

  const { nodes } = tree;
  const startTag = tree.bytes.toString('utf8', nodes[root + Field.Start], nodes[root + Field.ValueStart]);
  const written = new Set(startTag.replace(/"[^"]*"|'[^']*'/g, '').match(/(?<=\s)xmlns[^\s=]*/g));
  return tree.scopes
    .bindings(nodes[root + Field.Scope])
    .map(([prefix, uri]) => {
      const name = prefix === '' ? 'xmlns' : `xmlns:${prefix}`;
      return used.has(prefix) && uri !== '' && !written.has(name) ? attribute(name, uri) : '';
    })
    .join('');
}

function defaultedAttributes(tree: Tree, element: number): string {
  let attributes = '';
  for (let node = element + Field.Width; node < tree.nodes[element + Field.Next]; node += Field.Width) {
    if (tree.nodes[node + Field.Form] !== Form.Defaulted) continue;
    attributes += attribute(tree.shapeOf(node).name, tree.values.textOf(node));
  }
  return attributes;
}

function attribute(name: string, value: string): string {
  return ` ${name}="${value.replace(/["&<\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`)}"`;
}
