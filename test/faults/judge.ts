// Holds a finished run against the guarantees. Rows come from the model; reports only say which files to give it.

import assert from 'node:assert/strict';
import { isDeepStrictEqual } from 'node:util';
import { withEdits } from './edits.ts';
import { checkHistory } from './history.ts';
import { isRejected, isSuspect, rowsAfter } from './model.ts';
import { attendToDeadLetters } from './operator.ts';
import { until } from './until.ts';

export const RIGHT_ROWS = 'every file took effect';
const REASONS_FOR_FLAWS = {
  truncated: /ends|truncated/,
  'too many rejects': /maxRejects/,
  'too slow': /ran out of time/,
};

/** Returns how the run ended, and the files and edits that took effect on top of `base`. */
export async function judge(run, base) {
  const files = run.hasSerials ? run.files.toSorted((a, b) => a.serial - b.serial) : run.files;
  const loads = [];
  for await (const report of run.rig.operator.reports()) {
    const { etag } = await run.rig.work.get('loads', report.id);
    loads.push({ ...report, of: files.find((file) => file.etag === etag) });
  }
  run.loads = loads;
  const published = files.filter((file) => loads.some(({ of, state }) => of === file && state === 'published'));

  const steps = await withEdits(run, [...base, ...published], loads);
  assert.deepEqual(run.reader.polled.at(-1), rowsAfter(steps), 'The live rows are wrong.');
  checkReader(run, steps);
  run.followed?.push(...published);
  await checkHistory(run);
  for (const file of published) await checkAccounts(run, file, loads);
  for (const load of loads.filter(({ of }) => of)) checkHold(run, load, published);
  const causes = files.flatMap((file) => causeOfLoss(run, file, files, published, loads) ?? []);
  await checkAlarms(run, loads);
  await checkLeftovers(run, loads);
  if (
    loads.some((a) =>
      loads.some((b) => a.of && b.of && a.of !== b.of && a.startedAt <= b.startedAt && b.startedAt < a.endedAt),
    )
  )
    run.plan.note('two files of a feed at once');
  const modes = steps.flatMap(({ isEdit, mode }) => (isEdit || run.swaps ? [] : [mode])).join();
  if (/,replace/.test(modes)) run.plan.note('full file synced');
  if (/replace,merge,replace/.test(modes)) run.plan.note('merge between two syncs');
  if (loads.some(({ state, unchanged }) => state === 'published' && unchanged > 0))
    run.plan.note('unchanged records skipped');
  const cause = causes.find((each) => each !== 'waiting');
  return { steps, outcome: causes.length === 0 ? RIGHT_ROWS : `old rows and an alarm: ${cause}` };
}

/** With serials, an update can be live only on top of the file before it. */
function isInOrder({ hasSerials }, steps) {
  const files = steps.filter(({ isEdit }) => !isEdit);
  return (
    !hasSerials || files.every(({ mode, serial }, at) => mode === 'replace' || files[at - 1]?.serial === serial - 1)
  );
}

function checkReader(run, published) {
  const { polled, held, errors } = run.reader;
  assert.deepEqual(errors, [], 'A reader was disturbed.');
  assert(isInOrder(run, published), 'An update was published out of turn.');
  const states = published
    .reduce((subsets, file) => subsets.flatMap((subset) => [subset, [...subset, file]]), [[]])
    .filter((subset) => isInOrder(run, subset));
  const statesWith = (rows) => states.filter((state) => isDeepStrictEqual(rowsAfter(state), rows));
  for (const rows of [...polled, ...held])
    assert(statesWith(rows).length > 0, `A reader saw a state in between: ${rows}`);

  let possible = [[]];
  for (const rows of polled) {
    const before = possible;
    possible = statesWith(rows).filter((state) => before.some((old) => old.every((file) => state.includes(file))));
    assert(possible.length > 0, 'A reader saw the tables go back.');
  }
}

async function checkAccounts({ rig }, file, loads) {
  const [load, ...others] = loads.filter(({ of, state }) => of === file && state === 'published');
  assert(!file.flaw, `${file.key} was published in spite of its flaw.`);
  assert.equal(others.length, 0, `${file.key} was published twice.`);
  // The root has the first line, and each record one of its own.
  const expected = file.records.flatMap((record, index) => (isRejected(record) ? [[index + 2, record.id]] : []));
  const kept = [];
  for await (const { rejects } of rig.operator.rejectPages(load.id))
    kept.push(...rejects.map(({ line, xml }) => [line, Number(/id="(\d+)"/.exec(xml)[1])]));
  const { length } = file.records;
  assert.deepEqual(
    [load.records, load.loaded, load.rejected, kept],
    [length, length - expected.length, expected.length, expected],
    `The records of ${file.key} are not accounted for.`,
  );
}

