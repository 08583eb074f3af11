// The CRC that xz uses by default, four bytes at a time.

const tables = i32(memory.data(4 * 2048));
for (let byte = 0; byte < 256; byte++) {
  let effect = u64(byte);
  for (let following = 0; following < 4; following++) {
    for (let bit = 0; bit < 8; bit++) effect = (effect >> 1) ^ (effect & 1 ? 0xc96c5795d7870f42 : 0);
    store<u64>(tables + 2048 * following + 8 * byte, effect);
  }
}

/** A CRC starts from 0. */
export function addToCrc64(crc: u64, start: i32, end: i32): u64 {
  let sum = ~crc;
  let at = start;
  for (; at + 4 <= end; at += 4) {
    const word = i32(sum) ^ load<i32>(at);
    sum =
      (sum >> 32) ^
      load<u64>(tables + 8 * (word & 255), 6144) ^
      load<u64>(tables + 8 * ((word >> 8) & 255), 4096) ^
      load<u64>(tables + 8 * ((word >> 16) & 255), 2048) ^
      load<u64>(tables + 8 * (word >>> 24));
  }
  for (; at < end; at++) sum = (sum >> 8) ^ load<u64>(tables + 8 * ((i32(sum) ^ i32(load<u8>(at))) & 255));
  return ~sum;
}
