// A block's Huffman tables, and which of them each group of symbols uses.
import { at, isPastEnd, readBits } from './bits';

const MAX_TABLES: i32 = 6;
const MAX_SYMBOLS: i32 = 258;
const MAX_LENGTH: i32 = 20;
const QUICK_BITS: i32 = 10;
const LENGTH_BITS: i32 = 5;

/** A table has an entry for each short code, then each length's limit and base, then the symbols in code order. */
const LIMITS: i32 = 2 << QUICK_BITS;
const BASES: i32 = LIMITS + 4 * (MAX_LENGTH + 1);
const SYMBOLS: i32 = BASES + 4 * (MAX_LENGTH + 1);
const TABLE_BYTES: i32 = SYMBOLS + 2 * MAX_SYMBOLS;

const tables = i32(memory.data(MAX_TABLES * TABLE_BYTES));
const selectors = i32(memory.data(1 << 15));
const codeLengths = i32(memory.data(MAX_SYMBOLS));

/** Returns the number of groups, or 0 if the tables are damaged. */
export function readTables(symbols: i32): i32 {
  const tableCount = readBits(3);
  const groups = readBits(15);
  if (tableCount < 2 || tableCount > MAX_TABLES) return 0;
  // The selectors are coded by move-to-front, here with four bits for each table.
  let order = 0x543210;
  for (let group = 0; group < groups; group++) {
    let index = 0;
    while (readBits(1)) if (++index === tableCount) return 0;
    const table = (order >> (4 * index)) & 15;
    order = (order & (-16 << (4 * index))) | ((order & ((1 << (4 * index)) - 1)) << 4) | table;
    store<u8>(selectors + group, table);
  }
  for (let table = 0; table < tableCount; table++) {
    if (!readLengths(symbols) || !build(tables + table * TABLE_BYTES, symbols)) return 0;
  }
  return groups;
}

function readLengths(symbols: i32): bool {
  let length = readBits(5);
  for (let symbol = 0; symbol < symbols; symbol++) {
    while (true) {
      if (length < 1 || length > MAX_LENGTH || isPastEnd(at)) return false;
      if (!readBits(1)) break;
      length += readBits(1) ? -1 : 1;
    }
    store<u8>(codeLengths + symbol, length);
  }
  return true;
}

function build(table: i32, symbols: i32): bool {
  memory.fill(table, 0, LIMITS);
  let code = 0;
  let count = 0;
  for (let length = 1; length <= MAX_LENGTH; length++) {
    store<i32>(table + BASES + 4 * length, count - code);
    for (let symbol = 0; symbol < symbols; symbol++) {
      if (i32(load<u8>(codeLengths + symbol)) !== length) continue;
      if (code >> length !== 0) return false;
      store<u16>(table + SYMBOLS + 2 * count++, symbol);
      const spare = QUICK_BITS - length;
      for (let entry = code << spare; spare >= 0 && entry < (code + 1) << spare; entry++)
        store<u16>(table + 2 * entry, (symbol << LENGTH_BITS) | length);
      code++;
    }
    store<i32>(table + LIMITS + 4 * length, code);
    code <<= 1;
  }
  return true;
}

export function tableOf(group: i32): i32 {
  return tables + i32(load<u8>(selectors + group)) * TABLE_BYTES;
}

/** Returns the symbol times 32 plus its code's length, or 0 if the bits are no code. */
export function decodeSymbol(table: i32, bits: u64): i32 {
  const quick = i32(load<u16>(table + 2 * i32(bits >> (64 - QUICK_BITS))));
  if (quick !== 0) return quick;
  for (let length = QUICK_BITS + 1; length <= MAX_LENGTH; length++) {
    const code = i32(bits >> (64 - length));
    if (code >= load<i32>(table + LIMITS + 4 * length)) continue;
    return (
      (i32(load<u16>(table + SYMBOLS + 2 * (code + load<i32>(table + BASES + 4 * length)))) << LENGTH_BITS) | length
    );
  }
  return 0;
}
