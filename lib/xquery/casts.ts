// XML Schema's atomic types, and the casts between them.
import { quote } from '../text.ts';
import { formatMoment, LAYOUTS, type Moment, parseDuration, parseMoment } from './calendar.ts';
import { Decimal } from './decimal.ts';
import {
  type Atomic,
  asBoolean,
  asNumber,
  asString,
  fail,
  floatOf,
  isTrue,
  type Numeric,
  shortestFloat,
  stringOf,
} from './items.ts';

export const NAME_START =
  'A-Z_a-z\\xC0-\\xD6\\xD8-\\xF6\\xF8-\\u02FF\\u0370-\\u037D\\u037F-\\u1FFF\\u200C-\\u200D\\u2070-\\u218F\\u2C00-\\u2FEF' +
  '\\u3001-\\uD7FF\\uF900-\\uFDCF\\uFDF0-\\uFFFD\\u{10000}-\\u{EFFFF}';
export const NAME_PART = `${NAME_START}\\-.0-9\\xB7\\u0300-\\u036F\\u203F\\u2040`;
export const NCNAME = `[${NAME_START}][${NAME_PART}]*`;
export const QNAME = new RegExp(`^(?:${NCNAME}:)?${NCNAME}$`, 'u');

const FLOAT = /^(?:[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|INF)|NaN)$/;
const BASE64 = /^(?:[A-Za-z\d+/]{4})*(?:[A-Za-z\d+/]{2}[AEIMQUYcgkosw048]=|[A-Za-z\d+/][AQgw]==)?$/;
const PRIMITIVES = [
  ...'string untypedAtomic anyURI boolean decimal float double duration hexBinary base64Binary QName'.split(' '),
  ...Object.keys(LAYOUTS),
];

type Facet = (text: string) => boolean;
const like = (pattern: string): Facet => RegExp.prototype.test.bind(new RegExp(`^(?:${pattern})$`, 'u'));
const signed =
  (bits: number): Facet =>
  (text) =>
    BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
const unsigned =
  (bits: number): Facet =>
  (text) =>
    BigInt.asUintN(bits, BigInt(text)) === BigInt(text);

/** Each type's base, and what its text must also satisfy. */
const DERIVED = new Map<string, [base: string, facet?: Facet]>([
  ['integer', ['decimal', like('[+-]?\\d+')]],
  ['long', ['integer', signed(64)]],
  ['int', ['long', signed(32)]],
  ['short', ['int', signed(16)]],
  ['byte', ['short', signed(8)]],
  ['nonNegativeInteger', ['integer', (text) => BigInt(text) >= 0n]],
  ['positiveInteger', ['nonNegativeInteger', (text) => BigInt(text) > 0n]],
  ['nonPositiveInteger', ['integer', (text) => BigInt(text) <= 0n]],
  ['negativeInteger', ['nonPositiveInteger', (text) => BigInt(text) < 0n]],
  ['unsignedLong', ['nonNegativeInteger', unsigned(64)]],
  ['unsignedInt', ['unsignedLong', unsigned(32)]],
  ['unsignedShort', ['unsignedInt', unsigned(16)]],
  ['unsignedByte', ['unsignedShort', unsigned(8)]],
  ['normalizedString', ['string']],
  ['token', ['normalizedString']],
  ['language', ['token', like('[a-zA-Z]{1,8}(?:-[a-zA-Z\\d]{1,8})*')]],
  ['NMTOKEN', ['token', like(`[:${NAME_PART}]+`)]],
  ['Name', ['token', like(`[:${NAME_START}][:${NAME_PART}]*`)]],
  ['NCName', ['Name', like(NCNAME)]],
  ['ID', ['NCName']],
  ['IDREF', ['NCName']],
  ['ENTITY', ['NCName']],
  ['yearMonthDuration', ['duration', like('[^DT]*')]],
  ['dayTimeDuration', ['duration', like('[^YM]*(?:T.*)?')]],
  ['dateTimeStamp', ['dateTime', like('.*(?:Z|[+-]\\d\\d:\\d\\d)')]],
]);

export function isCastTarget(type: string): boolean {
  return PRIMITIVES.includes(type) || DERIVED.has(type) || type === 'numeric';
}

export function derivesFrom(type: string, base: string): boolean {
  if (type === base || base === 'anyAtomicType') return true;
  if (base === 'numeric') return ['decimal', 'float', 'double'].includes(primitiveOf(type));
  const [parent] = DERIVED.get(type) ?? [];
  return parent !== undefined && derivesFrom(parent, base);
}

export function primitiveOf(type: string): string {
  const [parent] = DERIVED.get(type) ?? [];
  return parent === undefined ? type : primitiveOf(parent);
}

/** JavaScript's own `trim` and `\s` take more than XML's four spaces. */
export function normalizeSpace(text: string): string {
  return /[ \t\n\r]/.test(text) ? text.replace(/[ \t\n\r]+/g, ' ').replace(/^ | $/g, '') : text;
}

