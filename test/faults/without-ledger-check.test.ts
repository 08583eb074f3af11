import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { Campaign } from './campaign.ts';

const CLAIM = /(async function claimBatch\(.*?return) count === 1;/s;
const MAX_SEEDS = 60;

const campaign = new Campaign();
afterAll(() => campaign.stop());

test('the fault test fails if a loader copies a batch that the ledger already has', {
  timeout: 1_200_000,
}, async () => {
  const bundled = readdirSync(campaign.code).map((name) => join(campaign.code, name));
  const withClaim = bundled.filter((file) => CLAIM.test(readFileSync(file, 'utf8')));
  expect(withClaim).toHaveLength(1);
  writeFileSync(withClaim[0], readFileSync(withClaim[0], 'utf8').replace(CLAIM, '$1 true;'));

  function* untilCaught() {
    for (let seed = 0; seed < MAX_SEEDS && campaign.violations.length === 0; seed++) yield seed;
  }
  await campaign.play(untilCaught(), 1);
  // The repeat shows in the rows, unless a key of a live table or of the rejects refuses it.
  expect(campaign.violations).toEqual([
    expect.stringMatching(
      /^Seed \d+: (The live rows are wrong|.* failed for no good reason: .*(is repeated|rejects_pkey))/,
    ),
  ]);
});
