// Arithmetic on numbers, dates and durations. It is exact unless an operand is in floating point already.
import { type Duration, instantOf, shift } from './calendar.ts';
import { cast, decimalOf, derivesFrom, momentOf, primitiveOf } from './casts.ts';
import { Decimal, type Rounding } from './decimal.ts';
import { type Atomic, asNumber, describe, fail, floatOf, isUntyped, type Numeric } from './items.ts';

export type Operator = '+' | '-' | '*' | 'div' | 'idiv' | 'mod';
type DurationValue = Extract<Atomic, { kind: 'duration' }>;

const EXACT: Record<Operator, (a: Decimal, b: Decimal) => Decimal> = {
  '+': (a, b) => a.plus(b),
  '-': (a, b) => a.minus(b),
  '*': (a, b) => a.times(b),
  div: (a, b) => a.dividedBy(b),
  idiv: (a, b) => a.quotient(b, 0, 'truncate'),
  mod: (a, b) => a.minus(EXACT.idiv(a, b).times(b)),
};
const FLOATING: Record<Operator, (a: number, b: number) => number> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  div: (a, b) => a / b,
  idiv: (a, b) => Math.trunc(a / b),
  mod: (a, b) => a % b,
};
/** A result has the first of these types that an operand has. */
const PROMOTIONS = ['double', 'float', 'decimal', 'integer'];
/** Below this, a floating-point number is sure to hold every digit. */
const MAX_FLOAT_UNITS = 10n ** 15n;

/** Text from the record is taken to be a number. */
export function operandOf(value: Atomic): Atomic {
  return isUntyped(value) ? cast(value, 'numeric') : value;
}

export function promotedType(...numbers: Numeric[]): string {
  const types = numbers.map(({ type }) => (derivesFrom(type, 'integer') ? 'integer' : type));
  return PROMOTIONS.find((type) => types.includes(type)) as string;
}

export function calculate(operator: Operator, left: Atomic, right: Atomic): Atomic {
  const [a, b] = [operandOf(left), operandOf(right)];
  if (a.kind === 'number' && b.kind === 'number') return withNumbers(operator, a, b);
  const commutes = operator === '+' || operator === '*';
  return (
    withTimes(operator, a, b) ??
    (commutes ? withTimes(operator, b, a) : undefined) ??
    fail('XPTY0004', `There is no ${describe(a)} ${operator} ${describe(b)}.`)
  );
}

export function negate(number: Numeric): Numeric {
  const { value } = number;
  return asNumber(typeof value === 'number' ? -value : value.negated(), promotedType(number));
}

export function round(number: Numeric, rounding: Rounding, digits = 0): Numeric {
  const type = promotedType(number);
  const rounded = decimalOf(number)?.rounded(rounding, digits);
  if (!rounded) return number;
  if (typeof number.value !== 'number') return asNumber(rounded, type);
  // A negative number that rounds to zero is -0.
  return floating(rounded.toNumber() || number.value * 0, type);
}

function floating(value: number, type: string): Numeric {
  return asNumber(type === 'float' ? Math.fround(value) : value, type);
}

function withNumbers(operator: Operator, a: Numeric, b: Numeric): Atomic {
  const promoted = promotedType(a, b);
  const type = operator === 'idiv' ? 'integer' : operator === 'div' && promoted === 'integer' ? 'decimal' : promoted;
  const isByZero = (operator.endsWith('div') || operator === 'mod') && floatOf(b) === 0;
  if (isByZero && derivesFrom(type, 'decimal')) fail('FOAR0001', 'Division by zero.');
  if (!isByZero && typeof a.value !== 'number' && typeof b.value !== 'number') {
    const result = EXACT[operator](a.value, b.value);
    // A quotient that does not end is better in floating point, where a third times three is one, if it fits there.
    const isCut = operator === 'div' && type === 'double' && result.times(b.value).compare(a.value) !== 0;
    const fits = ({ units }: Decimal): boolean => units < MAX_FLOAT_UNITS && -units < MAX_FLOAT_UNITS;
    if (!isCut || !fits(a.value) || !fits(b.value)) return asNumber(result, type);
  }
  const [x, y] = [a, b].map((each) => (promoted === 'float' ? Math.fround(floatOf(each)) : floatOf(each)));
  const result = floating(FLOATING[operator](x, y), promoted);
  return operator === 'idiv' ? cast(result, 'integer') : result;
}

function withTimes(operator: Operator, a: Atomic, b: Atomic): Atomic | undefined {
  if (a.kind === 'duration') return a.type === 'duration' ? undefined : withDuration(operator, a, b);
  const type = primitiveOf(a.type);
  if (a.kind !== 'moment' || type.startsWith('g')) return undefined;
  if (b.kind === 'moment' && operator === '-' && type === primitiveOf(b.type))
    return durationOf(instantOf(a.value).minus(instantOf(b.value)), 'dayTimeDuration');
  const canShift = b.type === 'dayTimeDuration' || (b.type === 'yearMonthDuration' && type !== 'time');
  if (b.kind !== 'duration' || !canShift || (operator !== '+' && operator !== '-')) return undefined;
  const { value } = operator === '+' ? b : durationOf(amountOf(b).negated(), b.type);
  return momentOf(shift(a.value, value), type);
}

function withDuration(operator: Operator, a: DurationValue, b: Atomic): Atomic | undefined {
  const amount = asNumber(amountOf(a), 'decimal');
  const apply = (other: Decimal): Numeric => withNumbers(operator, amount, asNumber(other, 'decimal')) as Numeric;
  if (b.kind === 'number' && (operator === '*' || operator === 'div')) {
    const factor = decimalOf(b) ?? fail('FODT0002', 'A duration cannot be scaled by NaN or an infinity.');
    return durationOf(apply(factor).value as Decimal, a.type);
  }
  if (b.kind !== 'duration' || b.type !== a.type) return undefined;
  if (operator === 'div') return apply(amountOf(b));
  return operator === '+' || operator === '-' ? durationOf(apply(amountOf(b)).value as Decimal, a.type) : undefined;
}

/** The months of an xs:yearMonthDuration, or the seconds of an xs:dayTimeDuration. */
function amountOf({ type, value }: DurationValue): Decimal {
  return type === 'yearMonthDuration' ? Decimal.of(value.months) : value.seconds;
}

export function durationOf(amount: Decimal, type: string): DurationValue {
  const value: Duration =
    type === 'yearMonthDuration'
      ? { months: amount.rounded('half-up').toNumber(), seconds: Decimal.of(0) }
      : { months: 0, seconds: amount };
  return { kind: 'duration', type, value };
}
