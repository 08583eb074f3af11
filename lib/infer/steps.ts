import { XML_NAMESPACE } from '../xml/scopes.ts';

export interface XmlName {
  prefix: string;
  local: string;
  uri: string;
}

/** Turns XML names into path steps, with a prefix only where a feed needs one. */
export class StepNamer {
  private readonly prefixes = new Map([[XML_NAMESPACE, 'xml']]);

  /** `parentUri` is undefined for the root. */
  element(name: XmlName, parentUri: string | undefined): string {
    return name.prefix === '' || name.uri === (parentUri ?? name.uri) ? name.local : this.prefixed(name);
  }

  attribute(name: XmlName): string {
    return `@${name.prefix === '' ? name.local : this.prefixed(name)}`;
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
