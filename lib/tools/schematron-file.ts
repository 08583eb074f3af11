// Reads a Schematron schema into plain rules. Whatever would not be applied is refused, so no assertion is lost in silence.
import { basename, dirname, resolve } from 'node:path';
import type { Element, Node } from 'slimdom';
import { FeedError } from '../errors.ts';
import { printable, quote } from '../text.ts';
import { NCNAME } from '../xquery/casts.ts';
import { descendantsOf, groupBy, isElement, NodeType } from '../xquery/record-nodes.ts';
import { type Assertion, compileRules, type Let, type Rule, type RuleSet } from './rule-set.ts';
import { attribute, parseRoot } from './tool-files.ts';
import { declarationOf, valueOfVariable, XSLT } from './xsl-functions.ts';

const SCHEMATRON = 'http://purl.oclc.org/dsdl/schematron';
/** The children that each element may have, besides `title` and `p`. */
const CHILDREN: Record<string, string[]> = {
  schema: ['ns', 'let', 'phase', 'pattern', 'rules', 'diagnostics', 'properties'],
  phase: ['let', 'active'],
  pattern: ['let', 'param', 'rule'],
  rules: ['rule'],
  rule: ['let', 'assert', 'report', 'extends'],
};
/** They choose other nodes or patterns. */
const REFUSED_ATTRIBUTES = ['documents', 'visit-each', 'from', 'when'];
const PARAMETER = new RegExp(`\\$(${NCNAME})`, 'gu');

type ReadText = (path: string) => string;

const isNamed = (element: Element, name: string): boolean =>
  element.namespaceURI === SCHEMATRON && element.localName === name;
const childrenNamed = (parent: Element, name: string): Element[] =>
  parent.children.filter((child) => isNamed(child, name));
const elementsIn = (root: Element): Element[] => descendantsOf(root, [root]).filter(isElement);
const isAbstract = (element: Element): boolean => element.getAttribute('abstract') === 'true';
const withId = (elements: Element[], id: string): Element | undefined =>
  elements.find((element) => element.getAttribute('id')?.trim() === id.trim());

export function readSchematron(path: string, keepsWarnings: boolean, readText: ReadText): RuleSet {
  const schema = readWithParts(path, readText, []);
  const file = basename(path);
  let set: RuleSet;
  try {
    set = { file, ...rulesOf(schema, keepsWarnings) };
  } catch (error) {
    throw error instanceof FeedError ? new FeedError(`${printable(file)} ${error.message}`) : error;
  }
  compileRules(set);
  return set;
}

