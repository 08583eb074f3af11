import type { ByteBuffer } from '../byte-buffer.ts';
import { messageOf, RecordError } from '../errors.ts';
import type { Column } from '../feed/feed.ts';
import type { UserFunction } from '../feed/module.ts';
import { quote } from '../text.ts';
import { ValueEncoder } from '../values/from-code.ts';
import { trimSpace } from '../xml/bytes.ts';

/** Calls a column's `convert` function, and writes the result as a COPY field. */
export class Converter {
  private readonly encoder: ValueEncoder;

  constructor(
    private readonly column: Column,
    private readonly convert: UserFunction,
  ) {
    this.encoder = new ValueEncoder(column);
  }

  writeOne(bytes: Buffer, start: number, end: number, out: ByteBuffer): void {
    const value = this.call(bytes.toString('utf8', start, end));
    if (this.column.isArray) this.encoder.writeArray(value, out);
    else this.encoder.write(value, out);
  }

  /** For an array column with several matches. Arrays that the function returns are joined. */
  writeMany(texts: (string | null)[], out: ByteBuffer): void {
    this.encoder.writeArray(
      texts.flatMap((text) => (text === null ? null : this.call(text))),
      out,
    );
  }

  private call(text: string): unknown {
    const { type, trim, convert } = this.column;
    try {
      return this.convert((trim ?? type !== 'text') ? trimSpace(text) : text);
    } catch (error) {
      throw new RecordError(`${convert}(${quote(text)}) threw: ${messageOf(error)}`);
    }
  }
}
