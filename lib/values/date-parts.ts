import { Byte } from '../wasm/layout.ts';

export const NO_OFFSET = 1 << 20;
/** The value of a fraction that has digits past the microsecond. */
export const TOO_PRECISE = -1;

/** The fields of a date and time, and a cursor on the text that they are read from. One is reused for every value. */
export class DateParts {
  year = 0;
  month = 0;
  day = 0;
  hour = 0;
  minute = 0;
  second = 0;
  microsecond = 0;
  /** Seconds east of UTC. */
  offset = NO_OFFSET;
  bytes: Buffer = Buffer.alloc(0);
  at = 0;
  end = 0;
  /** Set when a read does not find what it expects. */
  failed = false;

  /** `truncates` drops the digits of a fraction past the microsecond. */
  constructor(private readonly truncates: boolean) {}

  begin(bytes: Buffer, start: number, end: number): void {
    this.bytes = bytes;
    this.at = start;
    this.end = end;
    this.failed = false;
    this.year = 2000;
    this.month = this.day = 1;
    this.hour = this.minute = this.second = this.microsecond = 0;
    this.offset = NO_OFFSET;
  }

  number(minDigits: number, maxDigits: number): number {
    const { bytes, at: start } = this;
    const stop = Math.min(start + maxDigits, this.end);
    let value = 0;
    let at = start;
    for (; at < stop; at++) {
      const digit = bytes[at] - Byte.Zero;
      if (digit < 0 || digit > 9) break;
      value = value * 10 + digit;
    }
    if (at - start < minDigits) this.failed = true;
    this.at = at;
    return value;
  }

  isAtDigit(): boolean {
    return this.at < this.end && this.bytes[this.at] >= Byte.Zero && this.bytes[this.at] <= Byte.Zero + 9;
  }

  take(byte: number): boolean {
    if (this.at === this.end || this.bytes[this.at] !== byte) return false;
    this.at++;
    return true;
  }

  expect(byte: number): void {
    if (!this.take(byte)) this.failed = true;
  }

  /** Reads one of some lower-case words, in any case, and returns its index. */
  word(words: readonly string[]): number {
    const ahead = this.bytes.toString('latin1', this.at, Math.min(this.at + 9, this.end)).toLowerCase();
    const index = words.findIndex((word) => ahead.startsWith(word));
    if (index < 0) this.failed = true;
    else this.at += words[index].length;
    return index;
  }

  readFraction(): void {
    const start = this.at;
    this.microsecond = this.number(1, 6);
    for (let digits = this.at - start; digits < 6; digits++) this.microsecond *= 10;
    while (this.isAtDigit()) if (this.number(1, 1) !== 0 && !this.truncates) this.microsecond = TOO_PRECISE;
  }

  /** Z, +02, +0200 or +02:00. */
  readOffset(): void {
    if (this.take(0x5a) || this.take(0x7a)) {
      this.offset = 0;
      return;
    }
    const isWest = this.take(Byte.Minus);
    if (!isWest) this.expect(Byte.Plus);
    const hours = this.number(2, 2);
    const minutes = this.take(Byte.Colon) || this.isAtDigit() ? this.number(2, 2) : 0;
    if (hours > 15 || minutes > 59) this.failed = true;
    const seconds = hours * 3600 + minutes * 60;
    this.offset = isWest ? 0 - seconds : seconds;
  }
}
