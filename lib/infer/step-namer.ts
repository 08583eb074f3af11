// The steps of the paths that inference writes.
import { LoadError } from '../errors.ts';
import { type Axis, type Expression, makeStep, type NameTest, type Path, type Step, type Test } from '../path/path.ts';
import { formatCount } from '../text.ts';
import { type Namespaces, XML_NAMESPACE } from '../xml/scopes.ts';

export interface XmlName {
  prefix: string;
  local: string;
  uri: string;
}

/** The scanner starts afresh when it knows too many, and then reads all the feed's again. */
const MAX_NAMESPACES = 5000;

export const PARENT = makeStep('parent');
/** From a value to the key before it. */
export const PREVIOUS_SIBLING = onlyFirst(makeStep('preceding-sibling'));
/** From a key to the value after it. */
export const NEXT_SIBLING = onlyFirst(makeStep('following-sibling'));

export function onlyFirst(step: Step): Step {
  return { ...step, predicates: [...step.predicates, { kind: 'position', position: 1 }] };
}

/** `step[@attribute='key']`, or with no attribute `step[.='key']`. */
export function withKey(step: Step, key: string, attribute?: Step): Step {
  return { ...step, predicates: [{ kind: 'match', steps: attribute ? [attribute] : [], value: Buffer.from(key) }] };
}

export function valueAt(steps: Step[]): Expression {
  return { kind: 'value', path: [{ absolute: false, steps }] };
}

export function upBy(levels: number): Step[] {
  return Array(levels).fill(PARENT);
}

/** The path of one branch, from the document. */
export function fromRoot(steps: Step[]): Path {
  return [{ absolute: true, steps }];
}

/** Turns XML names into path steps, with a prefix only where a feed needs one. Equal steps are the same object. */
export class StepNamer {
  /** The prefixes that the file uses and never declares. */
  readonly undeclared = new Set<string>();
  private readonly prefixes = new Map([[XML_NAMESPACE, 'xml']]);
  private readonly uris = new Map([['xml', XML_NAMESPACE]]);
  /** By namespace, and then by local name. */
  private readonly elements = new Map<string | null, Map<string | null, Step>>();
  private readonly attributes = new Map<string | null, Map<string | null, Step>>();
  private readonly groups = new Map<Step | undefined, Step>();

  constructor(known: Namespaces = {}) {
    for (const [prefix, uri] of Object.entries(known)) this.bind(prefix, uri);
  }

  /** `parentUri` is undefined for the root. */
  element(name: XmlName, parentUri: string | undefined): Step {
    const isPlain = name.prefix === '' || name.uri === (parentUri ?? name.uri);
    return this.named('child', { local: name.local, uri: isPlain ? null : this.uriOf(name) });
  }

  attribute(name: XmlName): Step {
    return this.named('attribute', { local: name.local, uri: name.prefix === '' ? null : this.uriOf(name) });
  }

  /** The step to a name, with no predicates. */
  named(axis: Axis, { local, uri }: NameTest): Step {
    const byUri = axis === 'attribute' ? this.attributes : this.elements;
    const byLocal = byUri.get(uri) ?? byUri.set(uri, new Map()).get(uri);
    return byLocal?.get(local) ?? (byLocal?.set(local, makeStep(axis, false, { local, uri })).get(local) as Step);
  }

  /** `*`, or `*[@attribute]`. */
  group(attribute?: Step): Step {
    const tests: Test[] = attribute ? [{ kind: 'match', steps: [attribute], value: null }] : [];
    const step = this.groups.get(attribute) ?? { ...makeStep('child'), predicates: tests };
    this.groups.set(attribute, step);
    return step;
  }

  /** Gives an undeclared prefix the URI that the feed has for it, or else its own name as one. */
  declare(prefix: string): string {
    const uri = this.uris.get(prefix) ?? prefix;
    this.bind(prefix, uri);
    this.undeclared.add(prefix);
    return uri;
  }

  /** The `namespaces` that the steps so far rely on. */
  namespaces(): Record<string, string> {
    return Object.fromEntries([...this.prefixes].slice(1).map(([uri, prefix]) => [prefix, uri]));
  }

  private uriOf({ prefix, uri }: XmlName): string {
    if (!this.prefixes.has(uri)) this.bind(this.uris.has(prefix) ? `${prefix}_${this.prefixes.size}` : prefix, uri);
    return uri;
  }

  private bind(prefix: string, uri: string): void {
    if (this.prefixes.size > MAX_NAMESPACES)
      throw new LoadError(
        `The file uses more than ${formatCount(MAX_NAMESPACES)} namespaces, which is too many to infer a feed from. Write a feed.`,
      );
    this.prefixes.set(uri, prefix);
    this.uris.set(prefix, uri);
  }
}
