// Reads a feed's Schematron rules, and rewrites them into the part of the standard that node-schematron gets right.
import { basename } from 'node:path';
import type { Document, Element } from 'slimdom';
import { FeedError, messageOf } from '../errors.ts';
import { printable, quote } from '../text.ts';
import { checkQuery, queryLibraries } from './queries.ts';

const SCHEMATRON = 'http://purl.oclc.org/dsdl/schematron';
const WRITE_OUT = 'which is not supported. Write them out as plain rules on elements.';
/** What node-schematron would pass over without a word, so that its assertions would never fail. */
const FAULTS: [test: string, message: string][] = [
  [
    'not(/sch:schema/sch:pattern/sch:rule/sch:assert)',
    `has no assertion. It must be a schema in the namespace ${SCHEMATRON}.`,
  ],
  ['//sch:include | //sch:extends', `includes or extends other rules, ${WRITE_OUT}`],
  ["//*[@abstract = 'true' or @is-a]", `has abstract rules or patterns, ${WRITE_OUT}`],
  [
    "//sch:rule[matches(replace(@context, '\\[.*\\]', ''), '@|attribute::|(^|\\|)\\s*/\\s*($|\\|)')]",
    `has a rule whose context is an attribute or the document, ${WRITE_OUT}`,
  ],
  ['//sch:let[not(@value)]', 'has a <let> with no `value`. Give it one.'],
  [
    "/*/@defaultPhase[not(. = ('#ALL', //sch:phase/@id))] | //sch:active[not(@pattern = //sch:pattern/@id)]",
    'names a phase or a pattern that it does not have. Correct `defaultPhase` or <active>.',
  ],
];
/** The elements that hold a query, and the attribute that it is in. */
const QUERIES = Object.entries({ rule: 'context', assert: 'test', 'value-of': 'select', name: 'path' });
const VARIABLES_IN_SCOPE = `
  /*/sch:let, /*/sch:phase[@id = /*/@defaultPhase]/sch:let, ancestor::sch:pattern/sch:let, ancestor::sch:rule/sch:let`;
/** A call of `current()`, or a string in which that would be no call. */
const CURRENT = /'[^']*'|"[^"]*"|(?<![\w:.-])(current\s*\(\s*\))/g;

export function readSchematron(path: string, readText: (path: string) => string): string {
  const text = readText(path);
  const { xpath, dom } = queryLibraries();
  let document: Document;
  try {
    document = dom.parseXmlDocument(text);
  } catch (error) {
    throw new FeedError(`${path} is not well-formed. ${printable(messageOf(error).split('\n').slice(0, 2).join(' '))}`);
  }
  const options = { namespaceResolver: (prefix: string): string | null => (prefix === 'sch' ? SCHEMATRON : null) };
  const select = (query: string, from: Document | Element = document): Element[] =>
    xpath.evaluateXPathToNodes<Element>(query, from, null, null, options);

  for (const report of select('//sch:report')) report.replaceWith(...assertionsFor(report));
  const [, fault] = FAULTS.find(([test]) => xpath.evaluateXPathToBoolean(test, document, null, null, options)) ?? [];
  if (fault) throw new FeedError(`${path} ${fault}`);
  // A message may have markup, such as <emph>.
  for (const markup of select('//sch:assert//*[not(self::sch:name or self::sch:value-of)]'))
    markup.replaceWith(...markup.childNodes);

  const namespaces = Object.fromEntries(
    select('//sch:ns').map((ns) => [ns.getAttribute('prefix'), ns.getAttribute('uri')]),
  );
  for (const [name, attribute] of QUERIES) {
    for (const element of select(`//sch:${name}[@${attribute}]`)) {
      const written = element.getAttribute(attribute) as string;
      const query = standalone(written, select(VARIABLES_IN_SCOPE, element), name !== 'rule');
      checkQuery(query, namespaces, `${quote(written)} in ${printable(basename(path))}`);
      element.setAttribute(attribute, query);
    }
  }
  for (const variable of select('//sch:let')) variable.remove();
  return dom.serializeToWellFormedString(document);
}

/** A report that is marked as an error is an assertion turned round. Any other has nobody to report to. */
function assertionsFor(report: Element): Element[] {
  if (!['role', 'flag'].some((name) => /^(?:error|fatal)$/i.test(report.getAttribute(name) ?? ''))) return [];
  const assertion = (report.ownerDocument as Document).createElementNS(SCHEMATRON, 'assert');
  assertion.setAttribute('test', `not((${report.getAttribute('test')}))`);
  assertion.append(...report.childNodes);
  return [assertion];
}

/** Binds the variables within the query. node-schematron passes them through JavaScript, which changes their types. */
function standalone(query: string, variables: Element[], hasCurrent: boolean): string {
  const bindings = variables.map((variable) => {
    const from = variable.parentElement?.localName === 'rule' ? '.' : 'root()';
    return `let $${variable.getAttribute('name')?.trim()} := ${from} ! (${variable.getAttribute('value')}) return `;
  });
  const bound = query.includes('$') ? `${bindings.join('')}(${query})` : query;
  const replaced = bound.replace(CURRENT, (whole, call) => (call && hasCurrent ? '$xmlsluice-current' : whole));
  return replaced === bound ? bound : `let $xmlsluice-current := . return (${replaced})`;
}
