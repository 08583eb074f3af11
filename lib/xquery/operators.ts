// The grammar of the operators, from the loosest to the tightest. Reading an expression gives the function that evaluates it.
import type { Node } from 'slimdom';
import { calculate, negate, type Operator } from './arithmetic.ts';
import { mapEach } from './axes.ts';
import { castIn, dynamicCall, readArguments, staticCall } from './calls.ts';
import { numberOrNaN } from './casts.ts';
import { readKeywordExpression } from './clauses.ts';
import { type Comparison, compareAny, compareAnyLoosely, compareValues } from './comparisons.ts';
import { Decimal } from './decimal.ts';
import type { Environment, Evaluate } from './dynamic-context.ts';
import {
  type Atomic,
  asBoolean,
  asNumber,
  asString,
  atomize,
  collect,
  fail,
  isTrue,
  nodeOf,
  optional,
  QueryError,
  type Sequence,
  single,
  stringOf,
} from './items.ts';
import { readPath, readPrimary } from './operands.ts';
import { type Grammar, NAME, type QueryText } from './query-text.ts';
import { inDocumentOrder, positionOf } from './record-nodes.ts';
import { checkType, readAtomicType, readSequenceType } from './sequence-types.ts';
import { number, value, wholeNumber } from './signatures.ts';

type Combine = (left: Evaluate, right: Evaluate) => Evaluate;

const MAX_RANGE = 5_000_000;

function arithmetic(operator: Operator): Combine {
  const operand = (items: Sequence, env: Environment): Atomic | undefined => {
    const found = value(items, env);
    const isText = found ? found.kind === 'string' || found.kind === 'boolean' : !env.run.keepsEmpty;
    return env.run.isXPath1 && isText ? numberOrNaN(found) : found;
  };
  return (left, right) => (env) => {
    const [a, b] = [operand(left(env), env), operand(right(env), env)];
    return a && b ? [calculate(operator, a, b)] : [];
  };
}

const valueComparison =
  (comparison: Comparison): Combine =>
  (left, right) =>
  (env) => {
    const [a, b] = [optional(atomize(left(env))), optional(atomize(right(env)))];
    return a && b ? [asBoolean(compareValues(comparison, a, b))] : [];
  };

const generalComparison =
  (comparison: Comparison): Combine =>
  (left, right) =>
  (env) => [asBoolean((env.run.isXPath1 ? compareAnyLoosely : compareAny)(comparison, left(env), right(env)))];

const nodeComparison =
  (sign: number): Combine =>
  (left, right) =>
  (env) => {
    const [a, b] = [optional(left(env)), optional(right(env))];
    return a && b ? [asBoolean(Math.sign(positionOf(nodeOf(a)) - positionOf(nodeOf(b))) === sign)] : [];
  };

const union: Combine = (left, right) => (env) => inDocumentOrder([...left(env), ...right(env)].map(nodeOf));

const keepIfInRight =
  (isKept: boolean): Combine =>
  (left, right) =>
  (env) => {
    const others = new Set<Node>(right(env).map(nodeOf));
    return inDocumentOrder(left(env).map(nodeOf)).filter((node) => others.has(node) === isKept);
  };

const concatenate: Combine = (left, right) => (env) => {
  const textOf = (side: Evaluate): string => stringOf(value(side(env), env) ?? asString(''));
  return [asString(textOf(left) + textOf(right))];
};

const range: Combine = (left, right) => (env) => {
  const [first, last] = [left, right].map((side) => value(side(env), env)).map((end) => end && wholeNumber(end));
  if (!first || !last) return [];
  const length = last.minus(first).toNumber() + 1;
  if (length > MAX_RANGE) fail('XPDY0130', `The range from ${first} to ${last} is too long.`);
  return Array.from({ length }, (_, index) => asNumber(first.plus(Decimal.of(index)), 'integer'));
};

