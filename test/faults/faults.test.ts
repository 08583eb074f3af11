import { afterAll, expect, test } from 'vitest';
import { Campaign } from './campaign.ts';
import { RIGHT_ROWS } from './judge.ts';
import { headlineSeed, SEEDS_FOR_EACH_FAULT } from './plan.ts';

const RIGS = 2;
const MAX_EXTRA_ROUNDS = 40;

const campaign = new Campaign();
afterAll(() => campaign.stop());

test('every run ends with the right rows, or with the old rows and an alarm', { timeout: 1_200_000 }, async () => {
  await campaign.play(Array(SEEDS_FOR_EACH_FAULT).keys(), RIGS);
  // A run may end before its fault's chance comes. Further seeds make up for that.
  for (let round = 1; round <= MAX_EXTRA_ROUNDS && campaign.violations.length === 0; round++) {
    await campaign.play(new Set(campaign.neverFired.map((kind) => headlineSeed(kind, round))).values(), RIGS);
  }
  expect(campaign.violations).toEqual([]);
  expect(campaign.neverFired).toEqual([]);
  expect(campaign.outcomes[RIGHT_ROWS]).toBeGreaterThan(SEEDS_FOR_EACH_FAULT / 2);
});
