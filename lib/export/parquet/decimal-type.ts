// Parquet's types for a numeric. lib/values/numeric.ts describes the bytes that are read here.
import { decodeNumeric, type NumericSize } from '../../values/numeric.ts';
import { PARQUET_TEXT, type ParquetType } from '../../values/types.ts';
import type { Decoder } from '../../values/value-format.ts';

/** The most that DuckDB, Athena and Spark read as a decimal. */
export const MAX_PRECISION = 38;
/**
 * The size of a numeric that has none of its own. It must not depend on the values: a reader of several files takes the
 * first one's scale, and rounds the others to it.
 */
export const PLAIN_SIZE: NumericSize = { precision: MAX_PRECISION, scale: 18 };

const NEGATIVE = 0x4000;
const POWERS_OF_TEN = Array.from({ length: MAX_PRECISION + 1 }, (_, power) => 10n ** BigInt(power));

/** With no size, it is text. */
export function decimalType(size: NumericSize | undefined): ParquetType {
  if (!size) return { ...PARQUET_TEXT, copy: (bytes, start, _, out) => out.text(decodeNumeric(bytes, start)) };
  return {
    element: {
      type: 'FIXED_LEN_BYTE_ARRAY',
      type_length: 16,
      converted_type: 'DECIMAL',
      logical_type: { type: 'DECIMAL', ...size },
      ...size,
    },
    decode(bytes, start, end) {
      let digits = 0n;
      for (let at = start + 8; at < end; at += 2) digits = digits * 10_000n + BigInt(bytes.readInt16BE(at));
      if (digits === 0n) return digits;
      const power = size.scale + lastPower(bytes, start);
      const unscaled = power < 0 ? digits / POWERS_OF_TEN[-power] : digits * POWERS_OF_TEN[power];
      return bytes.readUInt16BE(start + 4) === NEGATIVE ? -unscaled : unscaled;
    },
  };
}

export const fitsPlainSize: Decoder = (bytes, start, end) => {
  const { precision, scale } = PLAIN_SIZE;
  const isNumber = bytes.readUInt16BE(start + 4) <= NEGATIVE;
  const wholeDigits = 4 * (bytes.readInt16BE(start + 2) + 1);
  const extraDigits = -lastPower(bytes, start) - scale;
  const isExact = extraDigits <= 0 || (extraDigits < 4 && bytes.readInt16BE(end - 2) % 10 ** extraDigits === 0);
  return isNumber && wholeDigits <= precision - scale && isExact;
};

/** The power of ten that the last group of four digits counts. That group is never zero. */
function lastPower(bytes: Buffer, start: number): number {
  return 4 * (bytes.readInt16BE(start + 2) + 1 - bytes.readUInt16BE(start));
}
