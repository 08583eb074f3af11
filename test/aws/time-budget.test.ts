import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { TimeBudget } from '../../lib/aws/time-budget.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const giveUp = async () => {};
const ACTIONS = {
  start: (budget) => budget.startStep(giveUp),
  wait: (budget) => budget.noteWait(),
  build: (budget) => budget.noteLastingWork(true),
  built: (budget) => budget.noteLastingWork(false),
};

test.each([
  ['began at once', ['start', 14.5], true],
  ['began after the database had resumed', [1, 'start', 13.5], true],
  ['began after a wait for batches', [7, 'start', 7.5], false],
  ['waited for a reader', ['start', 6, 'wait', 8.5], false],
  ['spent its time on indexes that are now there', ['start', 'build', 12, 'built', 2.5], false],
  ['found its indexes there', ['start', 5, 'build', 'built', 9.5], true],
  ['is building an index', ['start', 13, 'build', 1.5], false],
])('when 15 minutes run out, a step that %s', (_, story, isGivenUp) => {
  const budget = new TimeBudget(15 * 60_000);
  for (const step of story) typeof step === 'number' ? vi.advanceTimersByTime(step * 60_000) : ACTIONS[step](budget);
  expect(budget.overdueStep() === giveUp).toBe(isGivenUp);
});
