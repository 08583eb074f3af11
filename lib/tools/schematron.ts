// Checks each record against the feed's Schematron rules. A context is evaluated once for a record, not once for a node.
import type { Node } from 'slimdom';
import { RecordError } from '../errors.ts';
import { listSome, printable, quote } from '../text.ts';
import { Node as TreeNode } from '../wasm/layout.ts';
import type { Tree } from '../xml/tree.ts';
import { normalizeSpace } from '../xquery/casts.ts';
import { bindTogether, type Environment, environmentOf } from '../xquery/dynamic-context.ts';
import { isTrue, joined, nodeOf, type Sequence } from '../xquery/items.ts';
import { isInRecord } from '../xquery/record-nodes.ts';
import { failureOf } from './query-errors.ts';
import { domOf } from './record-dom.ts';
import { type Assertion, bindInOrder, type Compiled, compileRules, type Rule, type RuleSet } from './rule-set.ts';
import type { RuleWarning, ToolLog } from './tool-usage.ts';

/** Throws a RecordError if an assertion fails. Returns one warning for each that fails but only warns. */
export type CheckRules = (tree: Tree, record: number) => RuleWarning[];

type Failure = { assertion: Assertion<Compiled>; env: Environment };

const MAX_MESSAGE = 500;
const FIRST_STEP = /^\(*\/([^/()]+)/;
const LAST_STEPS = /(?:^\/|[\p{L}\d_.-]+\/)?@?[\p{L}\d_.-]+$/u;

export function ruleChecker(rules: RuleSet, log: ToolLog): CheckRules {
  const { variables, patterns, isXPath1 } = compileRules(rules);
  const active = patterns.filter(({ isActive }) => isActive);
  const all = active.flatMap((pattern) => pattern.rules);
  const numbers = new Map(all.flatMap(({ assertions }) => assertions).map((assertion, number) => [assertion, number]));
  const onSearch = (name: string, isFound: boolean): void => log.note(`test //${name}`, isFound);
  const onCutShort = (): void => log.note('beside', true);
  log.note('rules');
  const paths = all.flatMap(({ context }) => plainPathsOf(context.source));
  for (const end of paths.flatMap((path) => LAST_STEPS.exec(path) ?? [])) log.note(`context ${end}`);
  const names = new Set(paths.flatMap((path) => path.split(/[/()]/)));
  const roots = new Set(paths.map((path) => FIRST_STEP.exec(path)?.[1]));

  /** Rules such as `/Invoice` were written for the record as a whole document, so it gets no ancestors. */
  function isWholeDocument(tree: Tree, record: number): boolean {
    let root = record;
    while (tree.parentOf(root) !== TreeNode.Document) root = tree.parentOf(root);
    return roots.has(tree.shapeOf(record).local) && !names.has(tree.shapeOf(root).local);
  }

  function failuresOf(patternRules: Rule<Compiled>[], env: Environment): Failure[] {
    const failures: Failure[] = [];
    // In a pattern, only the first rule that matches a node applies to it.
    const taken = new Set<Node>();
    for (const { context, variables: lets, assertions } of patternRules) {
      for (const node of evaluate(context, env, (items) => items.map(nodeOf))) {
        if (taken.has(node) || !(isInRecord(node) || node === env.run.document)) continue;
        taken.add(node);
        const inRule = bindInOrder({ ...env, item: node, current: node }, lets);
        for (const assertion of assertions)
          if (assertion.effect !== 'none' && evaluate(assertion.test, inRule, isTrue) === assertion.failsIf)
            failures.push({ assertion, env: inRule });
      }
    }
    if (taken.size > 0) log.note('rules', true);
    return failures;
  }

  return (tree, record) => {
    const dom = domOf(tree, record, isWholeDocument(tree, record) ? 'none' : 'tags');
    const env = bindTogether(environmentOf({ ...dom, isXPath1, onSearch, onCutShort }, dom.document), variables, true);
    const failures = active.flatMap((pattern) => failuresOf(pattern.rules, bindTogether(env, pattern.variables)));
    const errors = failures.filter(({ assertion }) => assertion.effect === 'reject');
    if (errors.length > 0)
      throw new RecordError(`Not valid by the Schematron rules: ${listSome(errors.map(messageOf), 5)}`);
    const firsts = new Map(failures.toReversed().map((failure) => [failure.assertion, failure]));
    return [...firsts].map(([assertion, failure]) => ({
      assertion: numbers.get(assertion) as number,
      message: messageOf(failure),
    }));
  };
}

function evaluate<T>(query: Compiled, env: Environment, read: (items: Sequence) => T): T {
  try {
    return read(query.evaluate(env));
  } catch (error) {
    throw failureOf(
      error,
      `The Schematron query ${quote(query.source)}`,
      'Make `records` an element that holds all that the rule reads.',
    );
  }
}

function messageOf({ assertion, env }: Failure): string {
  const parts = assertion.message.map((part) => (typeof part === 'string' ? part : evaluate(part.select, env, joined)));
  return (
    printable(normalizeSpace(parts.join('')).slice(0, MAX_MESSAGE)) || `the test ${quote(assertion.test.source)} failed`
  );
}

/** The branches of a context, with no prefixes or predicates. They tell which paths it may match. */
function plainPathsOf(context: string): string[] {
  const plain = context.replace(/'[^']*'|"[^"]*"|\[[^[\]'"]*\]|[\w.-]+:+|\s/g, '');
  return plain === context ? plain.split('|') : plainPathsOf(plain);
}
