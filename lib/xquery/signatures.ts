// How a built-in function is defined: each parameter converts its argument to a JavaScript value.
import type { Node } from 'slimdom';
import { decimalOf, derivesFrom, numberOrNaN } from './casts.ts';
import { keyOf } from './comparisons.ts';
import type { Decimal } from './decimal.ts';
import type { Environment } from './dynamic-context.ts';
import {
  type ArrayItem,
  type Atomic,
  asBoolean,
  asInteger,
  asString,
  atomize,
  collect,
  describe,
  type FunctionItem,
  fail,
  floatOf,
  type Item,
  type MapItem,
  type Numeric,
  nodeOf,
  optional,
  type Sequence,
  single,
  stringOf,
} from './items.ts';
import { type Call, FN } from './query-text.ts';
import { promote } from './sequence-types.ts';

export type Parameter<T> = (argument: Sequence, env: Environment) => T;

/** A string, a boolean and a number stand for an xs:string, an xs:boolean and an xs:integer. */
type Result = Item | string | boolean | number | undefined | Result[];

export interface Builtin {
  min: number;
  max: number;
  /** If the last argument is left out, it is the context item, or that as a string. */
  implied: 'item' | 'string' | undefined;
  call: Call;
}

export type Library = Record<string, Builtin>;

/** The last `optional` parameters may be left out, and then reach `body` as undefined. */
export function define<T extends unknown[]>(
  parameters: { [Index in keyof T]: Parameter<T[Index]> },
  body: NoInfer<(...values: T) => Result>,
  { optional = 0, implied }: { optional?: number; implied?: Builtin['implied'] } = {},
): Builtin {
  const call: Call = (args, env) => sequenceOf(body(...(args.map((each, at) => parameters[at](each, env)) as T)));
  return { min: parameters.length - (implied ? 1 : optional), max: parameters.length, implied, call };
}

/** For a function that reads its environment, or takes any number of arguments. */
export function defineRaw(min: number, max: number, body: (env: Environment, args: Sequence[]) => Result): Builtin {
  return { min, max, implied: undefined, call: (args, env) => sequenceOf(body(env, args)) };
}

function sequenceOf(result: Result): Sequence {
  if (typeof result === 'string') return [asString(result)];
  if (typeof result === 'boolean') return [asBoolean(result)];
  if (typeof result === 'number') return [asInteger(result)];
  if (Array.isArray(result)) return collect(result, sequenceOf);
  return result === undefined ? [] : [result];
}

function wrongType(expected: string, item: Item): never {
  return fail('XPTY0004', `${expected} was expected, not ${describe(item)}.`);
}

export function typedAs<Kind extends Atomic['kind']>(type: string, value: Atomic): Extract<Atomic, { kind: Kind }> {
  const promoted = promote(value, type);
  return derivesFrom(promoted.type, type)
    ? (promoted as Extract<Atomic, { kind: Kind }>)
    : wrongType(`xs:${type}`, value);
}

export const items: Parameter<Sequence> = (argument) => argument;
export const values: Parameter<Atomic[]> = atomize;
export const item: Parameter<Item | undefined> = (argument, { run }) =>
  run.isXPath1 ? argument[0] : optional(argument);
export const value: Parameter<Atomic | undefined> = (argument, { run }) =>
  optional(atomize(run.isXPath1 ? argument.slice(0, 1) : argument));
export const key: Parameter<Atomic> = (argument) => single(atomize(argument));

export const node: Parameter<Node | undefined> = (argument, env) => {
  const found = item(argument, env);
  return found && nodeOf(found);
};

export function typed<Kind extends Atomic['kind']>(
  type: string,
): Parameter<Extract<Atomic, { kind: Kind }> | undefined> {
  return (argument, env) => {
    const found = value(argument, env);
    return found && typedAs<Kind>(type, found);
  };
}

export const optionalText: Parameter<string | undefined> = (argument, env) => {
  const found = value(argument, env);
  return found && stringOf(env.run.isXPath1 || found.kind === 'string' ? found : wrongType('xs:string', found));
};
/** No value is the empty string. */
export const text: Parameter<string> = (argument, env) => optionalText(argument, env) ?? '';
export const requiredText: Parameter<string> = (argument, env) =>
  optionalText(argument, env) ?? (env.run.isXPath1 ? '' : single<string>([]));

export const number: Parameter<Numeric | undefined> = (argument, env) => {
  const found = value(argument, env);
  if (env.run.isXPath1 && (found ? found.kind !== 'number' : !env.run.keepsEmpty)) return numberOrNaN(found);
  return found && typedAs<'number'>('numeric', found);
};
export const float: Parameter<number> = (argument, env) => floatOf(number(argument, env) ?? single<Numeric>([]));
export const integers: Parameter<number[]> = (argument) => atomize(argument).map(integerOf);
export const integer: Parameter<number> = (argument, env) => single(integers(argument, env));

/** A whole xs:double will do, since arithmetic on the record's text gives one. */
export function wholeNumber(atomic: Atomic): Decimal {
  const exact = atomic.kind === 'number' ? decimalOf(atomic) : undefined;
  return exact?.compare(exact.rounded('floor')) === 0 ? exact : (typedAs<'number'>('integer', atomic).value as Decimal);
}

function integerOf(atomic: Atomic): number {
  const result = wholeNumber(atomic).toNumber();
  return Number.isSafeInteger(result) ? result : fail('FOAR0002', `${stringOf(atomic)} is too large here.`);
}

export const collation: Parameter<void> = (argument, env) => {
  if (argument.length > 0 && text(argument, env) !== `${FN}/collation/codepoint`)
    fail('FOCH0002', 'Only the collation by code points is supported.');
};

export const map: Parameter<MapItem['pairs']> = (argument) => {
  const found = single(argument);
  return found.kind === 'map' ? found.pairs : wrongType('A map', found);
};

export const array: Parameter<ArrayItem['members']> = (argument) => {
  const found = single(argument);
  return found.kind === 'array' ? found.members : wrongType('An array', found);
};

export const callback: Parameter<(...args: Sequence[]) => Sequence> = (argument) => {
  const found = functionOf(single(argument));
  return (...args) =>
    args.length === found.arity
      ? found.call(args)
      : fail('XPTY0004', `The function takes ${found.arity} arguments, not ${args.length}.`);
};

/** A map is a function of its keys, and an array of its positions. */
export function functionOf(found: Item): FunctionItem {
  if (found.kind === 'function') return found;
  if (found.kind !== 'map' && found.kind !== 'array') return wrongType('A function', found);
  return { kind: 'function', arity: 1, call: ([argument]) => lookUp(found, single(atomize(argument))) };
}

/** With no key, it gives all the values. */
export function lookUp(found: Item, wanted?: Atomic): Sequence {
  if (found.kind === 'map')
    return wanted
      ? (found.pairs.get(keyOf(wanted))?.[1] ?? [])
      : collect([...found.pairs.values()], ([, each]) => each);
  if (found.kind !== 'array') return wrongType('A map or an array', found);
  return wanted ? found.members[indexIn(found.members.length, integerOf(wanted))] : found.members.flat();
}

/** From a position, which counts from 1, to an index. */
export function indexIn(size: number, position: number): number {
  return position >= 1 && position <= size ? position - 1 : fail('FOAY0001', `The array has no position ${position}.`);
}
