// The built-in functions on sequences, maps and arrays.
import { readNumber } from './casts.ts';
import { isDeepEqual, isEqual, keyOf, sortOrder } from './comparisons.ts';
import { placeOf } from './dynamic-context.ts';
import {
  type Atomic,
  asArray,
  asBoolean,
  asString,
  atomize,
  collect,
  fail,
  flatten,
  isTrue,
  joined,
  type MapItem,
  type Numeric,
  type Sequence,
  single,
} from './items.ts';
import {
  array,
  type Builtin,
  callback,
  collation,
  define,
  defineRaw,
  float,
  functionOf,
  indexIn,
  integer,
  integers,
  items,
  key,
  type Library,
  lookUp,
  map,
  optionalText,
  type Parameter,
  text,
  typed,
  typedAs,
  values,
} from './signatures.ts';
import { slice } from './text-functions.ts';

type Pair = [key: Atomic, value: Sequence];
type OnDuplicate = (earlier: Pair, later: Pair) => Pair;

const ON_DUPLICATE: Record<string, OnDuplicate> = {
  reject: ([name]) => fail('XQDY0137', `The map has the key ${joined([name])} twice.`),
  'use-first': (earlier) => earlier,
  'use-any': (earlier) => earlier,
  'use-last': (_, later) => later,
  combine: ([name, earlier], [, later]) => [name, [...earlier, ...later]],
};

const counted = (code: string, min: number, max: number): Builtin =>
  define([items], (all) =>
    all.length >= min && all.length <= max ? all : fail(code, `There are ${all.length} items.`),
  );

export const SEQUENCE_FUNCTIONS: Library = {
  true: define([], () => true),
  false: define([], () => false),
  boolean: define([items], isTrue),
  not: define([items], (all) => !isTrue(all)),
  position: defineRaw(0, 0, (env) => placeOf(env, 'position')),
  last: defineRaw(0, 0, (env) => placeOf(env, 'size')),
  data: define([items], atomize, { implied: 'item' }),
  count: define([items], (all) => all.length),
  empty: define([items], (all) => all.length === 0),
  exists: define([items], (all) => all.length > 0),
  head: define([items], (all) => all[0]),
  tail: define([items], (all) => all.slice(1)),
  reverse: define([items], (all) => all.toReversed()),
  unordered: define([items], (all) => all),
  trace: define([items, text], (all) => all, { optional: 1 }),
  subsequence: define([items, float, float], slice, { optional: 1 }),
  remove: define([items, integer], (all, position) => all.filter((_, index) => index + 1 !== position)),
  'insert-before': define([items, integer, items], (all, position, added) => {
    const index = Math.max(position, 1) - 1;
    return [all.slice(0, index), added, all.slice(index)];
  }),
  'index-of': define(
    [values, key, collation],
    (all, wanted) => all.map((each, index) => (isEqual(each, wanted) ? index + 1 : undefined)),
    { optional: 1 },
  ),
  'distinct-values': define(
    [values, collation],
    (all) =>
      [
        ...mapOf(
          all.map((each) => [each, []]),
          'use-first',
        ).pairs.values(),
      ].map(([each]) => each),
    { optional: 1 },
  ),
  'deep-equal': define([items, items, collation], isDeepEqual, { optional: 1 }),
  'zero-or-one': counted('FORG0003', 0, 1),
  'one-or-more': counted('FORG0004', 1, Number.POSITIVE_INFINITY),
  'exactly-one': counted('FORG0005', 1, 1),
  error: define(
    [typed<'QName'>('QName'), text, items],
    (name, message = 'error() was called.') => fail(name?.value.local ?? 'FOER0000', message),
    { optional: 3 },
  ),
  'function-arity': define([items], (all) => functionOf(single(all)).arity),
  'function-name': define([items], (all) => {
    const { name } = functionOf(single(all));
    return name && { kind: 'QName', type: 'QName', value: name };
  }),
  ...higherOrder(
    '',
    (all) => all.map((each) => [each]),
    (members) => members.flat(),
  ),
  ...higherOrder('array:', array, (members) => [asArray(members)]),

  'array:size': define([array], (members) => members.length),
  'array:get': define([array, integer], (members, position) => members[indexIn(members.length, position)]),
  'array:head': define([array], (members) => members[indexIn(members.length, 1)]),
  'array:tail': define([array], (members) => asArray(members.slice(indexIn(members.length, 1) + 1))),
  'array:put': define([array, integer, items], (members, position, member) =>
    asArray(members.with(indexIn(members.length, position), member)),
  ),
  'array:append': define([array, items], (members, member) => asArray([...members, member])),
  'array:insert-before': define([array, integer, items], (members, position, member) =>
    asArray(members.toSpliced(indexIn(members.length + 1, position), 0, member)),
  ),
  'array:remove': define([array, integers], (members, positions) => {
    const indexes = positions.map((position) => indexIn(members.length, position));
    return asArray(members.filter((_, index) => !indexes.includes(index)));
  }),
  'array:subarray': define(
    [array, integer, integer],
    (members, start, length = members.length + 1 - start) => {
      if (length < 0) fail('FOAY0002', 'A part of an array cannot have a negative length.');
      return asArray(members.slice(indexIn(members.length + 1, start), indexIn(members.length + 1, start + length)));
    },
    { optional: 1 },
  ),
  'array:reverse': define([array], (members) => asArray(members.toReversed())),
  'array:join': defineRaw(1, 1, (env, [all]) => asArray(collect(all, (each) => array([each], env)))),
  'array:flatten': define([items], flatten),

  'map:size': define([map], (pairs) => pairs.size),
  'map:keys': define([map], (pairs) => [...pairs.values()].map(([name]) => name)),
  'map:contains': define([map, key], (pairs, name) => pairs.has(keyOf(name))),
  'map:get': define([map, key], (pairs, name) => pairs.get(keyOf(name))?.[1]),
  'map:entry': define([key, items], (name, content) => mapOf([[name, content]])),
  'map:put': define([map, key, items], (pairs, name, content) =>
    mapOf([...pairs.values(), [name, content]], 'use-last'),
  ),
  'map:remove': define([map, values], (pairs, names) => {
    const removed = new Set(names.map(keyOf));
    return mapOf([...pairs.values()].filter(([name]) => !removed.has(keyOf(name))));
  }),
  'map:for-each': define([map, callback], (pairs, visit) =>
    [...pairs.values()].map(([name, content]) => visit([name], content)),
  ),
  'map:merge': defineRaw(1, 2, (env, [all, options]) => {
    const duplicates = options && text(lookUp(single(options), asString('duplicates')), env);
    return mapOf(
      collect(all, (each) => [...map([each], env).values()]),
      duplicates || 'use-first',
    );
  }),
  'parse-json': define([optionalText], (json) => (json === undefined ? undefined : parseJson(json))),
};

