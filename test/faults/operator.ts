import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';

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
    delivery.deadLetters -= moved.split + moved.batch + moved.publish + moved.pull;
    plan.note('dead letters redriven');
    await delivery.settle();
  }
}

async function stalledFiles({ rig, files }) {
  const stalled = new Set();
  for await (const { id, state } of rig.operator.reports()) {
    const { etag, load } = await rig.work.get('loads', id);
    const file = files.find((each) => each.etag === etag);
    if (state === 'loading')
      stalled.add(Object.assign(file, { objectKey: load.source.replace(/^s3:\/\/[^/]+\//, '') }));
  }
  return [...stalled];
}

async function retryObjects({ rig, plan, delivery, chance }, stalled) {
  for (const { objectKey: key } of stalled.filter(({ isOverwritten }) => !isOverwritten)) {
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

/** Answers the alarm of each held load: approves it, discards it, leaves it for now, or forgets it for good. */
export async function attendToHolds(run) {
  const { rig, plan, chance, holds, delivery } = run;
  const seen = new Set();
  for (;;) {
    const reports = [];
    for await (const report of rig.operator.reports()) reports.push(report);
    const held = reports.filter(({ id, state }) => state === 'held' && !seen.has(id));
    if (held.length === 0) return;
    if (reports.some(({ state, reason }) => state === 'waiting' && /held/.test(reason)))
      plan.note('update waited behind a hold');
    if (plan.strikes('PostgreSQL crashed during a hold')) await rig.server.restart();
    if (plan.strikes('Aurora crashed during a hold')) await rig.server.restart({ likeAurora: true });

    const { id, feed } = chance.pick(held);
    const action = chance.pick(['approve', 'approve', 'approve', 'discard', 'leave', 'leave', 'forget']);
    seen.add(id);
    holds.set(id, action);
    if (action === 'forget') {
      await rig.server.sql`update xmlsluice.loads set held_at = held_at - interval '14 days' where id = ${id}`;
      await run.watch();
    } else if (action !== 'leave') {
      const message = { version: 1, type: 'verdict', verdict: action, id, feed, request: randomUUID() };
      delivery.addMessage({ QueueUrl: rig.address.queues.publish, MessageBody: JSON.stringify(message) });
      await delivery.settle();
    }
    await attendToDeadLetters(run);
  }
}
