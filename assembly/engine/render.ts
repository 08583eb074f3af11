// Turns binary COPY rows into lines of text. It writes integers, cached values and text that needs no escaping itself,
// and asks the host for the rest.
import { Byte, Rendering } from '../../lib/wasm/layout';
import { anyOf, atMost, equal } from './bytes';
import { cachedLength, findCached, MAX_KEY_LENGTH, remember } from './cache';
import * as host from './host';
import { Buffer, copy, input } from './memory';

/** The longest bigint, with its sign. */
const MAX_DIGITS: i32 = 20;

/**
 * Renders the rows in the input. `layout` has a `Rendering` and the text before the value for each column, and then the
 * end of a line. Each is a 32-bit number, and a text follows its length. JSON has null and quotes text; CSV does neither.
 */
export function renderRows(out: Buffer, layout: i32, columns: i32, isJson: bool): void {
  for (let at = input.start; at < input.end; ) {
    const fields = i32(bswap(load<u16>(at)));
    at += 2;
    let next = layout;
    for (let column = 0; column < fields; column++) {
      const length = bswap(load<i32>(at));
      // A merge adds the record's number.
      if (column < columns) {
        const rendering = load<i32>(next);
        next = writeLiteral(out, next + 4);
        if (length >= 0) renderValue(out, column, rendering, at + 4, length, isJson);
        else if (isJson) store<u32>(out.extend(4), 0x6c6c756e); // null
      }
      at += 4 + max(0, length);
    }
    writeLiteral(out, next);
  }
}

function writeLiteral(out: Buffer, at: i32): i32 {
  const length = load<i32>(at);
  out.append(at + 4, length);
  return at + 4 + length;
}

function renderValue(out: Buffer, column: i32, rendering: i32, value: i32, length: i32, isJson: bool): void {
  if (rendering === Rendering.Integer) {
    writeInteger(out, bswap(load<i64>(value)) >> (64 - 8 * length));
    return;
  }
  if (rendering === Rendering.Text && length > 0 && isPlain(value, length, isJson)) {
    const quotes = i32(isJson);
    const to = out.extend(length + 2 * quotes);
    store<u8>(to, Byte.Quote);
    copy(to + quotes, value, length);
    store<u8>(to + quotes + length, Byte.Quote);
    return;
  }
  const isCached = rendering !== Rendering.ByCaller && length <= MAX_KEY_LENGTH;
  const cached = isCached ? findCached(column, value, length) : 0;
  if (cached !== 0) {
    out.append(cached, cachedLength(cached));
    return;
  }
  const start = out.length;
  host.renderField(column, value - 4 - input.start);
  if (isCached) remember(column, value, length, out, start);
}

function isPlain(text: i32, length: i32, isJson: bool): bool {
  for (let done = 0; done < length; done += 16) {
    const bytes = v128.load(text + done);
    let marks = anyOf(atMost(bytes, Byte.Space - 1), equal(bytes, Byte.Quote), equal(bytes, Byte.Backslash));
    if (!isJson) marks = anyOf(marks, equal(bytes, Byte.Comma), equal(bytes, Byte.Semicolon));
    const mask = i8x16.bitmask(marks);
    if (mask !== 0) return done + ctz(mask) >= length;
  }
  return true;
}

function writeInteger(out: Buffer, value: i64): void {
  const end = out.reserve(2 * MAX_DIGITS) + 2 * MAX_DIGITS;
  let at = end;
  let rest = u64(abs(value));
  do {
    store<u8>(--at, Byte.Zero + i32(rest % 10));
    rest /= 10;
  } while (rest !== 0);
  if (value < 0) store<u8>(--at, Byte.Minus);
  copy(out.extend(end - at), at, end - at);
}
