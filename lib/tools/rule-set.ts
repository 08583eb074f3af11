// Schematron rules as plain data, and their compiled form.
import { printable, quote } from '../text.ts';
import { functionKey } from '../xquery/calls.ts';
import { compilePattern, compileXPath, scopeOf } from '../xquery/compile.ts';
import { bind, type Environment, type Evaluate } from '../xquery/dynamic-context.ts';
import { expandedName, FN, resolveName, type Scope } from '../xquery/query-text.ts';
import { compiled } from './query-errors.ts';

/** With every `include`, `extends` and abstract pattern written out. `Query` is XPath, as text or compiled. */
export interface RuleSet<Query = string> {
  file: string;
  namespaces: Record<string, string>;
  isXPath1: boolean;
  /** The schema's `xsl:function`s, as XQuery's declarations. */
  functions: string[];
  variables: Let<Query>[];
  patterns: { isActive: boolean; variables: Let<Query>[]; rules: Rule<Query>[] }[];
}

export interface Let<Query = string> {
  name: string;
  value: Query;
}

export interface Rule<Query = string> {
  context: Query;
  variables: Let<Query>[];
  assertions: Assertion<Query>[];
}

export interface Assertion<Query = string> {
  test: Query;
  /** True for a `report`. */
  failsIf: boolean;
  effect: 'reject' | 'warn' | 'none';
  message: (string | { select: Query })[];
}

export interface Compiled {
  source: string;
  evaluate: Evaluate;
}

const CURRENT = functionKey({ uri: FN, local: 'current' }, 0);
/** The forms of later versions that can tell an empty result from NaN. A query that has one was not written for 1.0. */
const NOT_XPATH_1 = /\/\s*\(|!(?!=)|\breturn\b|\bsatisfies\b|\b(?:xs:\w+|empty|exists|abs|min|max|avg)\s*\(/;

/** Throws a FeedError if any query is wrong, even one that is never run. */
export function compileRules(set: RuleSet): RuleSet<Compiled> {
  const base = scopeOf(set.namespaces);
  const label = (source: string): string => `${quote(source)} in ${printable(set.file)}`;
  const compile = (source: string, scope: Scope, read = compileXPath): Compiled => {
    const evaluate = compiled(label(source), () => read(source, scope));
    if (!set.isXPath1 || !NOT_XPATH_1.test(source.replace(/'[^']*'|"[^"]*"/g, ''))) return { source, evaluate };
    return { source, evaluate: (env) => evaluate({ ...env, run: { ...env.run, keepsEmpty: true } }) };
  };
  const nameOf = ({ name }: Let): string =>
    compiled(label(name), () => expandedName(resolveName(name, base.namespaces, '')));
  const seeing = (scope: Scope, lets: Let[]): Scope => ({
    ...scope,
    variables: [...scope.variables, ...lets.map(nameOf)],
  });
  const compileLet = (each: Let, scope: Scope): Let<Compiled> => ({
    name: nameOf(each),
    value: compile(each.value, scope),
  });

  const ofSchema = seeing(base, set.variables);
  compiled(`An xsl:function in ${printable(set.file)}`, () => compileXPath(`${set.functions.join('\n')} ()`, ofSchema));
  const withCurrent = (scope: Scope): Scope => ({ ...scope, functions });
  const functions = new Map(base.functions).set(CURRENT, (_, { current }) => (current ? [current] : []));

  const compileRule = ({ context, variables, assertions }: Rule, outer: Scope): Rule<Compiled> => {
    const scope = withCurrent(seeing(outer, variables));
    return {
      context: compile(context, outer, compilePattern),
      variables: variables.map((each, index) =>
        compileLet(each, withCurrent(seeing(outer, variables.slice(0, index)))),
      ),
      assertions: assertions.map((assertion) => ({
        ...assertion,
        test: compile(assertion.test, scope),
        message: assertion.message.map((part) =>
          typeof part === 'string' ? part : { select: compile(part.select, scope) },
        ),
      })),
    };
  };
  return {
    ...set,
    variables: set.variables.map((each) => compileLet(each, withCurrent(ofSchema))),
    patterns: set.patterns.map(({ isActive, variables, rules }) => {
      const scope = seeing(ofSchema, variables);
      return {
        isActive,
        variables: variables.map((each) => compileLet(each, withCurrent(scope))),
        rules: rules.map((rule) => compileRule(rule, scope)),
      };
    }),
  };
}

/** A rule's variable sees those before it. */
export function bindInOrder(env: Environment, lets: Let<Compiled>[]): Environment {
  return lets.reduce((outer, { name, value }) => bind(outer, name, () => value.evaluate(outer)), env);
}
