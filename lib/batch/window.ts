import { ByteBuffer } from '../byte-buffer.ts';
import { countLineEnds } from '../xml/lines.ts';

/** A buffer for the part of a document that has been read but not yet cut. It also counts lines. */
export class Window {
  bytes: Buffer = Buffer.alloc(0);
  /** The first byte that is not yet cut. */
  at = 0;
  private readonly buffer = new ByteBuffer();
  private line = 1;
  private countedTo = 0;

  get pending(): number {
    return this.bytes.length - this.at;
  }

  get view(): DataView {
    return this.buffer.view;
  }

  append(chunk: Buffer): void {
    const { buffer } = this;
    // Keep the last byte, in case it is the CR of a CR LF that continues in the next chunk.
    const done = Math.max(0, Math.min(this.at, buffer.length - 1));
    if (done > 0) {
      this.lineAt(Math.max(done, this.countedTo));
      buffer.bytes.copyWithin(0, done, buffer.length);
      buffer.length -= done;
      this.at -= done;
      this.countedTo -= done;
    }
    buffer.append(chunk);
    this.bytes = buffer.contents();
  }

  /** Offsets must not go backwards from one call to the next. */
  lineAt(offset: number): number {
    if (offset > this.countedTo) {
      this.line += countLineEnds(this.buffer.view, this.countedTo, offset, this.buffer.length);
      this.countedTo = offset;
    }
    return this.line;
  }

  /** Replaces the bytes from `at` to `end`, without changing the line numbers of what follows. */
  replace(end: number, replacement: Buffer): void {
    const line = this.lineAt(end);
    const rest = Buffer.from(this.bytes.subarray(end));
    this.buffer.length = this.at;
    this.buffer.append(replacement);
    this.countedTo = this.buffer.length;
    this.line = line;
    this.buffer.append(rest);
    this.bytes = this.buffer.contents();
  }
}
