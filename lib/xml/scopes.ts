// Namespace declarations. Equal sets of them get the same id, so the engine can remember what a prefix means there.

export const XML_NAMESPACE = 'http://www.w3.org/XML/1998/namespace';
export const SCHEMA_INSTANCE = 'http://www.w3.org/2001/XMLSchema-instance';

export type Namespaces = Readonly<Record<string, string>>;

interface Scope {
  outer: number;
  /** The prefixes that one tag declares, and their URIs. */
  declared: Map<string, string>;
}

const MAX_MET = 50;

export class Scopes {
  /** Whether any URI has had two prefixes. */
  hasAliases = false;
  /** By id. The id of no namespace is 0. */
  readonly uris: string[] = [];
  /** The first URIs that the documents have declared. */
  readonly met = new Set<string>();
  private readonly all: Scope[] = [];
  private readonly scopeIds = new Map<string, number>();
  private readonly uriIds = new Map<string, number>();
  private readonly prefixOfUri = new Map<string, string>();

  /** Scope 0 is outside the root. There `xsi` and the feed's prefixes are known, as suppliers forget to declare them. */
  constructor(private readonly ofFeed: Namespaces) {
    this.clear();
  }

  get size(): number {
    return this.all.length;
  }

  /** The feed's URIs keep their ids. No node may still point to a scope. */
  clear(): void {
    this.all.length = 0;
    this.uris.length = 0;
    for (const map of [this.scopeIds, this.uriIds, this.prefixOfUri]) map.clear();
    this.idOf('');
    this.enter(-1, new Map(Object.entries({ xsi: SCHEMA_INSTANCE, ...this.ofFeed, xml: XML_NAMESPACE })));
  }

  /** The scope inside a tag that has declarations. */
  enter(outer: number, declared: Map<string, string>): number {
    let key = String(outer);
    for (const [prefix, uri] of declared) key += `\0${prefix}\0${uri}`;
    const known = this.scopeIds.get(key);
    if (known !== undefined) return known;
    for (const [prefix, uri] of declared) {
      this.idOf(uri);
      if (outer >= 0 && uri !== '' && this.met.size < MAX_MET) this.met.add(uri);
      if (prefix === '') continue;
      this.hasAliases ||= (this.prefixOfUri.get(uri) ?? prefix) !== prefix;
      this.prefixOfUri.set(uri, prefix);
    }
    this.scopeIds.set(key, this.all.length);
    return this.all.push({ outer, declared }) - 1;
  }

  idOf(uri: string): number {
    if (!this.uriIds.has(uri)) this.uriIds.set(uri, this.uris.push(uri) - 1);
    return this.uriIds.get(uri) as number;
  }

  /** The URI that a prefix has, or undefined if it is not declared. */
  resolve(scope: number, prefix: string): string | undefined {
    for (let id = scope; id >= 0; id = this.all[id].outer) {
      const uri = this.all[id].declared.get(prefix);
      if (uri !== undefined) return uri;
    }
    return prefix === '' ? '' : undefined;
  }

  declaredIn(scope: number): [prefix: string, uri: string][] {
    return [...this.all[scope].declared];
  }

  /** Every prefix that is in force and its URI, the outermost first. */
  bindings(scope: number): [prefix: string, uri: string][] {
    if (scope < 0) return [];
    const { outer, declared } = this.all[scope];
    return [...this.bindings(outer).filter(([prefix]) => !declared.has(prefix)), ...declared];
  }
}
