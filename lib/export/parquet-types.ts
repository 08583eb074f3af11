// How each of a feed's types is written in Parquet.
import type { SchemaElement } from 'hyparquet-writer';
import type { Value } from '../values/decode.ts';
import type { ScalarType } from '../values/types.ts';

export interface ParquetType {
  element: Omit<SchemaElement, 'name'>;
  convert?: (value: string) => unknown;
}

/** The most that DuckDB, Athena and Spark read as a decimal. */
export const MAX_PRECISION = 38;
const DAY_MICROSECONDS = 86_400_000_000n;
const TEXT: ParquetType = { element: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } } };

const timestamp = (isAdjustedToUTC: boolean): ParquetType => ({
  element: { type: 'INT64', logical_type: { type: 'TIMESTAMP', isAdjustedToUTC, unit: 'MICROS' } },
  convert(text) {
    const [date, time] = text.replace('Z', '').split('T');
    return BigInt(daysOf(date)) * DAY_MICROSECONDS + microsecondsOf(time);
  },
});

export const PARQUET_TYPES: Record<Exclude<ScalarType, 'numeric'>, ParquetType> = {
  text: TEXT,
  xml: TEXT,
  // As text, since the writer would parse its numbers as floating point.
  jsonb: TEXT,
  smallint: { element: { type: 'INT32', converted_type: 'INT_16' } },
  integer: { element: { type: 'INT32' } },
  bigint: { element: { type: 'INT64' } },
  'double precision': { element: { type: 'DOUBLE' } },
  boolean: { element: { type: 'BOOLEAN' } },
  date: { element: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } }, convert: daysOf },
  time: {
    element: { type: 'INT64', logical_type: { type: 'TIME', isAdjustedToUTC: false, unit: 'MICROS' } },
    convert: microsecondsOf,
  },
  timestamp: timestamp(false),
  timestamptz: timestamp(true),
  uuid: { element: { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, logical_type: { type: 'UUID' } } },
  bytea: { element: { type: 'BYTE_ARRAY' } },
};

/** The digits that a numeric column's values need. Parquet wants them before the first row. */
export class Digits {
  private whole = 1;
  private scale = 0;

  get fitsDecimal(): boolean {
    return this.whole + this.scale <= MAX_PRECISION;
  }

  add(value: Value): void {
    if (Array.isArray(value)) for (const element of value) this.add(element);
    if (typeof value !== 'string') return;
    const [whole, fraction = ''] = value.replace('-', '').split('.');
    // NaN and Infinity fit no decimal.
    this.whole = Math.max(this.whole, /^\d/.test(whole) ? whole.length : Number.POSITIVE_INFINITY);
    this.scale = Math.max(this.scale, fraction.length);
  }

  type(): ParquetType {
    if (!this.fitsDecimal) return TEXT;
    const { scale } = this;
    // The precision is the same every night, so that only the scale can differ between files.
    const size = { precision: MAX_PRECISION, scale };
    return {
      element: {
        type: 'FIXED_LEN_BYTE_ARRAY',
        type_length: 16,
        converted_type: 'DECIMAL',
        logical_type: { type: 'DECIMAL', ...size },
        ...size,
      },
      convert(text) {
        const [whole, fraction = ''] = text.split('.');
        return BigInt(whole + fraction.padEnd(scale, '0'));
      },
    };
  }
}

function daysOf(date: string): number {
  const [year, month, day] = date.split(/(?<=\d)-/).map(Number);
  return new Date(0).setUTCFullYear(year, month - 1, day) / 86_400_000;
}

function microsecondsOf(time: string): bigint {
  const [hours, minutes, seconds, fraction = ''] = time.split(/[:.]/);
  return BigInt(
    ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1e6 + Number(fraction.padEnd(6, '0')),
  );
}