/** Puts each file that `include` or `extends` names in its place. A `#` in `location` picks an element by its id. */
function readWithParts(location: string, readText: ReadText, open: string[]): Element {
  const [, path, id] = (open.length > 0 && /^(.*)#([^/]*)$/.exec(location)) || ['', location];
  if (open.includes(location)) throw new FeedError(`${printable(location)} includes itself. Remove that <include>.`);
  const root = parseRoot(path, readText(path));
  const part = id === undefined ? root : withId(elementsIn(root), id);
  if (!part)
    throw new FeedError(`${printable(path)} has no element with the id ${quote(id as string)}. Correct the \`href\`.`);
  for (const link of elementsIn(part)) {
    if (!isNamed(link, 'include') && !(isNamed(link, 'extends') && link.hasAttribute('href'))) continue;
    const href = link.getAttribute('href')?.trim();
    if (!href || /^[a-z]+:/i.test(href)) {
      throw new FeedError(
        `${printable(path)} refers to ${quote(href ?? '')}, which is never fetched. Save it beside that file, and refer to it by a relative path.`,
      );
    }
    const target = href.startsWith('#') ? path + href : resolve(dirname(path), href.replaceAll('%20', ' '));
    const included = readWithParts(target, readText, [...open, location]);
    if (included.namespaceURI !== SCHEMATRON && included.namespaceURI !== XSLT)
      throw new FeedError(`${printable(target)} is not in the namespace ${SCHEMATRON}. Correct its \`xmlns\`.`);
    link.replaceWith(...(isNamed(link, 'include') && !isNamed(included, 'schema') ? [included] : included.children));
  }
  return part;
}

function rulesOf(schema: Element, keepsWarnings: boolean): Omit<RuleSet, 'file'> {
  const noAssertion = new FeedError(`has no assertion to apply. It must be a schema in the namespace ${SCHEMATRON}.`);
  if (!isNamed(schema, 'schema')) throw noAssertion;
  checkStructure(schema);
  const binding = schema.getAttribute('queryBinding') ?? 'xslt';
  const [, version] = /^(?:e?xslt|xpath|xquery)(\d?)[\d.]*$/i.exec(binding) ?? [];
  if (version === undefined) throw new FeedError(`has the queryBinding ${quote(binding)}. Use xslt, xslt2 or xslt3.`);

  const patterns = childrenNamed(schema, 'pattern');
  const phases = childrenNamed(schema, 'phase');
  const phaseId = schema.getAttribute('defaultPhase') ?? '#ALL';
  const phase = phaseId === '#ALL' ? undefined : (withId(phases, phaseId) ?? missing('phase', phaseId));
  const activeIn = (each: Element): Element[] =>
    childrenNamed(each, 'active')
      .map((active) => attribute(active, 'pattern'))
      .map((id) => withId(patterns, id) ?? missing('pattern', id));
  const active = new Map(phases.map((each) => [each, activeIn(each)]));

  const set = {
    namespaces: Object.fromEntries(
      childrenNamed(schema, 'ns').map((ns) => [attribute(ns, 'prefix'), attribute(ns, 'uri')]),
    ),
    isXPath1: version < '2' && !/^xquery/i.test(binding),
    functions: schema.children
      .filter((each) => each.namespaceURI === XSLT && each.localName === 'function')
      .map(declarationOf),
    // A later variable hides an earlier one. Those of the other phases are there for their own patterns to compile.
    variables: [
      ...sharedLets(patterns),
      ...[...phases.filter((each) => each !== phase), schema, ...(phase ? [phase] : [])].flatMap(letsOf),
    ],
    patterns: patterns
      .filter((pattern) => !isAbstract(pattern))
      .map((written) => {
        const pattern = instanceOf(written, patterns);
        const abstractRules = [pattern, schema].flatMap(elementsIn).filter((each) => isNamed(each, 'rule'));
        const rules = childrenNamed(pattern, 'rule').filter((rule) => !isAbstract(rule));
        return {
          isActive: !phase || (active.get(phase) as Element[]).includes(written),
          variables: letsOf(pattern),
          rules: rules.map((rule) => ruleOf(rule, abstractRules, keepsWarnings)),
        };
      }),
  };
  const applied = set.patterns.filter(({ isActive }) => isActive).flatMap(({ rules }) => rules);
  if (!applied.some(({ assertions }) => assertions.some(({ effect }) => effect !== 'none'))) throw noAssertion;
  return set;
}

/** The usual validators make a pattern's variables global, and XRechnung keeps its constants in a pattern of their own. */
function sharedLets(patterns: Element[]): Let[] {
  const all = patterns.filter((pattern) => !isAbstract(pattern) && !pattern.hasAttribute('is-a')).map(letsOf);
  const byName = groupBy(all.flat(), ({ name }) => name);
  // A name that two patterns declare has no single meaning outside them, and neither has a variable that may use it.
  return all.filter((lets) => lets.every(({ name }) => byName.get(name)?.length === 1)).flat();
}

function missing(what: string, id: string): never {
  throw new FeedError(`names a ${what} that it does not have, ${quote(id)}. Correct that name.`);
}

function checkStructure(parent: Element): void {
  const allowed = CHILDREN[parent.localName];
  if (!allowed) return;
  const refuse = (what: string): never => {
    throw new FeedError(
      `has ${printable(what)} in a <${parent.localName}>, which cannot be applied. Write it as plain rules.`,
    );
  };
  for (const name of REFUSED_ATTRIBUTES) if (parent.hasAttribute(name)) refuse(`\`${name}\``);
  for (const child of parent.children) {
    if (child.namespaceURI === SCHEMATRON) {
      if (![...allowed, 'title', 'p'].includes(child.localName)) refuse(`<${child.nodeName}>`);
      checkStructure(child);
    } else if (
      elementsIn(child).some(({ localName }) => /^(?:assert|report|rule|include|extends)$/.test(localName)) &&
      !isXslInclude(child)
    )
      refuse(`<${child.nodeName}> of the namespace ${quote(child.namespaceURI ?? '')}`);
  }
}

/** A call of a function from such a file is refused, so the file itself can be passed over. */
function isXslInclude({ namespaceURI, localName }: Element): boolean {
  return namespaceURI === XSLT && localName === 'include';
}

/** For a pattern with `is-a`, a copy of the abstract pattern with the parameters filled in. */
function instanceOf(pattern: Element, patterns: Element[]): Element {
  const id = pattern.getAttribute('is-a');
  if (id === null) return pattern;
  const copy = (withId(patterns.filter(isAbstract), id) ?? missing('pattern', id)).cloneNode(true);
  const values = new Map(
    childrenNamed(pattern, 'param').map((each) => [attribute(each, 'name').trim(), attribute(each, 'value')]),
  );
  for (const node of descendantsOf(copy).flatMap((each): Node[] => (isElement(each) ? each.attributes : [each])))
    node.nodeValue = (node.nodeValue ?? '').replace(PARAMETER, (whole, name) => values.get(name) ?? whole);
  copy.append(...pattern.cloneNode(true).children);
  return copy;
}

function letsOf(parent: { children: Element[] }): Let[] {
  return parent.children.flatMap((child) => {
    const isVariable = child.namespaceURI === XSLT && ['variable', 'param'].includes(child.localName);
    if (!isVariable && !isNamed(child, 'let')) return [];
    return { name: attribute(child, 'name').trim(), value: valueOfVariable(child, isVariable ? 'select' : 'value') };
  });
}

function ruleOf(rule: Element, rules: Element[], keepsWarnings: boolean): Rule {
  const contentOf = (each: Element, open: Element[]): Element[] =>
    each.children.flatMap((child) => {
      if (!isNamed(child, 'extends')) return child;
      const id = attribute(child, 'rule');
      const base = withId(rules, id) ?? missing('rule', id);
      if (open.includes(base))
        throw new FeedError(`has a rule, ${quote(id)}, that extends itself. Remove that <extends>.`);
      return contentOf(base, [...open, base]);
    });
  const children = contentOf(rule, [rule]);
  return {
    context: attribute(rule, 'context'),
    variables: letsOf({ children }),
    assertions: children
      .filter((child) => isNamed(child, 'assert') || isNamed(child, 'report'))
      .map((child) => ({
        test: attribute(child, 'test'),
        failsIf: isNamed(child, 'report'),
        effect: effectOf(child, rule, keepsWarnings),
        message: messageIn(child),
      })),
  };
}

function effectOf(assertion: Element, rule: Element, keepsWarnings: boolean): Assertion['effect'] {
  const marksOf = (each: Element): string[] =>
    ['flag', 'role', 'severity'].flatMap((name) => each.getAttribute(name)?.trim() ?? []);
  const own = marksOf(assertion);
  if (own.some((mark) => /^(?:error|fatal)$/i.test(mark))) return 'reject';
  const marks = own.length > 0 ? own : marksOf(rule);
  if (keepsWarnings && marks.some((mark) => /^(?:warn(?:ing)?|info(?:rmation)?)$/i.test(mark))) return 'warn';
  return isNamed(assertion, 'assert') ? 'reject' : 'none';
}

/** Markup such as <emph> is dropped. */
function messageIn(node: Node): Assertion['message'] {
  if (!isElement(node)) return node.nodeType === NodeType.Text ? [node.nodeValue as string] : [];
  if (node.localName === 'value-of') return [{ select: attribute(node, 'select') }];
  if (!isNamed(node, 'name')) return node.childNodes.flatMap(messageIn);
  return [{ select: `(${node.getAttribute('path') ?? '.'}) ! (if (. instance of node()) then name() else .)` }];
}