/** Reads text as an xs:double, but keeps every digit. Undefined if it is not a number. */
export function readNumber(text: string): Numeric | undefined {
  const exact = Decimal.parse(normalizeSpace(text));
  return exact ? asNumber(exact, 'double') : (parse(text, 'double') as Numeric | undefined);
}

/** What `number()` gives. */
export function numberOrNaN(value: Atomic | undefined): Numeric {
  if (value?.kind === 'number') return asNumber(value.value, 'double');
  if (value?.kind === 'boolean') return asNumber(Decimal.of(Number(value.value)), 'double');
  return (value?.kind === 'string' && readNumber(value.value)) || asNumber(Number.NaN, 'double');
}

export function cast(value: Atomic, type: string): Atomic {
  return (
    tryCast(value, type) ??
    fail('FORG0001', `${quote(stringOf(value))} is not ${type === 'numeric' ? 'a number' : `an xs:${type}`}.`)
  );
}

export function tryCast(value: Atomic, type: string): Atomic | undefined {
  const primitive = primitiveOf(type);
  if (type === 'numeric') return value.kind === 'string' ? readNumber(value.value) : castNumber(value, value.type);
  if (value.kind === 'string' || primitive === 'string' || type === 'untypedAtomic')
    return parse(stringOf(value), type);
  switch (value.kind) {
    case 'number':
    case 'boolean':
      return type === 'boolean' ? asBoolean(isTrue([value])) : castNumber(value, type);
    case 'moment': {
      const from = primitiveOf(value.type);
      const hasFields = from === primitive || from === 'dateTime' || (from === 'date' && type !== 'time');
      return hasFields && primitive in LAYOUTS ? momentOf(value.value, type) : undefined;
    }
    case 'duration': {
      const months = type === 'dayTimeDuration' ? 0 : value.value.months;
      const seconds = type === 'yearMonthDuration' ? Decimal.of(0) : value.value.seconds;
      return primitive === 'duration' ? { kind: 'duration', type, value: { months, seconds } } : undefined;
    }
    case 'binary':
      return type.endsWith('Binary') ? { ...value, type } : undefined;
    case 'QName':
      return type === 'QName' ? value : undefined;
  }
}

/** Drops the fields that the type lacks. */
export function momentOf(moment: Moment, type: string): Atomic | undefined {
  return parse(formatMoment(moment, primitiveOf(type)), type);
}

/** Undefined for NaN and the infinities. */
export function decimalOf({ value, type }: Numeric): Decimal | undefined {
  if (typeof value !== 'number') return value;
  return Number.isFinite(value) ? Decimal.of(type === 'float' ? shortestFloat(value) : value) : undefined;
}

function castNumber(value: Atomic, type: string): Atomic | undefined {
  if (value.kind === 'boolean') return castNumber(numberOrNaN(value), type === 'boolean' ? 'double' : type);
  if (value.kind !== 'number') return undefined;
  if (type === 'double') return asNumber(floatOf(value), type);
  if (type === 'float') return asNumber(Math.fround(floatOf(value)), type);
  const exact = derivesFrom(type, 'decimal') ? decimalOf(value) : undefined;
  return exact && parse(String(type === 'decimal' ? exact : exact.rounded('truncate')), type);
}

function parse(written: string, type: string): Atomic | undefined {
  if (type === 'string' || type === 'untypedAtomic') return asString(written, type);
  const text = type === 'normalizedString' ? written.replace(/[\t\n\r]/g, ' ') : normalizeSpace(written);
  if (!satisfiesFacets(text, type)) return undefined;
  const primitive = primitiveOf(type);
  switch (primitive) {
    case 'string':
    case 'anyURI':
      return asString(text, type);
    case 'boolean':
      return /^(?:true|false|[01])$/.test(text) ? asBoolean(text === 'true' || text === '1') : undefined;
    case 'decimal': {
      const value = Decimal.parse(text);
      return value && asNumber(value, type);
    }
    case 'float':
    case 'double': {
      const value = Number(text.replace('INF', 'Infinity'));
      return FLOAT.test(text) ? asNumber(type === 'float' ? Math.fround(value) : value, type) : undefined;
    }
    case 'duration': {
      const value = parseDuration(text);
      return value && { kind: 'duration', type, value };
    }
    case 'hexBinary':
      return /^(?:[\da-f]{2})*$/i.test(text) ? { kind: 'binary', type, value: Buffer.from(text, 'hex') } : undefined;
    case 'base64Binary':
      return BASE64.test(text.replaceAll(' ', ''))
        ? { kind: 'binary', type, value: Buffer.from(text, 'base64') }
        : undefined;
    default: {
      const value = parseMoment(text, primitive);
      return value && { kind: 'moment', type, value };
    }
  }
}

function satisfiesFacets(text: string, type: string): boolean {
  const [base, facet] = DERIVED.get(type) ?? [];
  return base === undefined || (satisfiesFacets(text, base) && (facet?.(text) ?? true));
}
