import type { ByteBuffer } from '../byte-buffer.ts';

const MAX_TEXT_LENGTH = 12;
const TABLE_WORDS = 32 * 1024;

/**
 * The 32-bit words of a cache slot: the text (padded with NULs, which XML cannot contain), the field's length, the
 * field.
 */
const enum Word {
  Text0,
  Text1,
  Text2,
  Length,
  Field,
}

/** For each text length, three masks that clear the bytes after the end of the text. */
const MASKS = Int32Array.from({ length: 3 * (MAX_TEXT_LENGTH + 1) }, (_, index) => {
  const bytes = Math.floor(index / 3) - 4 * (index % 3);
  return bytes >= 4 ? -1 : bytes <= 0 ? 0 : (1 << (8 * bytes)) - 1;
});

/** Caches the COPY fields of short texts. Dates, codes and flags repeat, and a hit skips parsing and the converter. */
export class FieldCache {
  private readonly words = new Int32Array(TABLE_WORDS);
  private readonly slotBits: number;
  /** The slot for the last miss, or -1 if its text cannot be cached. */
  private pending = -1;

  /** The slot size is a power of two, so `longestField` (in bytes) is rounded up. */
  constructor(longestField: number) {
    this.slotBits = Math.ceil(Math.log2(Word.Field + longestField / 4));
  }

  /** Appends the field for a text, if it is known. After a miss, write the field and call `remember`. */
  write(text: DataView, start: number, end: number, limit: number, out: ByteBuffer): boolean {
    if (end - start > MAX_TEXT_LENGTH || start + MAX_TEXT_LENGTH > limit) {
      this.pending = -1;
      return false;
    }
    const { words } = this;
    const masks = 3 * (end - start);
    const first = text.getInt32(start, true) & MASKS[masks];
    const second = text.getInt32(start + 4, true) & MASKS[masks + 1];
    const third = text.getInt32(start + 8, true) & MASKS[masks + 2];
    const hash = Math.imul(Math.imul(first, 0x9e3779b1) ^ Math.imul(second, 0x85ebca6b) ^ third, 0xc2b2ae35);
    const slot = ((hash >>> 20) << this.slotBits) & (TABLE_WORDS - 1);
    const length = words[slot + Word.Length];
    if (
      length > 0 &&
      words[slot] === first &&
      words[slot + Word.Text1] === second &&
      words[slot + Word.Text2] === third
    ) {
      out.appendWords(words, slot + Word.Field, length);
      return true;
    }
    words[slot] = first;
    words[slot + Word.Text1] = second;
    words[slot + Word.Text2] = third;
    words[slot + Word.Length] = 0;
    this.pending = slot;
    return false;
  }

  /** Caches the field from `start` to the end of the buffer, for the text of the last miss. */
  remember(out: ByteBuffer, start: number): void {
    const length = out.length - start;
    if (this.pending < 0 || length > 4 * ((1 << this.slotBits) - Word.Field)) return;
    out.readWords(start, this.words, this.pending + Word.Field);
    this.words[this.pending + Word.Length] = length;
  }
}
