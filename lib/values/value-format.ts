// What the encoders and decoders of all column types share.
import type { ByteBuffer } from '../byte-buffer.ts';
import { RecordError } from '../errors.ts';
import { quote } from '../text.ts';

/** bigint is a BigInt and bytea is bytes. numeric, dates, times and jsonb are strings, so that they lose nothing. */
export type Value = string | number | bigint | boolean | Uint8Array | null | Value[];

/** How a value is written in the XML. */
export interface Spelling {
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

/** Reads a value from PostgreSQL's binary form. */
export type Decoder = (bytes: Buffer, start: number, end: number) => Value;

/** Such as N/A, a dash or 0000-00-00. */
const PLACEHOLDER = /^[^1-9]{1,25}$/;

export function badValue(bytes: Buffer, start: number, end: number, problem: string): RecordError {
  const text = bytes.toString('utf8', start, Math.min(end, start + 400));
  const hint = PLACEHOLDER.test(text) ? ' If it stands for no value, list it under `nullIf`.' : '';
  return new RecordError(`${quote(text)} ${problem}.${hint}`);
}
