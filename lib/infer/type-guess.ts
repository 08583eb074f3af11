import { ByteBuffer } from '../byte-buffer.ts';
import { FieldEncoder } from '../values/encode.ts';
import type { ScalarType } from '../values/types.ts';
import { trimSpace } from '../xml/bytes.ts';

const DATE = '\\d{4}-\\d\\d-\\d\\d';
const TIMESTAMP = `${DATE}[T ]\\d\\d:\\d\\d(?::\\d\\d(?:\\.\\d+)?)?`;

/** The types to try, narrowest first. A value fits only if no formatting would be lost, so 0042 is not an integer. */
const CANDIDATES = (
  [
    // At most 8 digits, which leaves room for larger values in later files.
    ['integer', '0|-?[1-9]\\d{0,7}'],
    ['bigint', '0|-?[1-9]\\d{0,17}'],
    ['numeric', '0|-?[1-9]\\d{0,17}|-?(?:0|[1-9]\\d*)\\.\\d+'],
    ['boolean', 'true|false|True|False|TRUE|FALSE'],
    ['date', DATE],
    ['timestamp', TIMESTAMP],
    ['timestamptz', `${TIMESTAMP}(?:Z|[+-]\\d\\d:?\\d\\d)`],
    ['uuid', '[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}'],
  ] as const
).map(([type, pattern]) => ({ type, pattern: new RegExp(`^(?:${pattern})$`), encoder: new FieldEncoder({ type }) }));

const scratch = new ByteBuffer();

/** Finds the narrowest type that fits all the values added to it. */
export class TypeGuess {
  example: string | undefined;
  private candidates = CANDIDATES;
  private last = '';

  /** True once every type but text has been ruled out, so that more values change nothing. */
  get isTextOnly(): boolean {
    return this.candidates.length === 0;
  }

  get type(): ScalarType {
    return this.example === undefined ? 'text' : (this.candidates[0]?.type ?? 'text');
  }

  add(text: string): void {
    const value = trimSpace(text);
    if (value === '' || value === this.last) return;
    this.last = value;
    this.example ??= value;
    const fits = ({ type, pattern, encoder }: (typeof CANDIDATES)[number]): boolean =>
      pattern.test(value) && (type === 'integer' || type === 'bigint' || encodes(encoder, value));
    if (!this.candidates.every(fits)) this.candidates = this.candidates.filter(fits);
  }
}

function encodes(encoder: FieldEncoder, value: string): boolean {
  try {
    scratch.length = 0;
    encoder.writeText(value, scratch);
    return true;
  } catch {
    return false;
  }
}
