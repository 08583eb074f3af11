import { Field, Form } from '../wasm/layout.ts';
import { QUALIFIED_NAME, SURROGATE_REFERENCES } from './bytes.ts';
import { inlined, LITERAL_SECTION, PREDEFINED_ENTITIES } from './doctype.ts';
import type { Tree } from './tree.ts';

const REFERENCE = new RegExp(`${LITERAL_SECTION}|&(${QUALIFIED_NAME});|(${SURROGATE_REFERENCES})`, 'gsu');

/**
 * An element as standalone XML that reads back as the same values: inherited namespaces are declared, and what the DTD
 * does is written out. Unless `allNamespaces`, only those that its names use are declared.
 */
export function markupOf(tree: Tree, root: number, { allNamespaces = false } = {}): string {
  const { entities, attributes } = tree.doctype.declarations;
  const nameEndOf = (element: number): number =>
    tree.nodes[element + Field.Start] + 1 + Buffer.byteLength(tree.shapeOf(element).name);
  let markup = '';
  let copied = tree.nodes[root + Field.Start];
  function replace(start: number, end: number, text: string): void {
    markup += tree.bytes.toString('utf8', copied, start) + text;
    copied = end;
  }

  replace(nameEndOf(root), nameEndOf(root), inheritedNamespaces(tree, root, allNamespaces));
  const end = entities.length + attributes.length > 0 ? tree.after(root) : root;
  for (let element = root; element < end; element = tree.nodes[element + Field.Next]) {
    const own = attributesOf(tree, element);
    const defaults = own.filter((node) => tree.nodes[node + Field.Form] === Form.Defaulted);
    const added = defaults.map((node) => attribute(tree.shapeOf(node).name, tree.values.textOf(node))).join('');
    replace(
      nameEndOf(element),
      nameEndOf(element),
      (element === root ? '' : defaultedNamespaces(tree, element)) + added,
    );
    for (const node of own.filter((each) => tree.nodes[each + Field.Form] === Form.EscapedAttribute))
      replace(
        tree.nodes[node + Field.ValueStart],
        tree.nodes[node + Field.ValueEnd],
        escaped(tree.values.textOf(node), /["'&<\t\n\r]/g),
      );
  }
  replace(tree.endOffset(root), 0, '');

  return markup.replace(/\r\n?/g, '\n').replace(REFERENCE, (whole: string, name?: string, pair?: string) => {
    if (pair) return String.fromCharCode(...[...pair.matchAll(/#(\w+)/g)].map(([, code]) => Number(`0${code}`)));
    if (!name || PREDEFINED_ENTITIES.has(name)) return whole;
    return inlined(tree.doctype.entity(name)).replaceAll('\r', '&#13;');
  });
}

/** Text as XML content. */
export function escapeText(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;').replaceAll('\r', '&#13;');
}

export function attributesOf(tree: Tree, element: number): number[] {
  const count = (tree.nodes[element + Field.Next] - element) / Field.Width - 1;
  return Array.from({ length: count }, (_, index) => element + (index + 1) * Field.Width);
}

function inheritedNamespaces(tree: Tree, root: number, all: boolean): string {
  const used = new Set<string>();
  for (let node = root; node < tree.after(root); node += Field.Width) {
    const { prefix, local, isAttribute } = tree.shapeOf(node);
    if (prefix !== '' || !isAttribute) used.add(prefix);
    // xsi:type names a type by a prefix in its value.
    if (isAttribute && prefix !== '' && local === 'type') used.add(tree.values.textOf(node).split(':')[0]);
  }
  const bindings = tree.scopes.bindings(tree.nodes[root + Field.Scope]);
  return unwritten(
    tree,
    root,
    bindings.filter(([prefix, uri]) => (all || used.has(prefix)) && prefix !== 'xml' && uri !== ''),
  );
}

function defaultedNamespaces(tree: Tree, element: number): string {
  const scope = tree.nodes[element + Field.Scope];
  return scope === tree.nodes[tree.parentOf(element) + Field.Scope]
    ? ''
    : unwritten(tree, element, tree.scopes.declaredIn(scope));
}

/** Declarations for those of the bindings that the element's tag does not have. */
function unwritten({ bytes, nodes }: Tree, element: number, bindings: [string, string][]): string {
  if (bindings.length === 0) return '';
  const startTag = bytes.toString('utf8', nodes[element + Field.Start], nodes[element + Field.ValueStart]);
  const written = new Set(startTag.replace(/"[^"]*"|'[^']*'/g, '').match(/(?<=\s)xmlns[^\s=]*/g));
  return bindings
    .map(([prefix, uri]) => [prefix === '' ? 'xmlns' : `xmlns:${prefix}`, uri])
    .flatMap(([name, uri]) => (written.has(name) ? [] : attribute(name, uri)))
    .join('');
}

function attribute(name: string, value: string): string {
  return ` ${name}="${escaped(value, /["&<\t\n\r]/g)}"`;
}

function escaped(text: string, special: RegExp): string {
  return text.replace(special, (character) => `&#${character.charCodeAt(0)};`);
}
