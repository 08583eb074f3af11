// Finds the declaration that an XML Schema has for the element at a path.
import { posix } from 'node:path';
import type { Element } from 'slimdom';
import { RecordError } from '../errors.ts';
import { printable } from '../text.ts';
import { XS } from '../xquery/query-text.ts';
import { descendantsOf, isElement } from '../xquery/record-nodes.ts';

export interface Name {
  uri: string;
  local: string;
}

/** An element of the file, with the type that its `xsi:type` names. */
export interface PathStep extends Name {
  type?: Name | undefined;
}

/** A part of the schema. A file that is included and has no `targetNamespace` takes its includer's. */
export interface Component {
  node: Element;
  file: string;
  target: string;
}

const isA = ({ node }: Component, ...kinds: string[]): boolean =>
  node.namespaceURI === XS && kinds.includes(node.localName);
const schemaOf = ({ node }: Component): Element => node.ownerDocument?.documentElement as Element;
const childrenOf = (parent: Component): Component[] => parent.node.children.map((node) => ({ ...parent, node }));
const keyOf = (kind: string, { uri, local }: Name): string => `${kind.replace(/^.*Type$/, 'type')} {${uri}}${local}`;

export const isGlobal = (component: Component): boolean => component.node.parentNode === schemaOf(component);

export class Declarations {
  private readonly schemas: Component[] = [];
  /** One that is redefined follows its new definition. */
  private readonly globals = new Map<string, Component[]>();

  /** `roots` has each file's `schema` element by its relative path, the main one first. */
  constructor(private readonly roots: Map<string, Element>) {
    this.addFile([...roots.keys()][0], '');
  }

  /** An `element`, or the `any` that allows it. Throws a RecordError if the schema has no place for the path. */
  at(path: PathStep[]): Component {
    let parent: Component | undefined;
    for (const [index, step] of path.entries()) {
      const global = this.globals.get(keyOf('element', step))?.[0];
      // Above the first element that the schema knows, the file may have an envelope of its own.
      if (!parent) parent = global ?? (index === path.length - 1 ? this.onlyLocal(step) : undefined);
      else {
        const allowed =
          isA(parent, 'any') && !path[index - 1].type ? parent : this.childOf(parent, path[index - 1], step);
        if (!allowed) throw notDeclared(path.slice(0, index + 1), 'does not allow');
        const isChecked = isA(allowed, 'any') && allowed.node.getAttribute('processContents') !== 'skip';
        parent = (isChecked && global) || allowed;
      }
    }
    if (!parent) throw notDeclared(path, 'has no single declaration for');
    return parent;
  }

  private addFile(file: string, inherited: string): void {
    const node = this.roots.get(file);
    const target = node?.getAttribute('targetNamespace') ?? inherited;
    if (!node || this.schemas.some((each) => each.node === node && each.target === target)) return;
    const schema = { node, file, target };
    this.schemas.push(schema);
    const children = childrenOf(schema);
    for (const part of children.flatMap((child) => (isA(child, 'redefine') ? childrenOf(child) : child))) {
      const key = keyOf(part.node.localName, { uri: target, local: part.node.getAttribute('name')?.trim() ?? '' });
      this.globals.set(key, [...(this.globals.get(key) ?? []), part]);
    }
    for (const link of children) {
      const location = link.node.getAttribute('schemaLocation');
      if (location) this.addFile(posix.join(posix.dirname(file), location), isA(link, 'import') ? '' : target);
    }
  }

  /** The definition that an attribute names. Undefined for one of XML Schema's own. */
  private named(from: Component, attribute: string, kind: string): Component | undefined {
    const [, prefix = null, local] = /^(?:(.*):)?(.+)$/.exec(from.node.getAttribute(attribute)?.trim() ?? '') ?? [];
    if (local === undefined) return undefined;
    const uri =
      from.node.lookupNamespaceURI(prefix) ?? (schemaOf(from).hasAttribute('targetNamespace') ? '' : from.target);
    const all = this.globals.get(keyOf(kind, { uri, local })) ?? [];
    // In a redefinition, `base` and a group's `ref` to its own name mean what is redefined.
    const own = attribute === 'type' ? -1 : all.findIndex(({ node }) => node.contains(from.node));
    return all[own + 1] ?? all[0];
  }

