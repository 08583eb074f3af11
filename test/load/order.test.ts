import { expect, test } from 'vitest';
import { applyOrderRules } from '../../lib/load/order-rules.ts';

/** "merge#7@3=a" is a merge with serial 7, uploaded at time 3, whose content is a. */
function loadOf(text, plan = {}) {
  const [, mode, serial, time = '0', digest = text] = /^(\w+)(?:#(\d+))?(?:@(\d+))?(?:=(\w+))?$/.exec(text);
  const identity = { id: text, number: Number(time), file: text, fingerprint: 'f', digest, force: false };
  return {
    ...identity,
    mode,
    serial: serial ? Number(serial) : null,
    uploadedAt: new Date(Number(time)),
    plan: { hasFullFiles: true, serialGaps: false, ...plan },
  };
}

test.each([
  // The load, what is live, what is unfinished, and what must happen.
  ['replace#5@1', 'replace#4@9', '', 'publishing'],
  ['replace#4@9', 'replace#5@1', '', 'skipped'],
  ['replace#5@9', 'replace#4@1 merge#5@2', '', 'skipped'],
  ['merge#5', 'replace#4', '', 'publishing'],
  ['merge#6', 'replace#4', '', 'waiting'],
  ['merge#3', 'replace#4', '', 'skipped'],
  ['merge#1', '', '', 'waiting'],
  ['replace@1', 'replace@2', '', 'skipped'],
  ['replace@2', '', 'replace@1', 'publishing'],
  ['replace@2', 'replace@1 merge@3', '', 'failed'],
  ['replace@3=a', 'replace@1=a', '', 'skipped'],
  ['replace@3=a', 'replace@1=a', 'replace@2=b', 'waiting'],
  ['merge@2', 'replace@0', 'merge@1', 'waiting'],
  ['merge@1', 'replace@0 merge@2', '', 'failed'],
  ['append@2', 'replace@0', 'append@1', 'publishing'],
  ['append@1', 'replace@0 append@2', '', 'publishing'],
  ['append@2', '', 'replace@1', 'waiting'],
  ['append@1', 'replace@2', '', 'skipped'],
  ['append@3=a', 'append@1=a append@2=b', '', 'skipped'],
  ['merge#3@3=a', 'replace#1@1 merge#2@2=a', '', 'publishing'],
])('%s over [%s] beside [%s] is %s', (load, live, unfinished, state) => {
  const list = (texts) =>
    texts
      .split(' ')
      .filter(Boolean)
      .map((text) => loadOf(text));
  expect(applyOrderRules(loadOf(load), list(live), list(unfinished)).state).toBe(state);
});

test('with serialGaps an update waits for no particular serial, and a late append is not lost', () => {
  const decision = (load, ...live) =>
    applyOrderRules(
      loadOf(load, { serialGaps: true }),
      live.map((text) => loadOf(text)),
      [],
    ).state;
  expect(decision('merge#20240201', 'replace#20240131')).toBe('publishing');
  expect(decision('append#5', 'replace#1', 'append#9')).toBe('publishing');
  expect(decision('append#9', 'replace#1', 'append#9')).toBe('skipped');
  expect(decision('merge#5', 'replace#1', 'merge#9')).toBe('failed');
});

test.each([
  ['replace#5@9', 'replace#5@1 merge#6@2', '', 'publishing'],
  ['replace#4@9', 'replace#5@1', '', 'skipped'],
  ['merge#6@9', 'replace#5@1 merge#6@2 merge#7@3', '', 'publishing'],
  ['merge#5@9', 'replace#5@1', '', 'skipped'],
  ['merge#7@9', 'replace#5@1', '', 'waiting'],
  ['merge#6@9', 'replace#5@1 merge#6@2', 'replace#5@8', 'waiting'],
  ['append#6@9=a', 'replace#5@1 append#6@2=a', '', 'skipped'],
])('a reissue of %s, after %s and beside "%s", is %s', (load, live, unfinished, state) => {
  const loadsOf = (text) => text.match(/\S+/g)?.map((each) => loadOf(each)) ?? [];
  expect(applyOrderRules({ ...loadOf(load), reissue: true }, loadsOf(live), loadsOf(unfinished)).state).toBe(state);
});
