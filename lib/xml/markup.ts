import { QUALIFIED_NAME } from './bytes.ts';
import { inlined, LITERAL_SECTION, PREDEFINED_ENTITIES } from './doctype.ts';
import { Field, Form, type Tree } from './tree.ts';
import { stringValue } from './values.ts';

const ENTITY = new RegExp(`${LITERAL_SECTION}|&(${QUALIFIED_NAME});`, 'gsu');

/** An element as standalone XML: inherited namespaces are declared, and DTD entities and defaults are written out. */
export function markupOf(tree: Tree, root: number): string {
  const { bytes, nodes } = tree;
  let markup = '';
  let copied = nodes[root + Field.Start];
  for (let element = root; element < tree.after(root); element = nodes[element + Field.Next]) {
    const added = (element === root ? inheritedNamespaces(tree, root) : '') + defaultedAttributes(tree, element);
    if (added === '') continue;
    const nameEnd = nodes[element + Field.Start] + 1 + tree.shapeOf(element).bytes.length;
    markup += bytes.toString('utf8', copied, nameEnd) + added;
    copied = nameEnd;
  }
  markup += bytes.toString('utf8', copied, tree.endOffset(root));
  return markup.replace(/\r\n?/g, '\n').replace(ENTITY, (whole: string, name?: string) => {
    if (!name || PREDEFINED_ENTITIES.has(name)) return whole;
    return inlined(tree.doctype.entity(name));
  });
}

function inheritedNamespaces(tree: Tree, root: number): string {
  const { nodes, bindings } = tree;
  const used = new Set<string>();
  for (let node = root; node < tree.after(root); node += Field.Width) {
    const { prefix, local, isAttribute } = tree.shapeOf(node);
    if (prefix !== '' || !isAttribute) used.add(prefix);
    // xsi:type names a type by a prefix in its value.
    if (isAttribute && prefix !== '' && local === 'type') used.add(stringValue(tree, node).split(':')[0]);
  }
  used.delete('xml');

  const startTag = tree.bytes.toString('utf8', nodes[root + Field.Start], nodes[root + Field.ValueStart]);
  const written = new Set(startTag.replace(/"[^"]*"|'[^']*'/g, '').match(/(?<=\s)xmlns[^\s=]*/g));
  let declarations = '';
  for (let scope = nodes[root + Field.Scope]; scope > 0; scope = bindings[scope].outer) {
    const { prefix, uri } = bindings[scope];
    const name = prefix === '' ? 'xmlns' : `xmlns:${prefix}`;
    if (used.delete(prefix) && uri !== '' && !written.has(name)) declarations = attribute(name, uri) + declarations;
  }
  return declarations;
}

function defaultedAttributes(tree: Tree, element: number): string {
  let attributes = '';
  for (let node = element + Field.Width; node < tree.nodes[element + Field.Next]; node += Field.Width) {
    if (tree.nodes[node + Field.Form] !== Form.Defaulted) continue;
    attributes += attribute(tree.shapeOf(node).name, stringValue(tree, node));
  }
  return attributes;
}

function attribute(name: string, value: string): string {
  return ` ${name}="${value.replace(/["&<\t\n\r]/g, (character) => `&#${character.charCodeAt(0)};`)}"`;
}
