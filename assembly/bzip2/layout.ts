// The large areas of memory. The system backs only the parts that are touched.

export const MAX_BLOCK: i32 = 900000;
/** How many blocks are unsorted side by side. */
export const LANES: i32 = 4;
export const INPUT_BYTES: i32 = 4 << 20;
export const OUTPUT_BYTES: i32 = 1 << 20;
const AREA: i32 = 1 << 20;

export const INPUT: i32 = AREA;
export const OUTPUT: i32 = INPUT + INPUT_BYTES + AREA;
const FIRST_LANE: i32 = OUTPUT + OUTPUT_BYTES + AREA;
memory.grow(((FIRST_LANE + 5 * LANES * AREA) >> 16) - memory.size());

/** A block's bytes: sorted after `readBlock`, and in their order after `unsort`. */
export function bytesOf(lane: i32): i32 {
  return FIRST_LANE + 5 * lane * AREA;
}

/** For each byte: its value, and above that the index of the one that follows it. */
export function linksOf(lane: i32): i32 {
  return bytesOf(lane) + AREA;
}

export const lengths = i32(memory.data(4 * LANES));
export const origins = i32(memory.data(4 * LANES));
