// Finds the function that a name stands for, and reads calls and function declarations.
import { needingOnly } from './axes.ts';
import { cast, isCastTarget, normalizeSpace, QNAME } from './casts.ts';
import { bind, type Environment, type Evaluate, focusOn, itemOf } from './dynamic-context.ts';
import {
  type Atomic,
  asQName,
  asString,
  type FunctionItem,
  fail,
  lexicalName,
  type QName,
  QueryError,
  type Sequence,
  single,
  stringOf,
} from './items.ts';
import { NODE_FUNCTIONS } from './node-functions.ts';
import { NUMBER_FUNCTIONS } from './number-functions.ts';
import { type Call, expandedName, FN, PREDECLARED, type QueryText, resolveName, type Scope, XS } from './query-text.ts';
import { SEQUENCE_FUNCTIONS } from './sequence-functions.ts';
import { coerce, readDeclaredType } from './sequence-types.ts';
import { callback, functionOf, integer, typed, value } from './signatures.ts';
import { TEXT_FUNCTIONS } from './text-functions.ts';

const BUILTINS = new Map(
  Object.entries({ ...TEXT_FUNCTIONS, ...NUMBER_FUNCTIONS, ...SEQUENCE_FUNCTIONS, ...NODE_FUNCTIONS }).map(
    ([name, builtin]) => [expandedName(resolveName(name, PREDECLARED, FN)), builtin],
  ),
);

const NEEDS_ONE_NODE = new Map<string, 'first' | 'any'>([
  ['head', 'first'],
  ...['exists', 'empty', 'boolean', 'not'].map((name) => [name, 'any'] as const),
]);

/** Undefined stands for a `?`, which makes the call give a function. */
export type Argument = Evaluate | undefined;

export const functionKey = (name: Pick<QName, 'uri' | 'local'>, arity: number): string =>
  `${expandedName(name)}#${arity}`;

/** A name that is cast from text takes its prefix from the query's namespaces. */
export function castIn({ namespaces }: Scope, atomic: Atomic, type: string): Atomic {
  const text = type === 'QName' && atomic.kind === 'string' ? normalizeSpace(atomic.value) : '';
  return QNAME.test(text) ? asQName(resolveName(text, namespaces, namespaces[''])) : cast(atomic, type);
}

function findFunction(scope: Scope, name: QName, arity: number): Call | undefined {
  if (name.uri === XS && arity === 1 && isCastTarget(name.local))
    return ([argument], env) => {
      const atomic = value(argument, env);
      return atomic ? [castIn(scope, atomic, name.local)] : [];
    };
  if (name.uri === FN && name.local === 'function-lookup' && arity === 2)
    return ([names, arities], env) => {
      const [wanted, count] = [typed<'QName'>('QName')([single(names)], env)?.value as QName, integer(arities, env)];
      const call = findFunction(scope, wanted, count);
      return call ? [{ kind: 'function', arity: count, name: wanted, call: (args) => call(args, env) }] : [];
    };
  const builtin = BUILTINS.get(expandedName(name));
  if (!builtin || arity < builtin.min || arity > builtin.max) return scope.functions.get(functionKey(name, arity));
  const { call, implied, max } = builtin;
  if (!implied || arity === max) return call;
  return (args, env) => call([...args, [implied === 'item' ? itemOf(env) : asString(stringOf(itemOf(env)))]], env);
}

function namedFunction(text: QueryText, name: QName, arity: number): Call {
  const { scope } = text;
  let call: Call;
  text.atEnd.push(() => {
    call =
      findFunction(scope, name, arity) ??
      fail('XPST0017', `The function ${lexicalName(name)}#${arity} is unknown or not supported.`);
  });
  return (args, env) => {
    try {
      return call(args, env);
    } catch (error) {
      throw error instanceof QueryError ? error.within(lexicalName(name)) : error;
    }
  };
}

export function functionReference(text: QueryText, name: QName, arity: number): Evaluate {
  const call = namedFunction(text, name, arity);
  return (env) => [{ kind: 'function', arity, name, call: (args) => call(args, env) }];
}

/** Reads what follows the `(`. */
export function readArguments(text: QueryText): Argument[] {
  return text.listUntil(')', () => (text.sees('?', /[,)]/y) && text.take('?') ? undefined : text.single()));
}

export function staticCall(text: QueryText, name: QName, args: Argument[]): Evaluate {
  const needs = name.uri === FN ? NEEDS_ONE_NODE.get(name.local) : undefined;
  const given = needs ? args.map((argument) => argument && needingOnly(needs, argument)) : args;
  return applied(namedFunction(text, name, args.length), given);
}

export function dynamicCall(target: Evaluate, args: Argument[]): Evaluate {
  return (env) => {
    const call = callback([functionOf(single(target(env)))], env);
    return applied((values) => call(...values), args)(env);
  };
}

function applied(call: Call, args: Argument[]): Evaluate {
  if (args.every((argument) => argument !== undefined))
    return (env) =>
      call(
        args.map((argument) => argument(env)),
        env,
      );
  return (env) => {
    const given = args.map((argument) => argument?.(env));
    const rest: FunctionItem['call'] = ([...missing]) =>
      call(
        given.map((each) => each ?? (missing.shift() as Sequence)),
        env,
      );
    return [{ kind: 'function', arity: given.filter((each) => !each).length, call: rest }];
  };
}

/** Reads from the `(` of a function's parameters to the end of its body, which sees the variables of `env`. */
export function readFunction(text: QueryText): { arity: number; call: Call } {
  return text.nested(() => {
    text.expect('(');
    const parameters = text.listUntil(')', () => ({ name: text.variable(), type: readDeclaredType(text) }));
    for (const { name } of parameters) text.declare(name);
    const [resultType, body] = [readDeclaredType(text), text.enclosed()];
    const call: Call = (args, env) => {
      const inner = parameters.reduce(
        (outer: Environment, { name, type }, at) => {
          const argument = coerce(args[at], type);
          return bind(outer, name, () => argument);
        },
        focusOn(env, undefined),
      );
      return coerce(body(inner), resultType);
    };
    return { arity: parameters.length, call };
  });
}
