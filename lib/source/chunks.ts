// Reads a source as a stream of chunks, and a stream by the byte count.
import { KB, MB } from '../size.ts';
import { cutShort } from './damage.ts';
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

/** Reads a stream by the byte count, for formats that are made of headers and data. */
export class ByteReader {
  /** How many bytes have been taken. */
  position = 0;
  private readonly iterator: AsyncIterator<Buffer>;
  /** A stack: the last is the next to be read. */
  private readonly returned: Buffer[] = [];

  /** `format` is named in the error, if the stream ends too soon. */
  constructor(
    chunks: Chunks,
    readonly format: string,
  ) {
    this.iterator = chunks[Symbol.asyncIterator]();
  }

  /** Whatever comes next, up to `most` bytes, or undefined at the end. */
  async next(most = Number.POSITIVE_INFINITY): Promise<Buffer | undefined> {
    let chunk = this.returned.pop();
    while (!chunk?.length) {
      const { done, value } = await this.iterator.next();
      if (done) return undefined;
      chunk = value as Buffer;
    }
    this.position += chunk.length;
    if (chunk.length <= most) return chunk;
    this.giveBack(chunk.subarray(most));
    return chunk.subarray(0, most);
  }

  giveBack(bytes: Buffer): void {
    if (bytes.length > 0) this.returned.push(bytes);
    this.position -= bytes.length;
  }

  /** Fewer than `count` bytes only at the end. */
  async takeUpTo(count: number): Promise<Buffer> {
    const parts: Buffer[] = [];
    for (let left = count; left > 0; left -= parts[parts.length - 1].length) {
      const part = await this.next(left);
      if (!part) break;
      parts.push(part);
    }
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  }

  async take(count: number): Promise<Buffer> {
    const bytes = await this.takeUpTo(count);
    if (bytes.length < count) throw cutShort(this.format);
    return bytes;
  }

  async peek(count: number): Promise<Buffer> {
    const bytes = await this.takeUpTo(count);
    this.giveBack(bytes);
    return bytes;
  }

  /** Exactly the next `count` bytes, as a stream. */
  async *stream(count: number): Chunks {
    for (const end = this.position + count; this.position < end; ) {
      const chunk = await this.next(end - this.position);
      if (!chunk) throw cutShort(this.format);
      yield chunk;
    }
  }

  async skip(count: number): Promise<void> {
    for await (const _skipped of this.stream(count));
  }

  async *rest(): Chunks {
    for (let chunk = await this.next(); chunk; chunk = await this.next()) yield chunk;
  }

  async close(): Promise<void> {
    await this.iterator.return?.();
  }
}
