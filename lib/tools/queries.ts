// Finds the faults in an XQuery or XPath expression before anything loads.
import { createRequire } from 'node:module';
import type fontoxpath from 'fontoxpath';
import type * as slimdom from 'slimdom';
import { FeedError, messageOf } from '../errors.ts';
import { printable, quote } from '../text.ts';
import type { Namespaces } from '../xml/scopes.ts';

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

/** They are required here, since most feeds need neither, and reading a feed is synchronous. */
export function queryLibraries(): { xpath: typeof fontoxpath; dom: typeof slimdom } {
  const load = createRequire(import.meta.url);
  return { xpath: load('fontoxpath'), dom: load('slimdom') };
}

/** fontoxpath's messages quote the expression over several lines. This is the line with the error's code. */
export function describeQueryError(error: unknown): string {
  const message = messageOf(error);
  const line = /\b[A-Z]{4}\d{4}\b.*/.exec(message)?.[0] ?? message;
  // A syntax error may list every token that could have come next.
  return printable(line.replace(/ Expected .{60,}/, '').slice(0, 300));
}

/** Runs a query on an empty element. Only a static error counts, since any other may depend on the record. */
export function checkQuery(query: string, namespaces: Namespaces, label = quote(query)): void {
  const { xpath, dom } = queryLibraries();
  try {
    xpath.evaluateXPathToBoolean(query, dom.parseXmlDocument('<empty/>').documentElement, null, null, {
      language: xpath.evaluateXPath.XQUERY_3_1_LANGUAGE,
      namespaceResolver: (prefix) => namespaces[prefix] ?? null,
      logger: { trace: () => {} },
    });
  } catch (error) {
    const problem = describeQueryError(error);
    if (/^X[PQ]ST/.test(problem)) throw new FeedError(`${label} is wrong. ${problem}`);
    if (NOT_IMPLEMENTED.test(problem))
      throw new FeedError(`${label} uses what fontoxpath lacks, so write it another way. ${problem}`);
  }
  const syntax = xpath.parseScript(
    query,
    { language: xpath.evaluateXPath.XQUERY_3_1_LANGUAGE, annotateAst: false },
    new dom.Document(),
  );
  const [, pitfall] = PITFALLS.find(([path]) => xpath.evaluateXPathToBoolean(path, syntax)) ?? [];
  if (pitfall) throw new FeedError(`${label} uses ${pitfall}, which fontoxpath lacks. Write it another way.`);
}
