// Reads numbers as people write them, before their type's own encoder does.
import { FeedError, RecordError } from '../errors.ts';
import { quote } from '../text.ts';
import { Byte } from '../wasm/layout.ts';
import { badValue, type Encoder, type Spelling } from './value-format.ts';

const NO_BREAK_SPACES = '\u00a0\u2007\u2009\u202f';

/**
 * Removes `thousands` separators. They must be where grouping puts them, or 1.5 could be read as 15. Groups of two are
 * allowed before the last, as in India.
 */
export function withGrouping({ thousands, decimal = '.' }: Spelling, hasFraction: boolean, encode: Encoder): Encoder {
  if (thousands === undefined) return encode;
  if (/[\d+-]/.test(thousands))
    throw new FeedError('`thousands` lists the characters that group digits, such as "," or ". ".');
  if (thousands.includes(decimal) && hasFraction)
    throw new FeedError(
      `"${decimal}" cannot both group digits and be the decimal mark. Set \`decimal\`, or change \`thousands\`.`,
    );
  const marks = [...thousands, ...(thousands.includes(' ') ? NO_BREAK_SPACES : '')];
  const mark = `[${marks.map((character) => `\\u{${character.codePointAt(0)?.toString(16)}}`).join('')}]`;
  const anyMark = new RegExp(mark, 'gu');
  const grouped = new RegExp(`^[+-]?[1-9]\\d{0,2}(${mark})(?:\\d{2,3}\\1)*\\d{3}(?!\\d)(?!.*${mark})`, 'su');
  return (bytes, start, end, out) => {
    const text = bytes.toString('utf8', start, end);
    const plain = text.replace(anyMark, '');
    if (plain === text) return encode(bytes, start, end, out);
    if (!grouped.test(text))
      throw badValue(
        bytes,
        start,
        end,
        'has a `thousands` separator in the wrong place. The last group must have three digits',
      );
    try {
      encode(Buffer.from(plain), 0, Buffer.byteLength(plain), out);
    } catch (error) {
      throw error instanceof RecordError
        ? new RecordError(error.message.replace(quote(plain), () => quote(text)))
        : error;
    }
  };
}

/** For a column that was only guessed to be a number: 007 shows that it is a code. */
export function withLeadingZeros({ leadingZeros }: Spelling, encode: Encoder): Encoder {
  if (leadingZeros !== 'reject') return encode;
  return (bytes, start, end, out) => {
    const first = bytes[start] === Byte.Minus ? start + 1 : start;
    const second = first + 1 < end ? bytes[first + 1] - Byte.Zero : -1;
    if (bytes[first] === Byte.Zero && second >= 0 && second <= 9)
      throw badValue(
        bytes,
        start,
        end,
        'has a leading zero, which a number would lose. Make the column text, or remove `leadingZeros`',
      );
    encode(bytes, start, end, out);
  };
}
