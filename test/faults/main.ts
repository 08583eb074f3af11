// `npm run faults -- [runs] [first seed]`
import { availableParallelism } from 'node:os';
import { Campaign } from './campaign.ts';

/** Fewer runs cannot be expected to meet every fault. */
const RUNS_FOR_ALL_FAULTS = 200;

const [runs = 1000, firstSeed = 1, ...extra] = process.argv.slice(2).map(Number);
if (![runs - 1, firstSeed].every((value) => Number.isInteger(value) && value >= 0) || extra.length > 0) {
  console.error('Usage: npm run faults -- [runs] [first seed]');
  process.exit(2);
}

// The servers are in process groups of their own, so an interruption has to end in good order.
let isInterrupted = false;
for (const signal of ['SIGINT', 'SIGTERM']) {
  process.on(signal, () => {
    isInterrupted = true;
  });
}
function* seeds() {
  for (let seed = firstSeed; seed < firstSeed + runs && !isInterrupted; seed++) yield seed;
}

const started = Date.now();
const campaign = new Campaign();
let [played, shown] = [0, 0];
const score = () => `${played} runs in ${Math.round((Date.now() - started) / 1000)} s, ${shown} with a violation`;
try {
  await campaign.play(seeds(), Math.min(8, availableParallelism() + 2), () => {
    for (; shown < campaign.violations.length; shown++) console.error(campaign.violations[shown]);
    if (++played % 50 === 0) console.error(score());
  });
} finally {
  await campaign.stop();
}

for (const [title, counts] of [
  ['Outcomes', campaign.outcomes],
  ['Runs in which each fault struck', campaign.fired],
]) {
  console.log(`${title}:`);
  for (const [name, count] of Object.entries(counts)) console.log(`${String(count).padStart(7)}  ${name}`);
}
console.log(score());
const isIncomplete = isInterrupted || (runs >= RUNS_FOR_ALL_FAULTS && campaign.neverFired.length > 0);
process.exitCode = shown > 0 || isIncomplete ? 1 : 0;
