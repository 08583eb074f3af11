import { afterAll, expect, test } from 'vitest';
import { Campaign } from './campaign.ts';
import { RIGHT_ROWS } from './judge.ts';
import { headlineSeed, SEEDS_FOR_EACH_FAULT } from './plan.ts';

const RIGS = 2;
const MAX_EXTRA_ROUNDS = 40;

const campaign = new Campaign();
afterAll(() => campaign.stop());

/** `.ci/run` sets this. Without it, one seed in seven is played. */
const playsAll = Boolean(process.env.ALL_FAULTS);
const SEEDS = [...Array(SEEDS_FOR_EACH_FAULT).keys()].filter((seed) => playsAll || seed % 7 === 0);
const LONG = { timeout: 1_200_000 };

test('every run ends with the right rows, or with the old rows and an alarm', LONG, async () => {
  await campaign.play(SEEDS.values(), RIGS);
  expect(campaign.violations).toEqual([]);
  expect(campaign.outcomes[RIGHT_ROWS]).toBeGreaterThan(SEEDS.length / (playsAll ? 2 : 4));
});

test.runIf(playsAll)('every kind of fault strikes', LONG, async () => {
  // A run may end before its fault's chance comes. Further seeds make up for that.
  for (let round = 1; round <= MAX_EXTRA_ROUNDS && campaign.violations.length === 0; round++) {
    await campaign.play(new Set(campaign.neverFired.map((kind) => headlineSeed(kind, round))).values(), RIGS);
  }
  expect(campaign.violations).toEqual([]);
  expect(campaign.neverFired).toEqual([]);
});
