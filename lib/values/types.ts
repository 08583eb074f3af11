import type { ByteBuffer } from '../byte-buffer.ts';
import { RecordError } from '../errors.ts';
import { quote } from '../text.ts';

/** Each type's OID, which binary COPY requires inside an array. */
export const TYPE_OIDS = {
  text: 25,
  smallint: 21,
  integer: 23,
  bigint: 20,
  numeric: 1700,
  'double precision': 701,
  boolean: 16,
  date: 1082,
  time: 1083,
  timestamp: 1114,
  timestamptz: 1184,
  uuid: 2950,
  bytea: 17,
  xml: 142,
  jsonb: 3802,
} as const;

export type ScalarType = keyof typeof TYPE_OIDS;

export const SCALAR_TYPES = Object.keys(TYPE_OIDS) as ScalarType[];

/** How a value is written in the XML, and what it becomes. */
export interface ValueFormat {
  type: ScalarType;
  trim?: boolean;
  /** Several are tried in order. */
  format?: string | string[];
  fraction?: 'reject' | 'truncate';
  pivot?: number;
  timezone?: string;
  decimal?: '.' | ',';
  thousands?: string;
  leadingZeros?: 'allow' | 'reject';
  binary?: 'base64' | 'hex';
}

/** Appends PostgreSQL's binary form of some UTF-8 text, or throws a RecordError. */
export type Encoder = (bytes: Buffer, start: number, end: number, out: ByteBuffer) => void;

/** The length that binary COPY gives to a NULL. */
export const NULL_LENGTH = -1;

/** Such as N/A, a dash or 0000-00-00. */
const PLACEHOLDER = /^[^1-9]{1,25}$/;

export function badValue(bytes: Buffer, start: number, end: number, problem: string): RecordError {
  const text = bytes.toString('utf8', start, Math.min(end, start + 400));
  const hint = PLACEHOLDER.test(text) ? ' If it stands for no value, list it under `nullIf`.' : '';
  return new RecordError(`${quote(text)} ${problem}.${hint}`);
}

/** A live column can be changed from each of these to any later one. */
export const NUMBERS_BY_WIDTH: ScalarType[] = ['smallint', 'integer', 'bigint', 'numeric'];
