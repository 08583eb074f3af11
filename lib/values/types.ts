// Every column type, with all that the other code must know about it. To add a type, add it here.
import type { SchemaElement } from 'hyparquet-writer';
import { Rendering } from '../wasm/layout.ts';
import { dateTimeEncoder, decodeDate, decodeTime, decodeTimestamp } from './dates.ts';
import { doubleEncoder, integerEncoder } from './numbers.ts';
import { decodeNumeric, type NumericSize, numericEncoder, sizedName } from './numeric.ts';
import { encodeBase64, encodeBoolean, encodeHex, encodeJsonb, encodeUuid } from './simple-encoders.ts';
import type { Decoder, Encoder, Spelling } from './value-format.ts';
import { DAY_SECONDS, EPOCH_MS } from './zones.ts';

/** The names in feeds and in SQL. */
export type ScalarType =
  | 'text'
  | 'smallint'
  | 'integer'
  | 'bigint'
  | 'numeric'
  | 'double precision'
  | 'boolean'
  | 'date'
  | 'time'
  | 'timestamp'
  | 'timestamptz'
  | 'uuid'
  | 'bytea'
  | 'xml'
  | 'jsonb';

/** How a value is written in the XML, and what it becomes. */
export interface ValueFormat extends Spelling {
  type: ScalarType;
  /** Only for numeric. */
  size?: NumericSize | undefined;
}

export interface ColumnType extends Pick<ValueFormat, 'type' | 'size'> {
  isArray: boolean;
}

/** The keys of a feed's column that only some types take. */
export type TypeKey = Exclude<keyof Spelling, 'trim'> | 'collate';

/** `decode` gives the number or the boolean that Parquet stores. `copy` writes the bytes of any other value. */
export type ParquetType = { element: Omit<SchemaElement, 'name'> & Required<Pick<SchemaElement, 'type'>> } & (
  | { decode: Decoder }
  | { copy: Encoder }
);

interface TypeDefinition {
  /** Binary COPY requires it inside an array. */
  oid: number;
  keys: TypeKey[];
  encoder(format: ValueFormat): Encoder;
  /** Its values are short and often repeat, so the engine keeps their encoded forms. */
  isCached: boolean;
  decode: Decoder;
  /** How the engine writes it in CSV and JSON Lines. */
  rendering: Rendering;
  /** What it is in those formats. JSON quotes `text` and `string`. Only `text` and `json` can hold a formula. */
  renderedAs: 'text' | 'json' | 'string' | 'number' | 'boolean';
  /** A decimal's Parquet type depends on its column. */
  parquet: ParquetType | 'decimal';
  /** The types that hold each of its values unchanged, narrowest first. Text, which holds any, is left out. */
  widensTo: ScalarType[];
  /** Patterns for the values that `infer` gives this type. No formatting may be lost, so 0042 is not an integer. */
  inferredFrom: { pattern: string; format?: string }[];
}

/** The length that binary COPY gives to a NULL. */
export const NULL_LENGTH = -1;

const NUMBER_KEYS: TypeKey[] = ['thousands', 'leadingZeros'];
const TIME_KEYS: TypeKey[] = ['format', 'pivot', 'fraction'];

const DATE = '\\d{4}-\\d\\d-\\d\\d';
const TIME = '\\d\\d:\\d\\d(?::\\d\\d(?:\\.\\d+)?)?';
const BIGINT = '0|-?[1-9]\\d{0,17}';

/** Parquet counts from 1970. */
const EPOCH_DAYS = EPOCH_MS / 1000 / DAY_SECONDS;
const EPOCH_MICROSECONDS = BigInt(EPOCH_MS * 1000);

const copy: Encoder = (bytes, start, end, out) => out.append(bytes, start, end);
export const decodeText: Decoder = (bytes, start, end) => bytes.toString('utf8', start, end);
const decodeInt16: Decoder = (bytes, start) => bytes.readInt16BE(start);
const decodeInt32: Decoder = (bytes, start) => bytes.readInt32BE(start);
const decodeInt64: Decoder = (bytes, start) => bytes.readBigInt64BE(start);
const decodeDouble: Decoder = (bytes, start) => bytes.readDoubleBE(start);
const decodeBoolean: Decoder = (bytes, start) => bytes[start] === 1;

export const PARQUET_TEXT: ParquetType = {
  element: { type: 'BYTE_ARRAY', converted_type: 'UTF8', logical_type: { type: 'STRING' } },
  copy,
};

const parquetTimestamp = (isAdjustedToUTC: boolean): ParquetType => ({
  element: { type: 'INT64', logical_type: { type: 'TIMESTAMP', isAdjustedToUTC, unit: 'MICROS' } },
  decode: (bytes, start) => bytes.readBigInt64BE(start) + EPOCH_MICROSECONDS,
});

