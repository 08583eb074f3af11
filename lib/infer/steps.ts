// The steps of the paths that inference writes, and of those that it reads in an earlier feed.
import { type Namespaces, XML_NAMESPACE } from '../xml/scopes.ts';

export interface XmlName {
  prefix: string;
  local: string;
  uri: string;
}

/** From a key to the value after it. It is kept with the key's step, as the two stand for one field. */
export const NEXT_SIBLING = '/following-sibling::*[1]';

const PREDICATE = /\[(?:'[^']*'|"[^"]*"|[^\]'"])*\]/g;
const STEP = new RegExp(`(?:${PREDICATE.source}|/following-sibling::|[^/[])+|(?<=/)(?=/)`, 'g');
const ALTERNATIVE = new RegExp(`(?:${PREDICATE.source}|[^|[])+`, 'g');

export function alternativesOf(path: string): string[] {
  return (path.match(ALTERNATIVE) ?? []).map((alternative) => alternative.trim());
}

/** `//` gives an empty step. */
export function stepsOf(path: string): string[] {
  return path.match(STEP) ?? [];
}

export function withoutPredicates(step: string): string {
  return step.replace(PREDICATE, '');
}

export function localName(step: string): string {
  return step.replace(/^@?(?:[^:]*:)?/, '');
}

/** Undefined if the text has both kinds of quote, which no path can hold. */
export function literalOf(text: string): string | undefined {
  const mark = ["'", '"'].find((candidate) => !text.includes(candidate));
  return mark && mark + text + mark;
}

/** Turns XML names into path steps, with a prefix only where a feed needs one. */
export class StepNamer {
  /** The prefixes that the file uses and never declares. */
  readonly undeclared = new Set<string>();
  private readonly prefixes = new Map([[XML_NAMESPACE, 'xml']]);

  constructor(known: Namespaces = {}) {
    for (const [prefix, uri] of Object.entries(known)) this.prefixes.set(uri, prefix);
  }

  /** `parentUri` is undefined for the root. */
  element(name: XmlName, parentUri: string | undefined): string {
    return name.prefix === '' || name.uri === (parentUri ?? name.uri) ? name.local : this.prefixed(name);
  }

  attribute(name: XmlName): string {
    return `@${name.prefix === '' ? name.local : this.prefixed(name)}`;
  }

  /** Gives an undeclared prefix the URI that the feed has for it, or else its own name as one. */
  declare(prefix: string): string {
    const uri = this.namespaces()[prefix] ?? prefix;
    this.prefixes.set(uri, prefix);
    this.undeclared.add(prefix);
    return uri;
  }

  /** The `namespaces` that the steps so far rely on. */
  namespaces(): Record<string, string> {
    return Object.fromEntries([...this.prefixes].slice(1).map(([uri, prefix]) => [prefix, uri]));
  }

  private prefixed({ prefix, local, uri }: XmlName): string {
    if (!this.prefixes.has(uri)) {
      const isTaken = [...this.prefixes.values()].includes(prefix);
      this.prefixes.set(uri, isTaken ? `${prefix}_${this.prefixes.size}` : prefix);
    }
    return `${this.prefixes.get(uri)}:${local}`;
  }
}
