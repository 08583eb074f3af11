// Compiles XPath 3.1 and most of XQuery 3.1. A fault in the text, or a part that is not supported, is a QueryError.
import { functionKey, readFunction } from './calls.ts';
import { type Binding, bindTogether, type Evaluate } from './dynamic-context.ts';
import { fail } from './items.ts';
import { GRAMMAR, readPattern } from './operators.ts';
import { FN, PREDECLARED, QueryText, REFERENCE, type Scope } from './query-text.ts';
import { coerce, readDeclaredType } from './sequence-types.ts';

const DECLARATION = /%|(?:variable|function)\b/y;

export function scopeOf(namespaces: Record<string, string>): Scope {
  return { namespaces: { '': '', ...PREDECLARED, ...namespaces }, variables: [], functions: new Map() };
}

export function compileXQuery(source: string, scope: Scope): Evaluate {
  // A query with a bare & can only be XPath, where `&amp;` in a string is five characters.
  const hasReferences = !source.replace(REFERENCE, '').includes('&');
  return compile(new QueryText(source, scope, GRAMMAR, hasReferences), readModule);
}

/** Functions that the text declares are added to the scope. */
export function compileXPath(source: string, scope: Scope): Evaluate {
  return compile(new QueryText(source, scope, GRAMMAR, false), readModule);
}

export function compilePattern(source: string, scope: Scope): Evaluate {
  return compile(new QueryText(source, scope, GRAMMAR, false), readPattern);
}

function compile(text: QueryText, read: (text: QueryText) => Evaluate): Evaluate {
  const evaluate = text.nested(() => read(text));
  text.end();
  return evaluate;
}

function readModule(text: QueryText): Evaluate {
  const string = (): string => text.string() ?? text.expected('a string');
  const declareNamespace = (prefix: string): void => {
    text.scope.namespaces = { ...text.scope.namespaces, [prefix]: string() };
  };
  const globals: Binding[] = [];
  for (; ; text.expect(';')) {
    if (text.take('xquery', 'version')) {
      string();
      if (text.take('encoding')) string();
    } else if (text.take('xquery', 'encoding')) string();
    else if (text.take('declare', 'default', 'function', 'namespace')) text.functionNamespace = string();
    else if (text.take('declare', 'default', 'element', 'namespace')) declareNamespace('');
    else if (text.take('declare', 'namespace')) {
      const { local: prefix } = text.name('');
      text.expect('=');
      declareNamespace(prefix);
    } else if (text.sees('declare', DECLARATION) && text.take('declare')) {
      if (text.takeAnnotated('variable')) globals.push(readGlobal(text));
      else if (text.takeAnnotated('function')) declareFunction(text);
      else text.expected('"variable" or "function"');
    } else break;
  }
  const body = text.sequence();
  if (globals.length === 0) return body;
  return (env) => body(bindTogether(env, globals, true));
}

/** Nothing can pass a value to an `external` variable, so it has its default. */
function readGlobal(text: QueryText): Binding {
  const [name, type] = [text.variable(), readDeclaredType(text)];
  text.take('external');
  text.expect(':=');
  const value = text.single();
  text.globals.push(name);
  return { name, value: { evaluate: (env) => coerce(value(env), type) } };
}

function declareFunction(text: QueryText): void {
  const name = text.name(text.functionNamespace);
  const { arity, call } = readFunction(text);
  const { functions } = text.scope;
  const key = functionKey(name, arity);
  if (name.uri === FN || functions.has(key))
    fail('XQST0034', `The function ${name.local} needs a name of its own, such as local:${name.local}.`);
  functions.set(key, (args, env) => call(args, { ...env, variables: env.globals }));
}