/** `infer` takes the first type that fits, so the narrower ones come first. */
export const TYPES: Record<ScalarType, TypeDefinition> = {
  text: {
    oid: 25,
    keys: ['collate'],
    encoder: () => copy,
    isCached: false,
    decode: decodeText,
    rendering: Rendering.Text,
    renderedAs: 'text',
    parquet: PARQUET_TEXT,
    widensTo: [],
    inferredFrom: [],
  },
  smallint: {
    oid: 21,
    keys: NUMBER_KEYS,
    encoder: () => integerEncoder('smallint'),
    isCached: true,
    decode: decodeInt16,
    rendering: Rendering.Integer,
    renderedAs: 'number',
    parquet: { element: { type: 'INT32', converted_type: 'INT_16' }, decode: decodeInt16 },
    widensTo: ['integer', 'bigint', 'numeric'],
    inferredFrom: [],
  },
  integer: {
    oid: 23,
    keys: NUMBER_KEYS,
    encoder: () => integerEncoder('integer'),
    isCached: false,
    decode: decodeInt32,
    rendering: Rendering.Integer,
    renderedAs: 'number',
    parquet: { element: { type: 'INT32' }, decode: decodeInt32 },
    widensTo: ['bigint', 'numeric'],
    // At most 8 digits, which leaves room for larger values in later files.
    inferredFrom: [{ pattern: '0|-?[1-9]\\d{0,7}' }],
  },
  bigint: {
    oid: 20,
    keys: NUMBER_KEYS,
    encoder: () => integerEncoder('bigint'),
    isCached: false,
    decode: decodeInt64,
    rendering: Rendering.Integer,
    renderedAs: 'number',
    parquet: { element: { type: 'INT64' }, decode: decodeInt64 },
    widensTo: ['numeric'],
    inferredFrom: [{ pattern: BIGINT }],
  },
  numeric: {
    oid: 1700,
    keys: [...NUMBER_KEYS, 'decimal'],
    encoder: ({ decimal = '.', size }) => numericEncoder(decimal, size),
    isCached: false,
    decode: decodeNumeric,
    rendering: Rendering.ByCaller,
    renderedAs: 'number',
    parquet: 'decimal',
    widensTo: [],
    inferredFrom: [{ pattern: `${BIGINT}|-?(?:0|[1-9]\\d*)\\.\\d+` }],
  },
  'double precision': {
    oid: 701,
    keys: [...NUMBER_KEYS, 'decimal'],
    encoder: ({ decimal = '.' }) => doubleEncoder(decimal),
    isCached: false,
    decode: decodeDouble,
    rendering: Rendering.ByCaller,
    renderedAs: 'number',
    parquet: { element: { type: 'DOUBLE' }, decode: decodeDouble },
    widensTo: [],
    inferredFrom: [],
  },
  boolean: {
    oid: 16,
    keys: [],
    encoder: () => encodeBoolean,
    isCached: true,
    decode: decodeBoolean,
    rendering: Rendering.Cached,
    renderedAs: 'boolean',
    parquet: { element: { type: 'BOOLEAN' }, decode: decodeBoolean },
    widensTo: [],
    inferredFrom: [{ pattern: 'true|false|True|False|TRUE|FALSE' }],
  },
  date: {
    oid: 1082,
    keys: TIME_KEYS,
    encoder: (format) => dateTimeEncoder('date', format),
    isCached: true,
    decode: decodeDate,
    rendering: Rendering.Cached,
    renderedAs: 'string',
    parquet: {
      element: { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } },
      decode: (bytes, start) => bytes.readInt32BE(start) + EPOCH_DAYS,
    },
    widensTo: [],
    inferredFrom: [{ pattern: DATE }],
  },
  time: {
    oid: 1083,
    keys: TIME_KEYS,
    encoder: (format) => dateTimeEncoder('time', format),
    isCached: false,
    decode: decodeTime,
    rendering: Rendering.ByCaller,
    renderedAs: 'string',
    parquet: {
      element: { type: 'INT64', logical_type: { type: 'TIME', isAdjustedToUTC: false, unit: 'MICROS' } },
      decode: decodeInt64,
    },
    widensTo: [],
    inferredFrom: [{ pattern: '(?:[01]\\d|2[0-3]):\\d\\d:\\d\\d' }],
  },
  timestamp: {
    oid: 1114,
    keys: [...TIME_KEYS, 'timezone'],
    encoder: (format) => dateTimeEncoder('timestamp', format),
    isCached: false,
    decode: decodeTimestamp,
    rendering: Rendering.ByCaller,
    renderedAs: 'string',
    parquet: parquetTimestamp(false),
    widensTo: [],
    inferredFrom: [{ pattern: `${DATE}[T ]${TIME}` }],
  },
  timestamptz: {
    oid: 1184,
    keys: [...TIME_KEYS, 'timezone'],
    encoder: (format) => dateTimeEncoder('timestamptz', format),
    isCached: false,
    decode: (bytes, start) => `${decodeTimestamp(bytes, start)}Z`,
    rendering: Rendering.ByCaller,
    renderedAs: 'string',
    parquet: parquetTimestamp(true),
    widensTo: [],
    inferredFrom: [
      { pattern: `${DATE}[T ]${TIME}(?:Z| ?[+-]\\d\\d:?\\d\\d)` },
      { pattern: `\\w{3}, \\d\\d? \\w{3} \\d{4} ${TIME} (?:[A-Z]{1,3}|[+-]\\d{4})`, format: 'rfc822' },
    ],
  },
  uuid: {
    oid: 2950,
    keys: [],
    encoder: () => encodeUuid,
    isCached: false,
    decode: (bytes, start, end) =>
      bytes.toString('hex', start, end).replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-'),
    rendering: Rendering.ByCaller,
    renderedAs: 'string',
    parquet: { element: { type: 'FIXED_LEN_BYTE_ARRAY', type_length: 16, logical_type: { type: 'UUID' } }, copy },
    widensTo: [],
    inferredFrom: [{ pattern: '[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}' }],
  },
  bytea: {
    oid: 17,
    keys: ['binary'],
    encoder: ({ binary }) => (binary === 'hex' ? encodeHex : encodeBase64),
    isCached: false,
    decode: (bytes, start, end) => Buffer.from(bytes.subarray(start, end)),
    rendering: Rendering.ByCaller,
    renderedAs: 'string',
    parquet: { element: { type: 'BYTE_ARRAY' }, copy },
    widensTo: [],
    inferredFrom: [],
  },
  xml: {
    oid: 142,
    keys: [],
    encoder: () => copy,
    isCached: false,
    decode: decodeText,
    rendering: Rendering.ByCaller,
    renderedAs: 'text',
    parquet: PARQUET_TEXT,
    widensTo: [],
    inferredFrom: [],
  },
  jsonb: {
    oid: 3802,
    keys: [],
    encoder: () => encodeJsonb,
    isCached: false,
    decode: (bytes, start, end) => bytes.toString('utf8', start + 1, end),
    rendering: Rendering.ByCaller,
    renderedAs: 'json',
    parquet: { ...PARQUET_TEXT, copy: (bytes, start, end, out) => out.append(bytes, start + 1, end) },
    widensTo: [],
    inferredFrom: [],
  },
};

