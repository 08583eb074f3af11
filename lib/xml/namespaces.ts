import { Field, type Tree } from './tree.ts';
import { stringValue } from './values.ts';
import { XmlError } from './xml-error.ts';

/** Brings an `xmlns` attribute into scope. As in XPath, it does not stay in the tree as an attribute. */
export function bindNamespace(tree: Tree, element: number, declaration: number): void {
  const prefix = tree.shapeOf(declaration).declares ?? '';
  const uri = stringValue(tree, declaration);
  if (prefix !== '' && uri === '') {
    throw new XmlError(`Not well-formed: xmlns:${prefix} is empty.`, tree.nodes[declaration + Field.Start]);
  }
  const outer = tree.nodes[element + Field.Scope];
  tree.nodes[element + Field.Scope] = tree.bindings.push({ prefix, uri, outer }) - 1;
}

/**
 * Rejects undeclared prefixes, which would match no path and silently give NULL, and duplicate namespaced attributes.
 */
export function checkPrefixes(tree: Tree, element: number): void {
  let seen: Set<string> | undefined;
  let firstPrefixed = -1;
  for (let node = element; node < tree.end; node += Field.Width) {
    const { prefix, name } = tree.shapeOf(node);
    if (prefix === '') continue;
    const offset = tree.nodes[node + Field.Start];
    if (tree.resolve(element, prefix) === undefined) {
      throw new XmlError(`Not well-formed: the prefix of ${name} has no xmlns:${prefix} declaration.`, offset);
    }
    if (node === element) continue;
    if (firstPrefixed < 0) {
      firstPrefixed = node;
      continue;
    }
    seen ??= new Set([expandedName(tree, firstPrefixed)]);
    const expanded = expandedName(tree, node);
    if (seen.has(expanded)) throw new XmlError(`Not well-formed: ${name} is repeated under another prefix.`, offset);
    seen.add(expanded);
  }
}

function expandedName(tree: Tree, attribute: number): string {
  return `${tree.shapeOf(attribute).local} ${tree.namespaceOf(attribute)}`;
}
