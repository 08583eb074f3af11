// PostgreSQL's binary numeric: a count, the weight of the first group, a sign and a scale, then groups of four digits.

import type { ByteBuffer } from '../byte-buffer.ts';
import { Byte } from '../wasm/layout.ts';
import { notANumber, specialNumber } from './numbers.ts';
import { badValue, type Encoder } from './value-format.ts';

const enum Sign {
  Positive = 0,
  Negative = 0x4000,
  NotANumber = 0xc000,
  PlusInfinity = 0xd000,
  MinusInfinity = 0xf000,
}

const MAX_SCALE = 0x3fff;
const MAX_WEIGHT = 0x7fff;
const PLACE_VALUES = [1, 10, 100, 1000];

/** The p and s of numeric(p,s): how many digits it has in all, and after the point. */
export interface NumericSize {
  precision: number;
  scale: number;
}

/** With a `size`, it refuses what PostgreSQL would round. */
export function numericEncoder(decimal: string, size: NumericSize | undefined): Encoder {
  const mark = decimal.charCodeAt(0);
  return (bytes, start, end, out) => {
    const isNegative = bytes[start] === Byte.Minus;
    const firstDigit = isNegative || bytes[start] === Byte.Plus ? start + 1 : start;
    const point = endOfDigits(bytes, firstDigit, end);
    const hasPoint = point < end && bytes[point] === mark;
    const digitsEnd = hasPoint ? endOfDigits(bytes, point + 1, end) : point;
    const fractionLength = hasPoint ? digitsEnd - point - 1 : 0;
    const rest = digitsEnd < end ? bytes.toString('latin1', digitsEnd, end) : '';
    if ((point === firstDigit && fractionLength === 0) || (rest !== '' && !/^[eE][+-]?\d+$/.test(rest))) {
      writeSpecial(bytes, start, end, decimal, size, out);
      return;
    }
    const exponent = rest === '' ? 0 : Number(rest.slice(1));

    let first = firstDigit;
    let last = digitsEnd - 1;
    while (first <= last && (bytes[first] === Byte.Zero || first === point)) first++;
    while (last >= first && (bytes[last] === Byte.Zero || last === point)) last--;
    const isZero = first > last;
    let power = isZero ? 0 : exponent + point - first - (first < point ? 1 : 0);
    const lastPower = exponent + point - last - (last < point ? 1 : 0);
    const weight = Math.floor(power / 4);
    const scale = size?.scale ?? Math.max(0, fractionLength - exponent);
    if (size && !isZero) {
      if (power >= size.precision - scale)
        throw badValue(bytes, start, end, `is out of range for ${sizedName(size)}. Raise the precision`);
      if (-lastPower > scale)
        throw badValue(bytes, start, end, `would be rounded to fit ${sizedName(size)}. Raise the scale`);
    }
    if (scale > MAX_SCALE || weight > MAX_WEIGHT) throw badValue(bytes, start, end, 'is out of range for numeric');

    const groups = isZero ? 0 : weight - Math.floor(lastPower / 4) + 1;
    writeHead(groups, weight, isNegative && !isZero ? Sign.Negative : Sign.Positive, scale, out);
    let group = 0;
    for (let at = first; at <= last; at++) {
      if (at === point) continue;
      group += (bytes[at] - Byte.Zero) * PLACE_VALUES[power & 3];
      if ((power-- & 3) === 0 || at === last) {
        out.int16(group);
        group = 0;
      }
    }
  };
}

export function sizedName({ precision, scale }: NumericSize): string {
  return `numeric(${precision},${scale})`;
}

function endOfDigits(bytes: Buffer, start: number, end: number): number {
  let at = start;
  while (at < end && bytes[at] >= Byte.Zero && bytes[at] <= Byte.Zero + 9) at++;
  return at;
}

function writeHead(groups: number, weight: number, sign: Sign, scale: number, out: ByteBuffer): void {
  out.int16(groups);
  out.int16(weight);
  out.int16(sign);
  out.int16(scale);
}

function writeSpecial(
  bytes: Buffer,
  start: number,
  end: number,
  decimal: string,
  size: NumericSize | undefined,
  out: ByteBuffer,
): void {
  const text = bytes.toString('latin1', start, end);
  const value = specialNumber(text);
  if (value === undefined) throw badValue(bytes, start, end, notANumber(text, decimal));
  // PostgreSQL would take NaN, but Parquet's decimal cannot.
  if (size) throw badValue(bytes, start, end, `is not a finite number, as ${sizedName(size)} needs`);
  writeHead(0, 0, Number.isNaN(value) ? Sign.NotANumber : value > 0 ? Sign.PlusInfinity : Sign.MinusInfinity, 0, out);
}

export function decodeNumeric(bytes: Buffer, start: number): string {
  const sign = bytes.readUInt16BE(start + 4);
  if (sign === Sign.NotANumber) return 'NaN';
  if (sign > Sign.NotANumber) return sign === Sign.PlusInfinity ? 'Infinity' : '-Infinity';
  const [groups, weight, scale] = [
    bytes.readUInt16BE(start),
    bytes.readInt16BE(start + 2),
    bytes.readUInt16BE(start + 6),
  ];
  const digitsAt = (index: number): string =>
    String(index >= 0 && index < groups ? bytes.readInt16BE(start + 8 + 2 * index) : 0).padStart(4, '0');
  let whole = '0';
  let fraction = '';
  for (let index = 0; index <= weight; index++) whole += digitsAt(index);
  for (let index = weight + 1; fraction.length < scale; index++) fraction += digitsAt(index);
  const point = scale > 0 ? `.${fraction.slice(0, scale)}` : '';
  return `${sign === Sign.Negative ? '-' : ''}${whole.replace(/^0+(?=\d)/, '')}${point}`;
}