/** In a level, an operator comes before any that it starts with. */
const LEVELS: Record<string, Combine>[] = [
  { or: (left, right) => (env) => [asBoolean(isTrue(left(env)) || isTrue(right(env)))] },
  { and: (left, right) => (env) => [asBoolean(isTrue(left(env)) && isTrue(right(env)))] },
  {
    is: nodeComparison(0),
    '<<': nodeComparison(-1),
    '>>': nodeComparison(1),
    ...Object.fromEntries(
      (Object.entries({ eq: '=', ne: '!=', le: '<=', ge: '>=', lt: '<', gt: '>' }) as [Comparison, string][]).flatMap(
        ([name, sign]) => [
          [name, valueComparison(name)],
          [sign, generalComparison(name)],
        ],
      ),
    ),
  },
  { '||': concatenate },
  { to: range },
  { '+': arithmetic('+'), '-': arithmetic('-') },
  { '*': arithmetic('*'), div: arithmetic('div'), idiv: arithmetic('idiv'), mod: arithmetic('mod') },
  { union, '|': union },
  { intersect: keepIfInRight(true), except: keepIfInRight(false) },
];
const OPERATORS = LEVELS.map((level) => Object.keys(level));
const UNION_LEVEL = LEVELS.findIndex((level) => 'union' in level);

export const GRAMMAR: Grammar = {
  sequence(text) {
    const parts = text.list(() => text.single());
    return parts.length === 1 ? parts[0] : (env) => collect(parts, (part) => part(env));
  },
  single: (text) => readKeywordExpression(text) ?? readLevel(text, 0, readTyped),
};

/** A pattern, such as a rule's context. From the document, it gives all the nodes that match. */
export function readPattern(text: QueryText): Evaluate {
  text.inPattern = true;
  return readLevel(text, UNION_LEVEL, () => readPath(text, true));
}

function readLevel(text: QueryText, level: number, readOperand: (text: QueryText) => Evaluate): Evaluate {
  if (level === LEVELS.length) return readOperand(text);
  const takeOperator = (): string | undefined =>
    level === UNION_LEVEL && text.sees('||') ? undefined : text.takeOneOf(OPERATORS[level]);
  let result = readLevel(text, level + 1, readOperand);
  for (let operator = takeOperator(); operator; operator = takeOperator())
    result = LEVELS[level][operator](result, readLevel(text, level + 1, readOperand));
  return result;
}

function readTyped(text: QueryText): Evaluate {
  let result = readArrows(text, readUnary(text));
  if (text.take('cast', 'as')) result = readCast(text, result);
  if (text.take('castable', 'as')) result = readCastable(text, result);
  if (text.take('treat', 'as')) {
    const [operand, type] = [result, readSequenceType(text)];
    result = (env) => checkType(operand(env), type, 'XPDY0050');
  }
  if (!text.take('instance', 'of')) return result;
  const type = readSequenceType(text);
  return (env) => [asBoolean(type.matches(result(env)))];
}

function readCaster(text: QueryText): (values: Atomic[]) => Sequence {
  const [type, mayBeEmpty, { scope }] = [readAtomicType(text), text.take('?'), text];
  return (values) => (values.length === 0 && mayBeEmpty ? [] : [castIn(scope, single(values), type)]);
}

function readCast(text: QueryText, operand: Evaluate): Evaluate {
  const cast = readCaster(text);
  return (env) => cast(atomize(operand(env)));
}

function readCastable(text: QueryText, operand: Evaluate): Evaluate {
  const cast = readCaster(text);
  return (env) => {
    const values = atomize(operand(env));
    try {
      cast(values);
      return [asBoolean(true)];
    } catch (error) {
      if (error instanceof QueryError) return [asBoolean(false)];
      throw error;
    }
  };
}

function readArrows(text: QueryText, first: Evaluate): Evaluate {
  if (!text.take('=>')) return first;
  const target = text.sees(NAME)
    ? text.name(text.functionNamespace)
    : (readPrimary(text) ?? text.expected('a function'));
  text.expect('(');
  const args = [first, ...readArguments(text)];
  return readArrows(text, typeof target === 'function' ? dynamicCall(target, args) : staticCall(text, target, args));
}

function readUnary(text: QueryText): Evaluate {
  const sign = text.takeOneOf(['-', '+']);
  if (sign) {
    const operand = readUnary(text);
    return (env) => {
      const found = number(operand(env), env);
      return found ? [sign === '-' ? negate(found) : found] : [];
    };
  }
  let result = readPath(text);
  while (text.match(/!(?!=)/y)) result = mapEach(result, readPath(text));
  return result;
}
