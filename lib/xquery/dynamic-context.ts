// A compiled expression is a function of its environment: the focus, the variables and the record.
import type { Document, Node } from 'slimdom';
import { fail, type Item, type Sequence } from './items.ts';
import { OutsideError } from './record-nodes.ts';

export type Evaluate = (env: Environment) => Sequence;

/** What all the queries on one record share. */
export interface Run {
  document: Document;
  /** Milliseconds since 1970. */
  now: number;
  /** Convert values as XPath 1.0 does, where later versions fail. */
  isXPath1?: boolean;
  /** Even so, arithmetic on nothing gives nothing, and not NaN. */
  keepsEmpty?: boolean;
  /** Told of each name that `//name` sought in the record, although the file has more. */
  onSearch(name: string, isFound: boolean): void;
  /** Whether `/*` stands for the record, and not for the file's root. It is `used` once a query has taken that step. */
  anyRoot?: 'record' | 'used';
  /** If this is given, `preceding::` and `following::` stop at the record's edge and call it. Otherwise they fail there. */
  onCutShort?: () => void;
}

export interface Variable {
  name: string;
  value: () => Sequence;
  outer: Variable | undefined;
}

export interface Environment {
  run: Run;
  item: Item | undefined;
  /** From 1. Both are 0 if some of the sequence is outside the record. */
  position: number;
  size: number;
  variables: Variable | undefined;
  /** The variables that a declared function sees. */
  globals: Variable | undefined;
  /** What Schematron's `current()` gives. */
  current: Node | undefined;
}

export function environmentOf(run: Run, node: Node): Environment {
  return { run, item: node, position: 1, size: 1, variables: undefined, globals: undefined, current: node };
}

export function focusOn(env: Environment, item: Item | undefined, position = 1, size = 1): Environment {
  const { run, variables, globals, current } = env;
  return { run, item, position, size, variables, globals, current };
}

export function itemOf({ item }: Environment): Item {
  return item ?? fail('XPDY0002', 'A function has no context item. Pass it what it needs.');
}

export function placeOf(env: Environment, part: 'position' | 'size'): number {
  itemOf(env);
  if (env[part] === 0) throw new OutsideError("the record's position among others");
  return env[part];
}

/** The value is computed when it is first read, so one that is not needed cannot fail. */
export function bind(env: Environment, name: string, compute: () => Sequence): Environment {
  let known: Sequence | undefined;
  return { ...env, variables: { name, value: () => (known ??= compute()), outer: env.variables } };
}

export interface Binding {
  name: string;
  value: { evaluate: Evaluate };
}

/** The variables see each other, in any order. Declared functions see them too if they `areGlobal`. */
export function bindTogether(env: Environment, bindings: Binding[], areGlobal = false): Environment {
  const bound = bindings.reduce((outer, { name, value }) => bind(outer, name, () => value.evaluate(all)), env);
  const all: Environment = areGlobal ? { ...bound, globals: bound.variables } : bound;
  return all;
}

export function readVariable({ variables }: Environment, name: string): Sequence {
  let variable = variables;
  while (variable && variable.name !== name) variable = variable.outer;
  return variable?.value() ?? fail('XPDY0002', `$${name} is needed before it has its value.`);
}
