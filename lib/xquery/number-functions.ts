// The built-in functions on numbers, dates and durations.
import { calculate, durationOf, negate, operandOf, promotedType, round } from './arithmetic.ts';
import { fieldsOf, formatMoment, instantOf, partsOf } from './calendar.ts';
import { cast, momentOf, numberOrNaN } from './casts.ts';
import { isNotANumber, orderOf } from './comparisons.ts';
import { Decimal, type Rounding } from './decimal.ts';
import { type Atomic, asInteger, asNumber, asString, describe, fail, floatOf, stringOf } from './items.ts';
import {
  type Builtin,
  collation,
  define,
  defineRaw,
  float,
  integer,
  type Library,
  number,
  typed,
  value,
  values,
} from './signatures.ts';

const MAX_ROUNDING_DIGITS = 1000;
/** By the letters that `fieldsOf` and `partsOf` use. */
const DATE_FIELDS = { Y: 'year', M: 'month', D: 'day' };
const TIME_FIELDS = { h: 'hours', m: 'minutes', s: 'seconds' };

const double = (result: number): Atomic => asNumber(result, 'double');
const offsetOf = (minutes: number): Atomic => durationOf(Decimal.of(minutes * 60), 'dayTimeDuration');
const fieldOf = (fields: Record<string, Decimal>, letter: string): Atomic =>
  asNumber(fields[letter], letter === 's' ? 'decimal' : 'integer');

const rounding = (mode: Rounding): Builtin =>
  define(
    [number, integer],
    (found, digits = 0) => found && round(found, mode, Math.max(digits, -MAX_ROUNDING_DIGITS)),
    { optional: 1 },
  );

const extreme = (sign: 1 | -1): Builtin =>
  define(
    [values, collation],
    (found) => {
      const all = found.map(operandOf);
      if (all.length === 0) return undefined;
      const best = all.find(isNotANumber) ?? all.reduce((a, b) => (sign * orderOf(b, a) > 0 ? b : a));
      return best.kind === 'number' && all.some(({ type }) => type === 'double')
        ? asNumber(best.value, 'double')
        : best;
    },
    { optional: 1 },
  );

export const NUMBER_FUNCTIONS: Library = {
  number: define([value], numberOrNaN, { implied: 'item' }),
  abs: define([number], (found) => {
    if (!found) return undefined;
    return 1 / floatOf(found) < 0 || floatOf(found) < 0 ? negate(found) : asNumber(found.value, promotedType(found));
  }),
  floor: define([number], (found) => found && round(found, 'floor')),
  ceiling: define([number], (found) => found && round(found, 'ceiling')),
  round: rounding('half-up'),
  'round-half-to-even': rounding('half-even'),
  sum: define([values, values], (all, zero = [asInteger(0)]) => (all.length > 0 ? sum(all) : zero), { optional: 1 }),
  avg: define([values], (all) => (all.length > 0 ? calculate('div', sum(all), asInteger(all.length)) : undefined)),
  max: extreme(1),
  min: extreme(-1),

  'math:pi': define([], () => double(Math.PI)),
  'math:exp10': define([number], (found) => found && double(power(10, floatOf(found)))),
  'math:pow': define([number, float], (base, exponent) => base && double(power(floatOf(base), exponent))),
  'math:atan2': define([float, float], (y, x) => double(Math.atan2(y, x))),
  ...Object.fromEntries(
    (['exp', 'log', 'log10', 'sqrt', 'sin', 'cos', 'tan', 'asin', 'acos', 'atan'] as const).map((name) => [
      `math:${name}`,
      define([number], (found) => found && double(Math[name](floatOf(found)))),
    ]),
  ),

  ...momentFunctions('dateTime', { ...DATE_FIELDS, ...TIME_FIELDS }),
  ...momentFunctions('date', DATE_FIELDS),
  ...momentFunctions('time', TIME_FIELDS),
  ...Object.fromEntries(
    Object.entries({ Y: 'years', M: 'months', D: 'days', ...TIME_FIELDS }).map(([letter, name]) => [
      `${name}-from-duration`,
      define([typed<'duration'>('duration')], (found) => found && fieldOf(partsOf(found.value), letter)),
    ]),
  ),
  'implicit-timezone': define([], () => offsetOf(0)),
  dateTime: define([typed<'moment'>('date'), typed<'moment'>('time')], (date, time) => {
    if (!date || !time) return undefined;
    const zone = time.value.zone ?? date.value.zone;
    if (zone !== (date.value.zone ?? zone)) fail('FORG0008', 'The date and the time are in different zones.');
    const day = formatMoment({ ...date.value, zone: undefined }, 'date');
    return cast(asString(`${day}T${formatMoment({ ...time.value, zone }, 'time')}`), 'dateTime');
  }),
};

function sum(all: Atomic[]): Atomic {
  const first = operandOf(all[0]);
  if (first.kind !== 'number' && first.kind !== 'duration') fail('FORG0006', `${describe(first)} cannot be added up.`);
  return all.slice(1).reduce((total, each) => calculate('+', total, each), first);
}

function power(base: number, exponent: number): number {
  // JavaScript gives NaN for the first, and 10 ** -5 is not 0.00001 there.
  if (base === 1 || (base === -1 && Math.abs(exponent) === Number.POSITIVE_INFINITY)) return 1;
  return base === 10 && Number.isSafeInteger(exponent) ? Number(`1e${exponent}`) : base ** exponent;
}

function momentFunctions(type: string, fields: Record<string, string>): Library {
  const moment = typed<'moment'>(type);
  const readers = Object.entries(fields).map(([letter, name]) => [
    `${name}-from-${type}`,
    define([moment], (found) => found && fieldOf(fieldsOf(found.value), letter)),
  ]);
  return {
    ...Object.fromEntries(readers),
    [`current-${type}`]: defineRaw(0, 0, ({ run }) =>
      momentOf({ seconds: new Decimal(BigInt(run.now), 3), zone: 0 }, type),
    ),
    [`timezone-from-${type}`]: define([moment], (found) =>
      found?.value.zone === undefined ? undefined : offsetOf(found.value.zone),
    ),
    [`adjust-${type}-to-timezone`]: defineRaw(1, 2, (env, [argument, target = [offsetOf(0)]]) => {
      const [found, offset] = [moment(argument, env), typed<'duration'>('dayTimeDuration')(target, env)];
      if (!found || !offset) return found && momentOf({ ...found.value, zone: undefined }, type);
      const zone = offset.value.seconds.toNumber() / 60;
      const seconds =
        found.value.zone === undefined ? found.value.seconds : instantOf(found.value).plus(offset.value.seconds);
      return momentOf({ seconds, zone }, type) ?? fail('FODT0003', `${stringOf(offset)} is not a time zone.`);
    }),
  };
}
