// Bytes that belong to no entry or stream. Padding is ignored, what could hold records is refused, and the rest gets a warning.
import { plural } from '../text.ts';
import type { ByteReader } from './chunks.ts';
import { cutShort, DamageError, damaged } from './damage.ts';
import { holdsPackedData, holdsXml, sniff } from './sniff.ts';
import type { Chunks, Warn } from './source.ts';

/** After a stream, anything longer is more likely to be a further stream with a damaged start. */
const MAX_AFTER_STREAM = 4096;
/** More than the longest pattern, or a zip's header with its name. */
const OVERLAP = 2048;

/** A stream as pieces of text to search in. They overlap, so that no match is cut in two. */
export async function* searchable(chunks: Chunks): AsyncIterable<string> {
  let text = '';
  for await (const chunk of chunks) {
    text = text.slice(-OVERLAP) + chunk.toString('latin1');
    yield text;
  }
}

export function joined(format: string, place: string): DamageError {
  return new DamageError(
    `The ${format} data is truncated, or joined to another file: there is more data ${place} it. ` +
      'Get a fresh copy, or send each file by itself.',
  );
}

export interface Stray {
  /** From the first byte that is not zero to the last. */
  length: number;
  couldHoldRecords: boolean;
}

/** It stops early if the bytes could hold records. */
export async function examine(chunks: Chunks): Promise<Stray> {
  let [seen, first, last] = [0, -1, -2];
  async function* measured(): Chunks {
    for await (const chunk of chunks) {
      if (!isZeros(chunk)) {
        if (first < 0) first = seen + chunk.findIndex((byte) => byte !== 0);
        last = seen + chunk.findLastIndex((byte) => byte !== 0);
      }
      seen += chunk.length;
      if (first >= 0) yield chunk;
    }
  }
  for await (const text of searchable(measured()))
    if (holdsPackedData(text) || holdsXml(text)) return { length: last + 1 - first, couldHoldRecords: true };
  return { length: last + 1 - first, couldHoldRecords: false };
}

export function isZeros(bytes: Buffer): boolean {
  return bytes.length === 0 || (bytes[0] === 0 && bytes.compare(bytes, 1, bytes.length, 0, bytes.length - 1) === 0);
}

type Place = 'before the start of' | 'inside' | 'after the end of';

export function warnOfStray(length: number, place: Place, format: string, warn: Warn): void {
  if (length > 0) warn(`Passed over ${plural(length, 'stray byte')} ${place} the ${format} data.`);
}

export async function passOver(chunks: Chunks, place: Place, format: string, warn: Warn): Promise<void> {
  const { length, couldHoldRecords } = await examine(chunks);
  if (couldHoldRecords) throw joined(format, place);
  warnOfStray(length, place, format, warn);
}

/** For what is left in the reader at the end of a stream. A transfer may add a line end. */
export async function passOverRest(reader: ByteReader, warn: Warn): Promise<void> {
  if (!(await skipZeros(reader))) return;
  const head = await reader.peek(MAX_AFTER_STREAM);
  const { length, couldHoldRecords } = await examine(reader.rest());
  if (couldHoldRecords || !['unknown', 'xml'].includes(sniff(head))) throw joined(reader.format, 'after the end of');
  if (length > MAX_AFTER_STREAM) throw damaged(reader.format, 'other data follows its end');
  warnOfStray(length, 'after the end of', reader.format, warn);
}

/** Call it at the end of one of several streams in a row. Returns whether another follows. */
export async function hasAnotherStream(reader: ByteReader, magic: string, warn: Warn): Promise<boolean> {
  if (!(await skipZeros(reader))) return false;
  const head = (await reader.peek(magic.length)).toString('latin1');
  if (head === magic) return true;
  if (magic.startsWith(head)) throw cutShort(reader.format);
  // A first byte that became zero has been skipped as padding.
  if ([...magic].filter((byte, at) => byte !== head[at]).length === 1 || head.startsWith(magic.slice(1)))
    throw damaged(reader.format, 'a further stream has a broken start');
  await passOverRest(reader, warn);
  return false;
}

/** Returns whether anything follows. */
export async function skipZeros(reader: ByteReader): Promise<boolean> {
  for (let chunk = await reader.next(); chunk; chunk = await reader.next()) {
    if (isZeros(chunk)) continue;
    reader.giveBack(chunk.subarray(chunk.findIndex((byte) => byte !== 0)));
    return true;
  }
  return false;
}
