// Finds the faults in a feed's XQuery expressions and Schematron rules before anything loads. The libraries are
// required here, since most feeds need neither, and reading a feed is synchronous.
import { createRequire } from 'node:module';
import type fontoxpath from 'fontoxpath';
import type * as slimdom from 'slimdom';
import { FeedError, messageOf } from '../errors.ts';
import { printable, quote } from '../text.ts';
import type { Namespaces } from '../xml/scopes.ts';
import { readText } from './attachments.ts';

const SCHEMATRON = 'http://purl.oclc.org/dsdl/schematron';
/** What node-schematron would pass over without a word, so that its assertions would never fail. */
const UNSUPPORTED: [path: string, what: string][] = [
  ['//sch:include | //sch:extends', 'includes or extends other rules'],
  ["//*[@abstract = 'true' or @is-a]", 'has abstract rules or patterns'],
  [
    "//sch:rule[matches(replace(@context, '\\[.*\\]', ''), '@|attribute::|(^|\\|)\\s*/\\s*($|\\|)')]",
    'has a rule whose context is an attribute or the document',
  ],
];

/** What fontoxpath gets wrong without a word, or refuses only once a record reaches it. They are paths in its syntax tree. */
const PITFALLS: [path: string, what: string][] = [
  ['.//*:flworExpr[*:orderByClause]/*:forClause/*/*:positionalVariableBinding', '`at` together with `order by`'],
  ['.//*:allowingEmpty', '`allowing empty`'],
  [
    ".//*:functionCallExpr[*:functionName || '#' || count(*:arguments/*) = ('replace#4', 'tokenize#3')]",
    'flags on a regular expression',
  ],
];
/** These errors have no code. */
const NOT_IMPLEMENTED = /^(?![A-Z]{4}\d{4}).*(?:not implemented|not supported|no selector counterpart)/i;

const library = (): { xpath: typeof fontoxpath; dom: typeof slimdom } => {
  const load = createRequire(import.meta.url);
  return { xpath: load('fontoxpath'), dom: load('slimdom') };
};

/** fontoxpath's messages quote the expression over several lines. This is the line with the error's code. */
export function describeQueryError(error: unknown): string {
  const message = messageOf(error);
  return printable((/\b[A-Z]{4}\d{4}\b.*/.exec(message)?.[0] ?? message).slice(0, 300));
}

/** Runs a query on an empty element. Only a static error counts, since any other may depend on the record. */
export function checkQuery(query: string, namespaces: Namespaces, variables: string[] = []): void {
  const { xpath, dom } = library();
  try {
    xpath.evaluateXPathToBoolean(
      query,
      dom.parseXmlDocument('<empty/>').documentElement,
      null,
      Object.fromEntries(variables.map((name) => [name, null])),
      {
        language: xpath.evaluateXPath.XQUERY_3_1_LANGUAGE,
        namespaceResolver: (prefix) => namespaces[prefix] ?? null,
        logger: { trace: () => {} },
      },
    );
  } catch (error) {
    const problem = describeQueryError(error);
    if (/^X[PQ]ST/.test(problem)) throw new FeedError(`${quote(query)} is wrong. ${problem}`);
    if (NOT_IMPLEMENTED.test(problem))
      throw new FeedError(`${quote(query)} uses what fontoxpath lacks, so write it another way. ${problem}`);
  }
  const syntax = xpath.parseScript(
    query,
    { language: xpath.evaluateXPath.XQUERY_3_1_LANGUAGE, annotateAst: false },
    new dom.Document(),
  );
  const [, pitfall] = PITFALLS.find(([path]) => xpath.evaluateXPathToBoolean(path, syntax)) ?? [];
  if (pitfall) throw new FeedError(`${quote(query)} uses ${pitfall}, which fontoxpath lacks. Write it another way.`);
}

export function readSchematron(path: string): string {
  const text = readText(path);
  const { xpath, dom } = library();
  let document: slimdom.Document;
  try {
    document = dom.parseXmlDocument(text);
  } catch (error) {
    throw new FeedError(`${path} is not well-formed. ${printable(messageOf(error).split('\n').slice(0, 2).join(' '))}`);
  }
  const options = { namespaceResolver: (prefix: string): string | null => (prefix === 'sch' ? SCHEMATRON : null) };
  const strings = (query: string): string[] => xpath.evaluateXPathToStrings(query, document, null, null, options);
  if (strings('/sch:schema/sch:pattern/sch:rule/sch:assert').length === 0)
    throw new FeedError(`${path} has no assertion. It must be a schema in the namespace ${SCHEMATRON}.`);
  const [, unsupported] = UNSUPPORTED.find(([query]) => strings(query).length > 0) ?? [];
  if (unsupported)
    throw new FeedError(`${path} ${unsupported}, which is not supported. Write them out as plain rules on elements.`);

  const uris = strings('//sch:ns/string(@uri)');
  const namespaces = Object.fromEntries(
    strings('//sch:ns/string(@prefix)').map((prefix, index) => [prefix, uris[index]]),
  );
  const variables = strings('//sch:let/@name');
  for (const query of strings('//sch:*/(@context | @test | @select | self::sch:let/@value)'))
    checkQuery(query, namespaces, variables);
  return text;
}