export const SCALAR_TYPES = Object.keys(TYPES) as ScalarType[];

export const SIZED_NUMERIC = /^numeric ?\( *(\d+) *(?:, *(\d+) *)?\)(?:\[\])?$/;
const INTEGER_DIGITS: Partial<Record<ScalarType, number>> = { smallint: 5, integer: 10, bigint: 19 };

/** Reads a name such as `date[]` or `numeric(12,3)`. Returns undefined if it is no type that a feed can have. */
export function parseType(name: string): ColumnType | undefined {
  const [, precision, scale = 0] = SIZED_NUMERIC.exec(name) ?? [];
  const isArray = name.endsWith('[]');
  if (precision) return { type: 'numeric', size: { precision: Number(precision), scale: Number(scale) }, isArray };
  const type = SCALAR_TYPES.find((each) => each === (isArray ? name.slice(0, -2) : name));
  return type && { type, isArray };
}

/** The name of a column's type without its brackets, as PostgreSQL prints it. */
export function scalarName({ type, size }: Pick<ValueFormat, 'type' | 'size'>): string {
  return type === 'numeric' && size ? sizedName(size) : type;
}

/** Whether a column keeps every value when its type changes. Both types are spelled as in SQL. */
export function widens(from: string, to: string): boolean {
  const [narrow, wide] = [parseType(from), parseType(to)];
  if (wide?.isArray !== from.endsWith('[]')) return false;
  if (wide.type === 'text') return true;
  if (!narrow || ![narrow.type, ...TYPES[narrow.type].widensTo].includes(wide.type)) return false;
  if (!wide.size) return true;
  const { precision, scale } = narrow.size ?? { precision: INTEGER_DIGITS[narrow.type] ?? Infinity, scale: 0 };
  return wide.size.scale >= scale && wide.size.precision - wide.size.scale >= precision - scale;
}
