// Remembers what the host made of short values. Dates, codes and flags repeat, so most need no call at all.
import { firstBytes, hashOf, haveSameBytes } from './bytes';
import { Buffer } from './memory';

export const MAX_KEY_LENGTH: i32 = 128;
export const MAX_VALUE_LENGTH: i32 = 256;
const SLOT_BITS: i32 = 15;
const MAX_BYTES: i32 = 1 << 20;

/** It is followed by its value, and then by its whole key if that is longer than `head`. */
@unmanaged
class Item {
  head: v128;
  owner: i32;
  keyLength: i32;
  valueLength: i32;
}

/** Each holds an offset in `items`, plus 1. */
const slots = i32(memory.data(4 << SLOT_BITS));
const items = changetype<Buffer>(memory.data(offsetof<Buffer>()));

/** Two slots side by side serve each hash, so that two common keys do not keep evicting each other. */
function slotsOf(owner: i32, key: i32, length: i32): i32 {
  return slots + 8 * i32(hashOf(owner, key, length) >>> (65 - SLOT_BITS));
}

/** Returns the address of a key's value, or 0. `owner` keeps the keys of different columns apart. */
export function findCached(owner: i32, key: i32, length: i32): i32 {
  const slot = slotsOf(owner, key, length);
  const value = valueIn(slot, owner, key, length);
  return value !== 0 ? value : valueIn(slot + 4, owner, key, length);
}

function valueIn(slot: i32, owner: i32, key: i32, length: i32): i32 {
  if (load<i32>(slot) === 0) return 0;
  const item = changetype<Item>(items.start + load<i32>(slot) - 1);
  const value = changetype<i32>(item) + i32(offsetof<Item>());
  if ((item.owner ^ owner) | (item.keyLength ^ length)) return 0;
  if (length > 16) return haveSameBytes(value + item.valueLength, key, length) ? value : 0;
  if (i8x16.bitmask(i8x16.eq(item.head, firstBytes(key, length))) !== 0xffff) return 0;
  return value;
}

export function cachedLength(value: i32): i32 {
  return changetype<Item>(value - offsetof<Item>()).valueLength;
}

/** The value is the end of `out`, from an offset on. */
export function remember(owner: i32, key: i32, length: i32, out: Buffer, valueStart: i32): void {
  const valueLength = out.length - valueStart;
  if (valueLength > MAX_VALUE_LENGTH) return;
  if (items.length > MAX_BYTES) {
    items.length = 0;
    memory.fill(slots, 0, 4 << SLOT_BITS);
  }
  const head = firstBytes(key, min(length, 16));
  const slot = slotsOf(owner, key, length);
  store<i32>(slot, load<i32>(slot), 4);
  store<i32>(slot, items.length + 1);
  const item = changetype<Item>(items.extend(offsetof<Item>()));
  item.head = head;
  item.owner = owner;
  item.keyLength = length;
  item.valueLength = valueLength;
  items.append(out.start + valueStart, valueLength);
  if (length > 16) items.append(key, length);
}
