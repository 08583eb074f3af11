/** An outline or an element's statistics, and then all that are below it. */
export function withDescendants<T extends { children: Map<string, T> }>(node: T): T[] {
  return [node, ...[...node.children.values()].flatMap(withDescendants)];
}
