// Turns an XML Schema into the statistics that a file with all of its parts would give, and lays them over a sample's.
import { FeedError } from '../errors.ts';
import type { Step } from '../path/path.ts';
import { SCHEMA_INSTANCE, XML_NAMESPACE } from '../xml/scopes.ts';
import { localName } from './naming.ts';
import { Outline } from './outline.ts';
import { SchemaFiles, type SchemaNode } from './schema-files.ts';
import { ElementStats } from './stats.ts';
import type { StepNamer, XmlName } from './step-namer.ts';
import { TEXT, type TypeGuess, type Typing } from './type-guess.ts';

const MAX_DEPTH = 12;
const MAX_PATHS = 20_000;
/** With no sample, an element that may repeat counts as this many. */
const ASSUMED_REPEATS = 10;
const TYPES = ['complexType', 'simpleType'];
const BUILT_IN: [RegExp, Typing['type']][] = [
  [/^(?:int|short|byte|unsignedShort|unsignedByte)$/, 'integer'],
  [/^(?:long|unsignedInt)$/, 'bigint'],
  [/^(?:decimal|unsignedLong|\w*[iI]nteger)$/, 'numeric'],
  [/^(?:float|double)$/, 'double precision'],
  [/^boolean$/, 'boolean'],
  [/^date$/, 'date'],
  [/^dateTime(?:Stamp)?$/, 'timestamptz'],
];

export function statsFromSchema(path: string, steps: StepNamer): ElementStats {
  const files = new SchemaFiles(path);
  const roots = rootsOf(files);
  if (roots.length === 0)
    throw new FeedError(`${path} declares no top-level element. Give --xsd the schema's main file.`);
  // Types that refer to each other can unfold into millions of paths, so the depth is lowered until they are few.
  for (let maxDepth = MAX_DEPTH; ; maxDepth--) {
    const top = new ElementStats();
    const unfolding = new Unfolding(files, steps, maxDepth);
    for (const root of roots) unfolding.addElement(top, root, { uri: undefined, repeats: false, open: [] });
    if (unfolding.paths <= MAX_PATHS || maxDepth === 1) return top;
  }
}

/** The main namespace's top-level elements that no other element holds. */
function rootsOf(files: SchemaFiles): SchemaNode[] {
  const referencesIn = ({ kind, attributes: { ref }, children }: SchemaNode): string[] => [
    ...(kind === 'element' && ref ? [localName(ref)] : []),
    ...children.flatMap(referencesIn),
  ];
  const referenced = new Set(files.schemas.flatMap(referencesIn));
  const target = files.schemas[0].attributes.targetNamespace;
  const all = files.globals('element').filter(({ schema }) => (schema.attributes.targetNamespace ?? target) === target);
  const roots = all.filter(({ attributes }) => !referenced.has(attributes.name ?? '') && !attributes.substitutionGroup);
  return roots.length > 0 ? roots : all.slice(0, 1);
}

interface Scope {
  /** The parent element's namespace. */
  uri: string | undefined;
  repeats: boolean;
  /** The types of the elements that are open. */
  open: SchemaNode[];
}

class Unfolding {
  paths = 0;
  private readonly substitutes: SchemaNode[];
  /** For each type, those that extend it. An element may have one of them instead, by `xsi:type`. */
  private readonly derived = new Map<SchemaNode, SchemaNode[]>();

  constructor(
    private readonly files: SchemaFiles,
    private readonly steps: StepNamer,
    private readonly maxDepth: number,
  ) {
    this.substitutes = files.globals('element').filter(({ attributes }) => attributes.substitutionGroup);
    for (const type of files.globals('complexType')) {
      const derivation = type.children.flatMap(({ children }) => children).find(({ kind }) => kind === 'extension');
      const base = derivation && files.lookUp(derivation, 'base', TYPES);
      if (base) this.derived.set(base, [...(this.derived.get(base) ?? []), type]);
    }
  }

  addElement(parent: ElementStats, element: SchemaNode, scope: Scope): void {
    for (const member of this.substitutes)
      if (this.files.find(member, 'substitutionGroup', ['element']) === element) this.addElement(parent, member, scope);
    if (element.attributes.abstract === 'true' || ++this.paths > MAX_PATHS) return;
    const name = this.nameOf(element, 'elementFormDefault');
    const step = this.steps.element(name, scope.uri);
    const isKnown = parent.children.has(step);
    const stats = parent.child(step);
    stats.repeats ||= scope.repeats || isKnown;
    // A schema may let a header come after the records.
    stats.isLate = true;
    if (isKnown) return;

    const type = this.typeOf(element, 'type');
    const derived = type ? this.typesDerivedFrom(type) : [];
    const inner = { uri: name.uri, repeats: false, open: type ? [...scope.open, type] : scope.open };
    if (type?.kind !== 'complexType') {
      stats.isIrregular = !type && /^$|anyType$/.test(element.attributes.type ?? '');
      stats.text.declared = this.typingOf(element, 'type');
    } else {
      const isUnknown = type.attributes.abstract === 'true' && derived.length === 0;
      stats.isIrregular = isUnknown || scope.open.includes(type) || scope.open.length >= this.maxDepth;
      if (!stats.isIrregular) this.addContent(stats, type, inner);
    }
    if (stats.isIrregular || derived.length === 0) return;
    stats.attribute(this.steps.attribute({ prefix: 'xsi', local: 'type', uri: SCHEMA_INSTANCE })).declared = TEXT;
    for (const each of derived) {
      const alternative = new ElementStats();
      this.addContent(alternative, each, inner);
      addAlternative(stats, alternative);
    }
  }

