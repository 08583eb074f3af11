import { cutShort } from './damage.ts';
import type { Chunks } from './source.ts';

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

  async close(): Promise<void> {
    await this.iterator.return?.();
  }
}
