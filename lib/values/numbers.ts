import { Byte } from '../wasm/layout.ts';
import { badValue, type Encoder } from './value-format.ts';

type IntegerType = 'smallint' | 'integer' | 'bigint';

const INTEGER_BITS: Record<IntegerType, number> = { smallint: 16, integer: 32, bigint: 64 };

/** Digits, a mark, and three more digits. It also matches UTF-8 that was read as Latin-1. */
const GROUPED = /\d[^\w]{1,3}\d{3}(?!\d)/;
const SET_THOUSANDS = 'If its digits are grouped, set `thousands` to the separator';

export function integerEncoder(type: IntegerType): Encoder {
  const bits = INTEGER_BITS[type];
  const bound = 2 ** (bits - 1);
  const outOfRange = `is out of range for ${type}. Use a wider type`;
  return (bytes, start, end, out) => {
    const isNegative = bytes[start] === Byte.Minus;
    const firstDigit = isNegative || bytes[start] === Byte.Plus ? start + 1 : start;
    let magnitude = 0;
    let at = firstDigit;
    for (; at < end; at++) {
      const digit = bytes[at] - Byte.Zero;
      if (digit < 0 || digit > 9) break;
      magnitude = magnitude * 10 + digit;
    }
    if (at < end || at === firstDigit) {
      const hint = GROUPED.test(bytes.toString('utf8', start, end)) ? `. ${SET_THOUSANDS}` : '';
      throw badValue(bytes, start, end, `is not a whole number, as ${type} needs${hint}`);
    }

    if (bits === 64 && magnitude > Number.MAX_SAFE_INTEGER) {
      const exact = magnitude > 2 * bound ? undefined : BigInt(bytes.toString('latin1', start, end));
      if (exact === undefined || BigInt.asIntN(64, exact) !== exact) throw badValue(bytes, start, end, outOfRange);
      out.bigInt64(exact);
      return;
    }
    const value = isNegative ? 0 - magnitude : magnitude;
    if (value < -bound || value >= bound) throw badValue(bytes, start, end, outOfRange);
    if (bits === 32) out.int32(value);
    else if (bits === 16) out.int16(value);
    else out.int64(value);
  };
}

/** NaN and the infinities, as PostgreSQL and XML Schema spell them. */
export function specialNumber(text: string): number | undefined {
  if (/^nan$/i.test(text)) return Number.NaN;
  if (!/^[+-]?inf(?:inity)?$/i.test(text)) return undefined;
  return text[0] === '-' ? Number.NEGATIVE_INFINITY : Number.POSITIVE_INFINITY;
}

export function notANumber(text: string, decimal: string): string {
  const other = decimal === '.' ? ',' : '.';
  const mayBeMark = text.lastIndexOf(other) > text.lastIndexOf(decimal);
  return [
    'is not a number',
    ...(mayBeMark ? [`If "${other}" is its decimal mark, set \`decimal: "${other}"\``] : []),
    ...(GROUPED.test(text) ? [SET_THOUSANDS] : []),
  ].join('. ');
}

export function doubleEncoder(decimal: string): Encoder {
  const pattern = new RegExp(`^[+-]?(?:\\d+(?:[${decimal}]\\d*)?|[${decimal}]\\d+)(?:[eE][+-]?\\d+)?$`);
  return (bytes, start, end, out) => {
    const text = bytes.toString('latin1', start, end);
    if (!pattern.test(text)) {
      const special = specialNumber(text);
      if (special === undefined) throw badValue(bytes, start, end, notANumber(text, decimal));
      out.float64(special);
      return;
    }
    const value = Number(decimal === '.' ? text : text.replace(decimal, '.'));
    if (!Number.isFinite(value) || (value === 0 && /^[^eE]*[1-9]/.test(text))) {
      throw badValue(bytes, start, end, 'is out of range for double precision. Use numeric');
    }
    out.float64(value);
  };
}
