// The grammar below the operators: paths, literals, variables, calls, maps and arrays.
import { AXES, axisStep, documentRoot, filter, needingOnly, path, pathOf, type Step } from './axes.ts';
import { dynamicCall, functionReference, readArguments, readFunction, staticCall } from './calls.ts';
import { cast, NAME_START, NCNAME } from './casts.ts';
import { readConstructor, seesConstructor } from './constructors.ts';
import { type Evaluate, itemOf, readVariable } from './dynamic-context.ts';
import { type Atomic, asArray, asString, atomize, collect, fail, single } from './items.ts';
import { NAME, type QueryText } from './query-text.ts';
import { NodeType } from './record-nodes.ts';
import { mapOf } from './sequence-functions.ts';
import { KIND_NAMES, readKindTest, readNameTest } from './sequence-types.ts';
import { lookUp } from './signatures.ts';

const NUMBER = /(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/y;
const KEY = new RegExp(NCNAME, 'uy');
const STEP_START = new RegExp(`[${NAME_START}*@.($'"\\d]`, 'uy');
const ANY_NODE = { matches: (): boolean => true };

export const constant = (value: Atomic): Evaluate => {
  const sequence = [value];
  return () => sequence;
};
const contextItem: Evaluate = (env) => [itemOf(env)];

/** A relative path `isAnywhere` if it is a pattern, which may start at any depth. */
export function readPath(text: QueryText, isAnywhere = false): Evaluate {
  let slash = text.takeOneOf(['//', '/']) ?? (isAnywhere ? '//' : undefined);
  if (slash === '/' && !text.sees(STEP_START)) return documentRoot;
  const steps: Evaluate[] = slash ? [documentRoot] : [];
  do {
    steps.push(readStep(text, slash === '//'));
    slash = text.takeOneOf(['//', '/']);
  } while (slash);
  return pathOf(steps);
}

function readStep(text: QueryText, isDeep: boolean): Evaluate {
  const { inPattern } = text;
  const primary = readPrimary(text);
  const step = primary ? undefined : readAxisStep(text);
  // One pass over the descendants finds these, in place of a step from each.
  if (step && isDeep && (step.axis === 'child' || step.axis === 'attribute')) return axisStep({ ...step, isDeep });
  const own = step ? axisStep(step) : readPostfixes(text, primary as Evaluate);
  if (!isDeep) return own;
  const all = { axis: 'descendant-or-self', test: ANY_NODE, predicates: [], isDeep: false };
  return path(axisStep({ ...all, inPattern: inPattern ? 'inner' : undefined }), own);
}

function readAxisStep(text: QueryText): Step {
  let axis = 'parent';
  let test: Step['test'] = ANY_NODE;
  if (!text.take('..')) {
    const named = text.take('@') ? 'attribute' : readAxis(text);
    if (!text.sees('*') && !text.sees(NAME)) text.expected('an expression');
    axis = named ?? (text.sees('attribute', '(') ? 'attribute' : 'child');
    test = readKindTest(text) ?? readNameTest(text, axis === 'attribute' ? NodeType.Attribute : NodeType.Element);
  }
  const predicates: Evaluate[] = [];
  const start = text.at;
  const needsAll = (): boolean => /last\s*[(#]/.test(text.source.slice(start, text.at));
  let settledAfter: number | undefined;
  while (text.take('[')) {
    const isPosition = text.sees(NUMBER, ']') || text.sees('position', '(', ')', /=|eq/y, NUMBER, ']');
    if (isPosition && !needsAll()) settledAfter ??= predicates.length + 1;
    predicates.push(readPredicate(text));
  }
  const inPattern = text.inPattern ? (text.sees(/[/)]/y) ? 'inner' : 'last') : undefined;
  return { axis, test, predicates, isDeep: false, settledAfter, needsAll: needsAll(), inPattern };
}

function readAxis(text: QueryText): string | undefined {
  if (!text.sees(KEY, '::')) return undefined;
  return Object.keys(AXES).find((name) => text.take(name, '::')) ?? text.expected('an axis that is supported');
}

function readPredicate(text: QueryText): Evaluate {
  const { inPattern } = text;
  text.inPattern = false;
  const predicate = text.sequence();
  text.expect(']');
  text.inPattern = inPattern;
  return needingOnly('any', predicate);
}

function readPostfixes(text: QueryText, base: Evaluate): Evaluate {
  if (text.take('(')) return readPostfixes(text, dynamicCall(base, readArguments(text)));
  if (text.take('?')) return readPostfixes(text, readLookUp(text, base));
  if (!text.take('[')) return base;
  const end = text.sees(/1/y, ']') ? 'first' : text.sees('last', '(', ')', ']') && 'last';
  const [items, predicates] = [end ? needingOnly(end, base) : base, [readPredicate(text)]];
  return readPostfixes(text, (env) => filter(items(env), predicates, env));
}

function readLookUp(text: QueryText, base: Evaluate): Evaluate {
  if (text.take('*')) return (env) => collect(base(env), (item) => lookUp(item));
  const name = text.match(KEY);
  const keys = name ? constant(asString(name)) : text.take('(') ? text.until(')') : readNumber(text);
  if (!keys) return text.expected('a key');
  return (env) => collect(base(env), (item) => collect(atomize(keys(env)), (key) => lookUp(item, key)));
}

function readNumber(text: QueryText): Evaluate | undefined {
  const digits = text.match(NUMBER);
  if (digits === undefined) return undefined;
  return constant(cast(asString(digits), /e/i.test(digits) ? 'double' : digits.includes('.') ? 'decimal' : 'integer'));
}

/** Undefined if an axis step comes next. */
export function readPrimary(text: QueryText): Evaluate | undefined {
  const string = text.string();
  if (string !== undefined) return constant(asString(string));
  if (text.sees(NUMBER)) return readNumber(text);
  if (text.sees('..')) return undefined;
  if (text.take('.')) return contextItem;
  if (text.take('(')) return text.until(')');
  if (text.take('?')) return readLookUp(text, contextItem);
  if (text.sees('$')) {
    const name = text.variable();
    if (!text.scope.variables.includes(name))
      text.atEnd.push(() => text.globals.includes(name) || fail('XPST0008', `The variable $${name} is not declared.`));
    return (env) => readVariable(env, name);
  }
  if (text.take('[')) {
    const members = text.listUntil(']', () => text.single());
    return (env) => [asArray(members.map((member) => member(env)))];
  }
  if (text.take('array', '{')) {
    const items = text.until('}');
    return (env) => [asArray(items(env).map((item) => [item]))];
  }
  if (text.take('map', '{')) return readMap(text);
  if ((text.sees('function', '(') || text.sees('%')) && text.takeAnnotated('function')) {
    const { arity, call } = readFunction(text);
    return (env) => [{ kind: 'function', arity, call: (args) => call(args, env) }];
  }
  if (seesConstructor(text)) return readConstructor(text);
  if (!text.sees(NAME, /[(#]/y) || KIND_NAMES.some((kind) => text.sees(kind, '('))) return undefined;
  const name = text.name(text.functionNamespace);
  if (text.take('(')) return staticCall(text, name, readArguments(text));
  text.expect('#');
  return functionReference(text, name, Number(text.match(/\d+/y) ?? text.expected('a number of arguments')));
}

function readMap(text: QueryText): Evaluate {
  const pairs = text.listUntil('}', () => {
    const key = text.single();
    text.expect(':');
    return [key, text.single()];
  });
  return (env) => [mapOf(pairs.map(([key, value]) => [single(atomize(key(env))), value(env)]))];
}