  private childOf(parent: Component, { type: given }: PathStep, name: Name): Component | undefined {
    const type = given ? this.globals.get(keyOf('type', given))?.[0] : this.typeOf(parent);
    if (!type) return isA(parent, 'any') ? parent : this.anything(parent);
    const particles = this.particlesOf(type);
    const elements = particles.filter((each) => isA(each, 'element'));
    const global = this.globals.get(keyOf('element', name))?.[0];
    const heads = global ? this.headsOf(global) : [];
    if (elements.some(({ node }) => heads.some((head) => head.node === node))) return global;
    return (
      elements.find((each) => declares(each, name)) ?? particles.find((each) => isA(each, 'any') && allows(each, name))
    );
  }

  /** The element, and those that it may stand in for. */
  private headsOf(element: Component): Component[] {
    const head = this.named(element, 'substitutionGroup', 'element');
    return [element, ...(head ? this.headsOf(head) : [])];
  }

  /** An element that has no type takes that of the one that it stands in for. */
  private typeOf(element: Component): Component | undefined {
    for (const each of this.headsOf(element)) {
      if (each.node.hasAttribute('type')) return this.named(each, 'type', 'type');
      const own = childrenOf(each).find((child) => isA(child, 'complexType', 'simpleType'));
      if (own) return own;
    }
    return undefined;
  }

  /** The content of xs:anyType. */
  private anything(parent: Component): Component {
    const node = parent.node.ownerDocument?.createElementNS(XS, 'any') as Element;
    node.setAttribute('processContents', 'lax');
    return { ...parent, node };
  }

  /** The elements and wildcards that may be children in a type. A restriction lists its own again. */
  private particlesOf(part: Component | undefined): Component[] {
    if (!part || part.node.getAttribute('maxOccurs') === '0' || isA(part, 'annotation')) return [];
    if (isA(part, 'element', 'any')) return [this.named(part, 'ref', 'element') ?? part];
    const inherited = isA(part, 'extension') ? this.named(part, 'base', 'type') : this.named(part, 'ref', 'group');
    return [isA(part, 'extension', 'group') ? inherited : undefined, ...childrenOf(part)].flatMap((each) =>
      this.particlesOf(each),
    );
  }

  /** With no ancestor to go by, the name will do if all its declarations have one type. */
  private onlyLocal(name: Name): Component | undefined {
    const all = this.schemas
      .flatMap((schema) =>
        descendantsOf(schema.node)
          .filter(isElement)
          .map((node) => ({ ...schema, node })),
      )
      .filter((each) => isA(each, 'element') && declares(each, name));
    const types = new Set(all.map((each) => this.typeOf(each)?.node ?? each.node.getAttribute('type')));
    return types.size === 1 ? all[0] : undefined;
  }
}

function declares(element: Component, { uri, local }: Name): boolean {
  const form = element.node.getAttribute('form') ?? schemaOf(element).getAttribute('elementFormDefault');
  const own = isGlobal(element) || form === 'qualified' ? element.target : '';
  return element.node.getAttribute('name')?.trim() === local && own === uri;
}

function allows({ node, target }: Component, { uri }: Name): boolean {
  const meanings: Record<string, boolean> = {
    '##any': true,
    '##other': uri !== target && uri !== '',
    '##local': uri === '',
    '##targetNamespace': uri === target,
  };
  return (node.getAttribute('namespace') ?? '##any')
    .trim()
    .split(/\s+/)
    .some((each) => meanings[each] ?? each === uri);
}

function notDeclared(path: PathStep[], fault: string): RecordError {
  const { uri } = path.at(-1) as PathStep;
  const where = `/${path.map(({ local }) => local).join('/')} in ${uri ? `the namespace ${uri}` : 'no namespace'}`;
  return new RecordError(`Not valid by the XSD: it ${fault} ${printable(where)}.`);
}
