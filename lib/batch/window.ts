import { WasmBuffer } from '../wasm/buffer.ts';
import { Engine } from '../wasm/engine.ts';
import { Result } from '../wasm/layout.ts';

/**
 * A buffer for the part of a document that has been read but not yet cut. It also counts lines. Each `endOf` method
 * takes the offset of a "<", and returns the offset after the last byte, or `Incomplete`.
 */
export class Window {
  bytes: Buffer = Buffer.alloc(0);
  /** The first byte that is not yet cut. */
  at = 0;
  private readonly engine = new Engine();
  private readonly buffer = new WasmBuffer(this.engine);
  /** The addresses of `bytes` in the engine. */
  private start = 0;
  private end = 0;
  private line = 1;
  private countedTo = 0;

  get pending(): number {
    return this.end - this.start - this.at;
  }

  /** Empties it for the next document. */
  clear(): void {
    [this.at, this.countedTo, this.line, this.buffer.length] = [0, 0, 1, 0];
    this.refresh();
  }

  append(chunk: Buffer): void {
    const { buffer } = this;
    // Keep the last byte, in case it is the CR of a CR LF that continues in the next chunk.
    const done = Math.max(0, Math.min(this.at, buffer.length - 1));
    if (done > 0) {
      this.lineAt(Math.max(done, this.countedTo));
      this.bytes.copyWithin(0, done);
      buffer.length -= done;
      this.at -= done;
      this.countedTo -= done;
    }
    buffer.append(chunk);
    this.refresh();
  }

  /** Also works for an end tag. */
  endOfTag(offset: number): number {
    return this.offsetOf(this.engine.exports.endOfTag(this.start + offset, this.end));
  }

  endOfElement(offset: number): number {
    return this.offsetOf(this.engine.exports.endOfElement(this.start + offset, this.end));
  }

  /** A comment, a CDATA section or a processing instruction. */
  endOfSection(offset: number): number {
    return this.offsetOf(this.engine.exports.endOfSection(this.start + offset, this.end));
  }

  /** Offsets must not go backwards from one call to the next. */
  lineAt(offset: number): number {
    if (offset > this.countedTo) {
      this.line += this.engine.exports.countLineEnds(this.start + this.countedTo, this.start + offset, this.end);
      this.countedTo = offset;
    }
    return this.line;
  }

  /** Replaces the bytes from `at` to `end`, without changing the line numbers of what follows. */
  replace(end: number, replacement: Buffer): void {
    const { buffer } = this;
    this.lineAt(end);
    const rest = Buffer.from(this.bytes.subarray(end));
    buffer.length = this.at;
    buffer.append(replacement);
    this.countedTo = buffer.length;
    buffer.append(rest);
    this.refresh();
  }

  private offsetOf(address: number): number {
    return address === Result.Incomplete ? address : address - this.start;
  }

  private refresh(): void {
    const { buffer } = this;
    this.bytes = buffer.contents();
    this.start = buffer.start;
    this.end = this.start + buffer.length;
    // No loop reads past a NUL.
    this.engine.bytes[this.end] = 0;
  }
}