  private typesDerivedFrom(type: SchemaNode, above: SchemaNode[] = [type]): SchemaNode[] {
    const direct = (this.derived.get(type) ?? []).filter((each) => !above.includes(each));
    return direct.flatMap((each) => [each, ...this.typesDerivedFrom(each, [...above, each])]);
  }

  private addContent(stats: ElementStats, node: SchemaNode, outer: Scope): void {
    const { maxOccurs = '1', mixed, ref, base } = node.attributes;
    if (maxOccurs === '0') return;
    const scope = { ...outer, repeats: outer.repeats || maxOccurs !== '1' };
    const target = (): SchemaNode | undefined => (ref ? this.files.find(node, 'ref', [node.kind]) : node);
    if (node.kind === 'element') this.addElement(stats, target() as SchemaNode, scope);
    else if (node.kind === 'attribute') this.addAttribute(stats, target(), ref);
    else if (node.kind === 'any' || node.kind === 'anyAttribute' || mixed === 'true') stats.isIrregular = true;
    else if (node.kind !== 'annotation' && node.kind !== 'simpleType') {
      const inherited = base === undefined ? undefined : this.files.find(node, 'base', TYPES);
      if (inherited?.kind === 'complexType') this.addInherited(stats, inherited, node.kind, scope);
      else if (base !== undefined && !base.endsWith('anyType')) stats.text.declared = this.typingOf(node, 'base');
      for (const child of target()?.children ?? []) this.addContent(stats, child, scope);
    }
  }

  /** A restriction states its elements again, and inherits only the attributes and the text. */
  private addInherited(stats: ElementStats, type: SchemaNode, derivation: string, scope: Scope): void {
    this.addContent(stats, type, scope);
    if (derivation === 'restriction') stats.children.clear();
  }

  /** `attribute` is undefined for one of XML's own, such as `xml:lang`. */
  private addAttribute(stats: ElementStats, attribute: SchemaNode | undefined, ref: string | undefined): void {
    const ofXml = { prefix: 'xml', local: localName(ref ?? ''), uri: XML_NAMESPACE };
    const step = this.steps.attribute(attribute ? this.nameOf(attribute, 'attributeFormDefault') : ofXml);
    stats.attribute(step).declared = attribute ? this.typingOf(attribute, 'type') : TEXT;
  }

  private typeOf(node: SchemaNode, attribute: string): SchemaNode | undefined {
    return node.attributes[attribute]
      ? this.files.find(node, attribute, TYPES)
      : node.children.find(({ kind }) => TYPES.includes(kind));
  }

  private typingOf(node: SchemaNode, attribute: string): Typing {
    const type = this.typeOf(node, attribute);
    if (type) {
      const restriction = type.children.find(({ kind }) => kind === 'restriction');
      return restriction ? this.typingOf(restriction, 'base') : TEXT;
    }
    const name = localName(node.attributes[attribute] ?? '');
    return { type: BUILT_IN.find(([pattern]) => pattern.test(name))?.[1] ?? 'text' };
  }

  private nameOf(node: SchemaNode, formDefault: string): XmlName {
    const { attributes, schema } = node;
    const isQualified =
      schema.children.includes(node) || (attributes.form ?? schema.attributes[formDefault]) === 'qualified';
    const uri = (isQualified && schema.attributes.targetNamespace) || '';
    const declared = this.files.schemas.flatMap(({ namespaces }) => Object.entries(namespaces));
    const prefix = declared.find(([name, each]) => name !== '' && each === uri)?.[0] ?? 'ns';
    return { prefix: uri === '' ? '' : prefix, local: attributes.name ?? '', uri };
  }
}

/** An element has one type at a time, so a part that two types have does not repeat. If they disagree on it, it is text. */
function addAlternative(stats: ElementStats, other: ElementStats): void {
  const agree = (values: TypeGuess, { declared }: TypeGuess): void => {
    if (declared) values.declared = (values.declared ?? declared).type === declared.type ? declared : TEXT;
  };
  stats.repeats ||= other.repeats;
  stats.isLate ||= other.isLate;
  stats.isIrregular ||= other.isIrregular;
  agree(stats.text, other.text);
  for (const [step, values] of other.attributes) agree(stats.attribute(step), values);
  for (const [step, child] of other.children) addAlternative(stats.child(step), child);
}

export function outlineFrom(schema: ElementStats): { top: Outline; isCollection: boolean } {
  function fill(outline: Outline, stats: ElementStats): Outline {
    Object.assign(outline, { count: 1, parents: 1, repeats: stats.repeats, hasText: stats.isMixed });
    for (const step of stats.attributes.keys()) outline.attributes.add(step.local ?? '');
    const children = stats.isIrregular ? [] : [...stats.children.values()];
    const size = children.reduce((sum, child) => sum + fill(outline.child(child.step), child).size, 1);
    outline.size = stats.repeats ? ASSUMED_REPEATS * size : size;
    return outline;
  }
  return { top: fill(new Outline(), schema), isCollection: false };
}

export function addRepeats(outline: Outline, schema: ElementStats): void {
  outline.repeats ||= schema.repeats;
  for (const [step, child] of outline.children) {
    const declared = withLocalName(schema.children, step);
    if (declared) addRepeats(child, declared);
  }
}

export function addTypes(stats: ElementStats, schema: ElementStats): void {
  stats.repeats ||= schema.repeats;
  stats.text.declared = schema.text.declared;
  for (const [step, values] of stats.attributes) values.declared = withLocalName(schema.attributes, step)?.declared;
  for (const [step, child] of stats.children) {
    const declared = withLocalName(schema.children, step);
    if (declared) addTypes(child, declared);
  }
}

function withLocalName<T>(declared: Map<Step, T>, step: Step): T | undefined {
  return declared.get(step) ?? [...declared].find(([{ local }]) => local === step.local)?.[1];
}
