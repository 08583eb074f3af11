import { KB, MB } from '../size.ts';
import type { Chunks, Source } from './source.ts';

const CHUNK_BYTES = MB;
const MIN_READ_BYTES = 32 * KB;
const READS_PER_FILE = 200;

export async function* readRange(source: Source, start: number, end: number): Chunks {
  // Progress is measured in bytes read. A small archive can hold a lot of XML, so it is read in smaller steps.
  const step = Math.min(CHUNK_BYTES, Math.max(MIN_READ_BYTES, Math.ceil(source.size / READS_PER_FILE)));
  for (let at = start; at < end; at += step) yield await source.read(at, Math.min(at + step, end));
}

/** For many small reads in a row, as of a zip's small entries. */
export function withReadAhead(source: Source, bytes: number): Source {
  const step = Math.min(bytes, Math.max(MIN_READ_BYTES, Math.ceil(source.size / READS_PER_FILE)));
  let kept: { start: number; bytes: Buffer } = { start: 0, bytes: Buffer.alloc(0) };
  return {
    name: source.name,
    size: source.size,
    async read(start: number, end: number): Promise<Buffer> {
      if (end - start >= step) return source.read(start, end);
      if (start < kept.start || end > kept.start + kept.bytes.length)
        // A copy is not `disposable`, and these bytes may be asked for again.
        kept = { start, bytes: Buffer.from(await source.read(start, Math.min(start + step, source.size))) };
      return kept.bytes.subarray(start - kept.start, end - kept.start);
    },
  };
}

export interface Peeked {
  /** At least the bytes that were asked for, unless the stream is shorter. */
  head: Buffer;
  /** The whole stream, head included. */
  chunks: Chunks;
  /** Releases a stream that will not be read to its end. */
  close(): Promise<void>;
}

/** Reads the first `count` bytes of a stream without consuming them. */
export async function peek(chunks: Chunks, count: number): Promise<Peeked> {
  const iterator = chunks[Symbol.asyncIterator]();
  const parts: Buffer[] = [];
  for (let length = 0; length < count; ) {
    const next = await iterator.next();
    if (next.done) break;
    parts.push(next.value);
    length += next.value.length;
  }
  const head = parts.length === 1 ? parts[0] : Buffer.concat(parts);
  const close = async (): Promise<void> => void (await iterator.return?.());
  async function* whole(): Chunks {
    try {
      yield head;
      for (let next = await iterator.next(); !next.done; next = await iterator.next()) yield next.value;
    } finally {
      await close();
    }
  }
  return { head, chunks: whole(), close };
}
