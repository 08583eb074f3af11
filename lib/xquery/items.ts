// What a query computes with: nodes, atomic values, maps, arrays and functions.
import type { Node } from 'slimdom';
import { type Duration, formatDuration, formatMoment, type Moment } from './calendar.ts';
import { Decimal } from './decimal.ts';
import { NodeType, textOf } from './record-nodes.ts';

export interface QName {
  uri: string;
  prefix: string;
  local: string;
}

/** `type` is the local name of an XML Schema type. */
interface Value<Kind, T> {
  kind: Kind;
  type: string;
  value: T;
}

/** An xs:double that comes from the record's digits is held as a Decimal, for as long as that is exact. */
export type Numeric = Value<'number', Decimal | number>;
export type Atomic =
  | Numeric
  | Value<'string', string>
  | Value<'boolean', boolean>
  | Value<'moment', Moment>
  | Value<'duration', Duration>
  | Value<'binary', Buffer>
  | Value<'QName', QName>;

export type MapItem = { kind: 'map'; pairs: Map<string, [key: Atomic, value: Sequence]> };
export type ArrayItem = { kind: 'array'; members: Sequence[] };
export type FunctionItem = { kind: 'function'; arity: number; name?: QName; call: (args: Sequence[]) => Sequence };
export type Item = (Node & { kind?: undefined }) | Atomic | MapItem | ArrayItem | FunctionItem;
export type Sequence = Item[];

/** An error that the standard defines, by its code there. */
export class QueryError extends Error {
  private isPlaced = false;

  constructor(code: string, message: string) {
    super(`${code}: ${message}`);
  }

  /** Names the innermost function that it came from. */
  within(name: string): this {
    if (!this.isPlaced && !/^xs:|error$/.test(name)) this.message = this.message.replace(/\.?$/, ` (in ${name}).`);
    this.isPlaced = true;
    return this;
  }
}

export function fail(code: string, message: string): never {
  throw new QueryError(code, message);
}

export const asString = (value: string, type = 'string'): Atomic => ({ kind: 'string', type, value });
export const asBoolean = (value: boolean): Atomic => ({ kind: 'boolean', type: 'boolean', value });
export const asNumber = (value: Decimal | number, type: string): Numeric => ({ kind: 'number', type, value });
export const asInteger = (value: number): Numeric => asNumber(Decimal.of(value), 'integer');
export const asQName = (value: QName): Atomic => ({ kind: 'QName', type: 'QName', value });
export const asArray = (members: Sequence[]): ArrayItem => ({ kind: 'array', members });

export const isNode = (item: Item): item is Node => item.kind === undefined;
export const isAtomic = (item: Item): item is Atomic => 'type' in item;
export const isUntyped = ({ type }: Atomic): boolean => type === 'untypedAtomic';
export const floatOf = ({ value }: Numeric): number => (typeof value === 'number' ? value : value.toNumber());
export const lexicalName = ({ prefix, local }: QName): string => (prefix ? `${prefix}:${local}` : local);

export function describe(item: Item): string {
  return isAtomic(item) ? `xs:${item.type}` : `${item.kind ?? 'node'}()`;
}

/** As `flatMap`, which is several times slower. */
export function collect<T, U>(inputs: T[], map: (input: T, index: number) => U[]): U[] {
  if (inputs.length === 1) return map(inputs[0], 0);
  const all: U[] = [];
  for (let index = 0; index < inputs.length; index++) for (const each of map(inputs[index], index)) all.push(each);
  return all;
}

export function flatten(items: Sequence): Sequence {
  return collect(items, (item) => (item.kind === 'array' ? collect(item.members, flatten) : [item]));
}

export function atomize(items: Sequence): Atomic[] {
  return flatten(items).map((item) => {
    if (!isNode(item)) return isAtomic(item) ? item : fail('FOTY0013', `A ${item.kind} has no value as text.`);
    const isString = item.nodeType === NodeType.Comment || item.nodeType === NodeType.Instruction;
    return asString(textOf(item), isString ? 'string' : 'untypedAtomic');
  });
}

export function optional<T>(items: T[]): T | undefined {
  return items.length > 1 ? fail('XPTY0004', `One item was expected, but there are ${items.length}.`) : items[0];
}

export function single<T>(items: T[]): T {
  return optional(items) ?? fail('XPTY0004', 'One item was expected, but there is none.');
}

export function nodeOf(item: Item): Node {
  return isNode(item) ? item : fail('XPTY0004', `A node was expected, not ${describe(item)}.`);
}

/** The effective boolean value. */
export function isTrue(items: Sequence): boolean {
  if (items.length === 0) return false;
  const [first] = items;
  if (isNode(first)) return true;
  if (items.length > 1) fail('FORG0006', 'Several values are neither true nor false.');
  if (first.kind === 'boolean' || first.kind === 'string') return Boolean(first.value);
  if (first.kind === 'number') return Boolean(typeof first.value === 'number' ? first.value : first.value.sign);
  return fail('FORG0006', `${describe(first)} is neither true nor false.`);
}

export function stringOf(item: Item): string {
  switch (item.kind) {
    case undefined:
      return textOf(item);
    case 'string':
    case 'boolean':
      return String(item.value);
    case 'number':
      return typeof item.value === 'number' ? formatFloat(item.value, item.type) : String(item.value);
    case 'moment':
      return formatMoment(item.value, item.type === 'dateTimeStamp' ? 'dateTime' : item.type);
    case 'duration':
      return formatDuration(item.value, item.type);
    case 'binary':
      return item.type === 'hexBinary' ? item.value.toString('hex').toUpperCase() : item.value.toString('base64');
    case 'QName':
      return lexicalName(item.value);
    default:
      return fail('FOTY0014', `${describe(item)} has no value as text.`);
  }
}

/** The values, with spaces between them. */
export function joined(items: Sequence): string {
  return atomize(items).map(stringOf).join(' ');
}

function formatFloat(value: number, type: string): string {
  if (!Number.isFinite(value)) return String(value).replace('Infinity', 'INF');
  if (value === 0) return Object.is(value, -0) ? '-0' : '0';
  const shortest = type === 'float' ? shortestFloat(value) : value;
  if (Math.abs(shortest) >= 1e-6 && Math.abs(shortest) < 1e6) return String(shortest);
  const [digits, exponent] = shortest.toExponential().split('e');
  return `${digits.includes('.') ? digits : `${digits}.0`}E${Number(exponent)}`;
}

/** The number with the fewest digits that is the same in single precision. */
export function shortestFloat(value: number): number {
  for (let digits = 1; digits < 10; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return value;
}
