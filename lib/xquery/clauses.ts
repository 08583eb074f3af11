// The expressions that start with a keyword: for, let, some, every, if, switch and typeswitch.
import { isDeepEqual, sortOrder } from './comparisons.ts';
import { bind, type Environment, type Evaluate } from './dynamic-context.ts';
import { asBoolean, asInteger, atomize, collect, fail, isTrue, optional } from './items.ts';
import { FN, type QueryText } from './query-text.ts';
import { coerce, readDeclaredType, readSequenceType } from './sequence-types.ts';

/** From the combinations of variables so far to the next. */
type Clause = (tuples: Environment[]) => Environment[];

export function readKeywordExpression(text: QueryText): Evaluate | undefined {
  if (text.sees('for', '$') || text.sees('let', '$')) return text.nested(() => readFlwor(text));
  if (text.sees('some', '$') || text.sees('every', '$')) return text.nested(() => readQuantified(text));
  if (text.take('if', '(')) return readIf(text);
  if (text.take('switch', '(')) return readSwitch(text);
  if (text.take('typeswitch', '(')) return readTypeswitch(text);
  if (text.sees('try', '{')) lacks('try');
  return undefined;
}

function lacks(feature: string): never {
  return fail('XPST0003', `\`${feature}\` is not supported. Write it another way.`);
}

function tuplesOf(clauses: Clause[], env: Environment): Environment[] {
  return clauses.reduce((tuples, clause) => clause(tuples), [env]);
}

function readAfter(text: QueryText, ...keywords: string[]): Evaluate {
  text.expect(...keywords);
  return text.single();
}

function readFlwor(text: QueryText): Evaluate {
  const clauses: Clause[] = [];
  while (!text.take('return')) {
    if (text.take('for')) clauses.push(...text.list(() => readFor(text)));
    else if (text.take('let')) clauses.push(...text.list(() => readLet(text)));
    else if (text.take('order', 'by') || text.take('stable', 'order', 'by')) clauses.push(readOrder(text));
    else if (text.take('where')) {
      const condition = text.single();
      clauses.push((tuples) => tuples.filter((tuple) => isTrue(condition(tuple))));
    } else if (text.take('count')) {
      const name = text.variable();
      text.declare(name);
      clauses.push((tuples) => tuples.map((tuple, index) => bind(tuple, name, () => [asInteger(index + 1)])));
    } else if (text.sees('group', 'by')) lacks('group by');
    else text.expected('"return"');
  }
  const result = text.single();
  return (env) => collect(tuplesOf(clauses, env), result);
}

function readFor(text: QueryText): Clause {
  const name = text.variable();
  const type = readDeclaredType(text);
  if (text.sees('allowing', 'empty')) lacks('allowing empty');
  const position = text.take('at') ? text.variable() : undefined;
  const source = readAfter(text, 'in');
  text.declare(name);
  if (position) text.declare(position);
  return (tuples) =>
    collect(tuples, (tuple) =>
      source(tuple).map((item, index) => {
        const bound = bind(tuple, name, () => coerce([item], type));
        return position ? bind(bound, position, () => [asInteger(index + 1)]) : bound;
      }),
    );
}

function readLet(text: QueryText): Clause {
  const name = text.variable();
  const type = readDeclaredType(text);
  const value = readAfter(text, ':=');
  text.declare(name);
  return (tuples) => tuples.map((tuple) => bind(tuple, name, () => coerce(value(tuple), type)));
}

function readOrder(text: QueryText): Clause {
  const keys = text.list(() => {
    const value = text.single();
    const direction = text.takeOneOf(['ascending', 'descending']) === 'descending' ? -1 : 1;
    const emptyIsGreatest = !text.take('empty', 'least') && text.take('empty', 'greatest');
    if (text.take('collation') && text.string() !== `${FN}/collation/codepoint`) lacks('collation');
    return { value, direction, emptyIsGreatest };
  });
  return (tuples) =>
    tuples
      .map((tuple) => ({ tuple, values: keys.map(({ value }) => optional(atomize(value(tuple)))) }))
      .sort((a, b) =>
        keys.reduce(
          (order, key, at) => order || key.direction * sortOrder(a.values[at], b.values[at], key.emptyIsGreatest),
          0,
        ),
      )
      .map(({ tuple }) => tuple);
}

function readQuantified(text: QueryText): Evaluate {
  const quantifier = text.takeOneOf(['some', 'every']) as 'some' | 'every';
  const clauses = text.list(() => readFor(text));
  const condition = readAfter(text, 'satisfies');
  return (env) => [asBoolean(tuplesOf(clauses, env)[quantifier]((tuple) => isTrue(condition(tuple))))];
}

function readIf(text: QueryText): Evaluate {
  const [condition, then, otherwise] = [text.until(')'), readAfter(text, 'then'), readAfter(text, 'else')];
  return (env) => (isTrue(condition(env)) ? then(env) : otherwise(env));
}

function readSwitch(text: QueryText): Evaluate {
  const subject = text.until(')');
  const cases: { values: Evaluate[]; result: Evaluate }[] = [];
  while (text.sees('case')) {
    const values: Evaluate[] = [];
    while (text.take('case')) values.push(text.single());
    cases.push({ values, result: readAfter(text, 'return') });
  }
  const fallback = readAfter(text, 'default', 'return');
  return (env) => {
    const actual = atomize(subject(env));
    optional(actual);
    const chosen = cases.find(({ values }) => values.some((value) => isDeepEqual(actual, atomize(value(env)))));
    return (chosen?.result ?? fallback)(env);
  };
}

function readTypeswitch(text: QueryText): Evaluate {
  const subject = text.until(')');
  const readCase = (isDefault: boolean) =>
    text.nested(() => {
      const name = text.sees('$') ? text.variable() : '';
      text.declare(name);
      if (name && !isDefault) text.expect('as');
      const types = isDefault ? [] : [readSequenceType(text)];
      while (text.take('|')) types.push(readSequenceType(text));
      return { name, types, result: readAfter(text, 'return') };
    });
  const cases: ReturnType<typeof readCase>[] = [];
  while (text.take('case')) cases.push(readCase(false));
  text.expect('default');
  const fallback = readCase(true);
  return (env) => {
    const items = subject(env);
    const { name, result } = cases.find(({ types }) => types.some((type) => type.matches(items))) ?? fallback;
    return result(bind(env, name, () => items));
  };
}
