import assert from 'node:assert/strict';

const MAX_REDRIVES = 10;

/** Answers the dead letters' alarm: at once, or after retrying the stalled objects, or a day too late. */
export async function attendToDeadLetters(run) {
  const { delivery, plan, rig } = run;
  if (delivery.deadLetters === 0) return;
  const stalled = await stalledFiles(run);
  if (stalled.length > 0) await run.chance.pick([async () => {}, retryObjects, letThemBeAbandoned])(run, stalled);

  for (let round = 0; delivery.deadLetters > 0; round++) {
    assert(round < MAX_REDRIVES, 'A message fails however often it is redriven.');
    const moved = await rig.operator.redrive();
    delivery.deadLetters -= moved.split + moved.batch + moved.publish;
    plan.note('dead letters redriven');
    await delivery.settle();
  }
}

async function stalledFiles({ rig, files }) {
  const stalled = new Set();
  for await (const { id, state } of rig.operator.reports()) {
    const { etag } = await rig.work.get('loads', id);
    if (state === 'loading') stalled.add(files.find((file) => file.etag === etag));
  }
  return [...stalled];
}

async function retryObjects({ rig, plan, delivery, chance }, stalled) {
  for (const { key } of stalled.filter(({ isOverwritten }) => !isOverwritten)) {
    // An impatient operator asks twice.
    for (let times = 1 + chance.below(2); times > 0; times--) await rig.operator.retryObject(key, false);
    plan.note('stalled object retried');
  }
  await delivery.settle();
}

async function letThemBeAbandoned(run, stalled) {
  for (const file of stalled) file.wasNeglected = true;
  assert((await run.watch()).loading > 0, 'A load has stalled, and OldestLoadSeconds does not show it.');
  run.plan.note('stalled load abandoned');
}