/** A load that looks wrong waits for the operator, and then does what it is told. */
function checkHold({ holds, plan }, { id, of: file, state, reason }, published) {
  const isHeldAgain = state === 'held' && file.flaw === 'too slow' && /approved.*ran out of time/.test(reason);
  const action = isHeldAgain ? 'leave' : holds.get(id);
  if (state === 'published' && (action || file.records.some(isSuspect)))
    assert.equal(action, 'approve', `${file.key} was published without an approval.`);
  if (!action) return;
  // A suspect row that was approved fails the checks of later updates too.
  const isInherited = file.mode !== 'replace' && published.some(({ records }) => records.some(isSuspect));
  assert(file.records.some(isSuspect) || isInherited, `${file.key} was held for no good reason.`);
  if (state === 'held') assert.equal(action, 'leave', `${file.key} is still held: ${reason}`);
  else if (action === 'leave') plan.note('hold ended by a later file');
  else plan.note({ approve: 'hold approved', discard: 'hold discarded', forget: 'hold expired' }[action]);
}

/** Why a file has not taken effect, if it has not. Throws unless something that befell it justifies that. */
function causeOfLoss(run, file, files, published, loads) {
  const later = published.filter((other) => files.indexOf(other) > files.indexOf(file));
  const isOvertaken = later.some(({ mode }) => mode !== 'append' || file.mode !== 'append');
  const own = loads.filter(({ of }) => of === file);
  const wasTold = (action) => own.some(({ id }) => run.holds.get(id) === action);
  const excuses = [
    ['held too long', wasTold('forget'), /held for 14 days/],
    ['abandoned', wasTold('approve') && run.plan.fired.includes('stalled load abandoned'), /held for 14 days/],
    ['flawed file', file.flaw, REASONS_FOR_FLAWS[file.flaw]],
    ['overwritten', file.isOverwritten, /overwritten/],
    ['abandoned', file.wasNeglected, /did not finish/],
    ['overtaken by a later update', !run.hasSerials && isOvertaken, /would undo/],
  ];
  const causes = own
    .filter(({ state }) => state === 'failed')
    .map(({ reason }) => {
      const [cause] = excuses.find(([, applies, pattern]) => applies && pattern.test(reason)) ?? [];
      assert(cause, `${file.key} failed for no good reason: ${reason}`);
      return cause;
    });

  if (wasTold('discard')) causes.push('discarded');
  const isHeld = own.some(({ state }) => state === 'held');
  if (isHeld) causes.push('held');

  const hasSerial = (serial) => run.hasSerials && published.some((other) => other.serial === serial);
  const isVoid = later.some(({ mode }) => mode === 'replace') || hasSerial(file.serial);
  const isWaiting = own.some(({ state }) => state === 'waiting');
  if (isWaiting) {
    const isBehindHold = loads.some(({ of, state }) => state === 'held' && files.indexOf(of) < files.indexOf(file));
    const lacksEarlier = run.hasSerials && !hasSerial(file.serial - 1);
    const mustWait = file.mode !== 'replace' && !isVoid && (isBehindHold || lacksEarlier);
    assert(mustWait, `${file.key} still waits, though its turn has come.`);
  }
  assert(!isHeld || !(isVoid || published.includes(file)), `${file.key} is still held, though it is obsolete.`);
  if (published.includes(file) || isVoid) return undefined;
  assert(causes.length > 0 || isWaiting, `${file.key} was lost in silence.`);
  return causes[0] ?? 'waiting';
}

async function checkAlarms(run, loads) {
  const count = (state) => loads.filter((load) => load.state === state).length;
  const ages = await run.watch();
  // It has asked for each hold to end, which the database's clock does not allow yet.
  await attendToDeadLetters(run);
  assert.equal(count('loading') + ages.loading, 0, 'A load never ended, though no message is left.');
  assert.equal(ages.waiting > 0, count('waiting') > 0, 'OldestWaitingSeconds is wrong.');
  assert.equal(ages.held, count('held'), 'HeldLoads is wrong.');
  await until('LoadsFailed', () => run.log.metric('LoadsFailed').length >= count('failed'));
  if (count('failed') === 0) assert.deepEqual(run.log.metric('LoadsFailed'), [], 'A false alarm.');
}

async function checkLeftovers({ rig }, loads) {
  const { sql } = rig.server;
  await until(
    'the idle functions to have no connections',
    async () => (await sql`select from pg_stat_activity where application_name like 'xmlsluice %'`).length === 0,
  );
  const waiting = loads.filter(({ state }) => state === 'waiting' || state === 'held').map(({ id }) => id);
  const left = await sql`
    select relname from pg_class
    where relkind = 'r' and relname ~ '^load_[0-9]' and not relispartition
      and not exists (select from xmlsluice.tables where previous_partition = relname::text collate "default")
      and not exists (select from xmlsluice.hash_sets where name = relname::text collate "default")
      and not exists (select from xmlsluice.loads where id = any (${waiting}::text[]) and relname ~ ('^load_' || number || '_'))`;
  assert.deepEqual([...left], [], 'Staging tables were left behind.');
}
