import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { checkHistory } from './history.ts';
import { recordsAfter, rowsAfter } from './model.ts';
import { attendToDeadLetters } from './operator.ts';
import { Reader } from './reader.ts';

/** Asks for a rollback after these steps, and checks it. Returns the records that are live afterwards. */
export async function rollBackAndJudge(run, steps) {
  const { rig, feed, delivery, plan } = run;
  const lastFull = steps.findLastIndex(({ mode }) => mode === 'replace');
  // A sync's rollback keeps some later edits by hand, which has a test of its own.
  if (lastFull < 0 || steps.slice(lastFull).some(({ isEdit }) => isEdit)) return recordsAfter(steps);
  const kept = lastFull > 0 ? steps.slice(0, lastFull) : steps;

  const request = randomUUID();
  const message = { version: 1, type: 'rollback', feed, request, askedAt: new Date(Date.now() + 1000).toISOString() };
  run.reader = new Reader(rig.server, feed);
  try {
    delivery.addMessage({ QueueUrl: rig.address.queues.publish, MessageBody: JSON.stringify(message) });
    await delivery.settle();
    await attendToDeadLetters(run);
  } finally {
    await run.reader.stop();
  }

  const { error = '' } = await rig.work.get('answers', request);
  assert.match(error, lastFull > 0 ? /^$/ : /nothing to go back to/, `The rollback's answer is wrong: ${error}`);
  const { polled, errors } = run.reader;
  assert.deepEqual([polled.at(-1), errors], [rowsAfter(kept), []], 'The rows after the rollback are wrong.');
  const firstNew = polled.findIndex((rows) => !isDeepStrictEqual(rows, rowsAfter(steps)));
  for (const rows of firstNew < 0 ? [] : polled.slice(firstNew))
    assert.deepEqual(rows, rowsAfter(kept), 'A reader saw a rollback half done.');
  // The edits that it brings back may be versions.
  if (steps.some(({ isEdit }) => isEdit)) run.followed = undefined;
  run.followed?.push({ mode: 'replace', records: recordsAfter(kept) });
  await checkHistory(run);
  if (lastFull > 0) plan.note(run.swaps ? 'swap rolled back' : 'sync rolled back');
  return recordsAfter(kept);
}