export function mapOf(all: Pair[], duplicates = 'reject'): MapItem {
  const choose = ON_DUPLICATE[duplicates] ?? fail('FOJS0005', `There is no option ${duplicates} for duplicates.`);
  const pairs: MapItem['pairs'] = new Map();
  for (const pair of all) {
    const name = keyOf(pair[0]);
    const earlier = pairs.get(name);
    pairs.set(name, earlier ? choose(earlier, pair) : pair);
  }
  return { kind: 'map', pairs };
}

/** The same functions work on a sequence's items and on an array's members. */
function higherOrder(prefix: string, list: Parameter<Sequence[]>, build: (members: Sequence[]) => Sequence): Library {
  const holds = (result: Sequence): boolean => typedAs<'boolean'>('boolean', single(atomize(result))).value;
  return {
    [`${prefix}for-each`]: define([list, callback], (all, visit) => build(all.map((each) => visit(each)))),
    [`${prefix}filter`]: define([list, callback], (all, test) => build(all.filter((each) => holds(test(each))))),
    [`${prefix}fold-left`]: define([list, items, callback], (all, zero, step) =>
      all.reduce((sum, each) => step(sum, each), zero),
    ),
    [`${prefix}fold-right`]: define([list, items, callback], (all, zero, step) =>
      all.reduceRight((sum, each) => step(each, sum), zero),
    ),
    [`${prefix}for-each-pair`]: define([list, list, callback], (left, right, visit) =>
      build(left.slice(0, right.length).map((each, index) => visit(each, right[index]))),
    ),
    [`${prefix}sort`]: define(
      [list, collation, callback],
      (all, _, keysOf = (each) => each) => build(sorted(all, keysOf)),
      { optional: 2 },
    ),
  };
}

function sorted(members: Sequence[], keysOf: (member: Sequence) => Sequence): Sequence[] {
  return members
    .map((member) => ({ member, keys: atomize(keysOf(member)) }))
    .sort(
      (a, b) =>
        a.keys.reduce((order, each, at) => order || sortOrder(each, b.keys[at]), 0) || a.keys.length - b.keys.length,
    )
    .map(({ member }) => member);
}

function parseJson(json: string): Sequence {
  try {
    JSON.parse(json);
  } catch (error) {
    fail('FOJS0001', (error as SyntaxError).message);
  }
  // JSON.parse would round long numbers, and keep the last of two equal keys. So each number and string gets a mark.
  const marked = json.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g, (token, offset: number) =>
    token.startsWith('"') ? `"${offset}'${token.slice(1)}` : `"${token}"`,
  );
  const unmarked = (token: string): Atomic =>
    token.includes("'") ? asString(token.slice(token.indexOf("'") + 1)) : (readNumber(token) as Numeric);
  const convert = (parsed: unknown): Sequence => {
    if (parsed === null) return [];
    if (typeof parsed === 'boolean') return [asBoolean(parsed)];
    if (typeof parsed === 'string') return [unmarked(parsed)];
    if (Array.isArray(parsed)) return [asArray(parsed.map(convert))];
    return [
      mapOf(
        Object.entries(parsed as object).map(([name, each]) => [unmarked(name), convert(each)]),
        'use-first',
      ),
    ];
  };
  return convert(JSON.parse(marked));
}
