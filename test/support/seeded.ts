import { expect } from 'vitest';
import { Random } from '../../demo/random.ts';

/** `.ci/run` sets PROPERTY_RUNS=1, and 50 makes every property run fifty times as long. */
const SHARE = Number(process.env.PROPERTY_RUNS ?? 0.2);

export function runs(count) {
  return Math.ceil(count * SHARE);
}

/** For a test of every byte of a file. */
export const STRIDE = Math.ceil(1 / SHARE);

/** Choices that depend on the seed alone. */
export function dice(seed) {
  const random = new Random(Math.imul(seed + 1, 0x9e3779b1));
  const between = (least, most) => least + random.below(most - least + 1);
  return {
    between,
    chance: (share) => random.below(2 ** 32) < share * 2 ** 32,
    pick: (items) => items[between(0, items.length - 1)],
    some: (least, most, make) => Array.from({ length: between(least, most) }, (_, index) => make(index)),
  };
}

/**
 * Runs a property once for each seed. It calls `show` with its input, and `reached` with the name of each case of
 * interest that it meets. Of the inputs that fail, the shortest is reported; and in a full run every name in `mustReach`
 * must occur.
 */
export async function forSeeds(count, mustReach, property) {
  const seen = new Set();
  const failures = [];
  for (let seed = 0; seed < runs(count) && failures.length < 50; seed++) {
    let input = '';
    const show = (value) => {
      input = JSON.stringify(value, null, 1);
    };
    try {
      await property(dice(seed), { show, reached: (name, ...holds) => holds.every(Boolean) && seen.add(name) });
    } catch (error) {
      failures.push({ seed, input, error });
    }
  }
  if (failures.length > 0) {
    const [{ seed, input, error }] = failures.sort((a, b) => a.input.length - b.input.length);
    error.message = `${failures.length} failed. The shortest is seed ${seed}: ${input}\n${error.message}`;
    throw error;
  }
  if (SHARE < 1) return;
  expect(
    mustReach.filter((name) => !seen.has(name)),
    'cases that the generator never reached',
  ).toEqual([]);
}
