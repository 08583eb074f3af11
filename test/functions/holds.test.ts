import { expect, test } from 'vitest';
import { orderFeed } from '../faults/feeds.ts';
import { rowsAfter } from '../faults/model.ts';
import { commandsOn, useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const CHECKED = { key: ['id'], expect: { maxRemoved: 1 } };
const stack = useDeployment(['approved', 'discarded', 'restaged', 'forgotten'].map((name) => orderFeed(name, CHECKED)));
const { served } = commandsOn(stack);
const [whole, short] = [orders('old'), orders('new', [1])];

let watchdog = null;
function watch() {
  watchdog ??= stack.variant('watchdog', { timeScale: 1 });
  return stack.log.ages(() => watchdog.invoke({}));
}

async function hold(feed) {
  await stack.load(`${feed}_1.xml`, whole.xml);
  await stack.load(`${feed}_2.xml`, short.xml);
  return (await stack.reports(feed))[1];
}

test('a held upload exits with 1, shows its changes, and is approved with the update behind it', async () => {
  await stack.load('approved_1.xml', whole.xml);
  const upload = await served(['upload', 'approved_2.xml', '--stack', '--wait'], { 'approved_2.xml': short.xml });
  expect(upload).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/Held: approved_2.xml.*3 rows removed.*xmlsluice approve \w{8} --stack`/s),
  });
  expect([await stack.metric('HeldLoads'), stack.log.metric('LoadsFailed')]).toEqual([[1], []]);
  const update = orders('update', [7], 'merge');
  await stack.load('approved_merge_3.xml', update.xml);

  const { stdout } = await served(['changes', 'approved', '--stack', '--json']);
  expect(JSON.parse(stdout).filter(({ table }) => table === 'orders')).toHaveLength(4);
  expect(await stack.rows('approved')).toEqual(whole.rows);

  const approval = await served(['approve', '--stack', '--json']);
  expect([approval.code, JSON.parse(approval.stdout)]).toMatchObject([
    0,
    ['approved_2.xml', 'approved_merge_3.xml'].map((file) => ({ file, state: 'published' })),
  ]);
  expect(await stack.rows('approved')).toEqual(rowsAfter([short, update]));
  expect(await watch()).toEqual({ loading: 0, waiting: 0, held: 0 });
});

test('a discarded load cannot be approved, and a retry of it is held again', async () => {
  await hold('discarded');
  expect((await served(['discard', 'discarded', '--stack'])).code).toBe(0);
  expect(await served(['approve', 'discarded_2.xml', '--stack'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('discarded_2.xml is skipped'),
  });
  expect(await served(['retry', 'discarded_2.xml', '--stack', '--wait'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Held: discarded_2.xml'),
  });
  expect(await stack.rows('discarded')).toEqual(whole.rows);

  await stack.load('discarded_3.xml', orders('good').xml);
  expect(await watch()).toEqual({ loading: 0, waiting: 0, held: 0 });
});

test('an approved load whose staging is lost is staged again from its batches', async () => {
  const { id } = await hold('restaged');
  const staging = await stack.database.lines(
    `select tablename from pg_tables join xmlsluice.loads on tablename ~ ('^load_' || number || '_') where id = '${id}'`,
  );
  // As after a crash, where a publication has kept it from being logged.
  for (const name of staging) {
    await stack.database.lines(`alter table xmlsluice.${name} set unlogged`);
    await stack.database.lines(`truncate xmlsluice.${name}`);
  }
  const body = JSON.stringify({ version: 1, type: 'verdict', verdict: 'approve', id, feed: 'restaged', request: 'r' });
  // The second delivery finds it done.
  await stack.deliver(stack.publisher, [body, body]);
  expect(await stack.rows('restaged')).toEqual(short.rows);
});

test('a hold is no stalled load, leaves the database alone, and ends 14 days after it began', async () => {
  const report = await hold('forgotten');
  const daysAgo = (days) => new Date(Date.now() - days * 86_400_000).toISOString();
  const makeDaysOld = async (days) => {
    await stack.work.put('reports', report.id, { ...report, heldAt: daysAgo(days) });
    await stack.database.lines(`update xmlsluice.loads set held_at = '${daysAgo(days)}' where id = '${report.id}'`);
  };
  expect(Date.parse(report.heldAt)).toBeGreaterThan(Date.parse(report.startedAt));
  await stack.work.put('loads', report.id, { ...(await stack.work.get('loads', report.id)), startedAt: daysAgo(20) });
  await makeDaysOld(13.9);
  expect([await watch(), await stack.take('publish')]).toEqual([{ loading: 0, waiting: 0, held: 1 }, []]);

  await makeDaysOld(14.1);
  await watch();
  await stack.drain();
  expect((await stack.reports('forgotten'))[1]).toMatchObject({
    state: 'failed',
    reason: expect.stringContaining('held for 14 days'),
  });
  expect([await stack.metric('LoadsFailed'), (await watch()).held]).toEqual([[1], 0]);
  expect(await stack.rows('forgotten')).toEqual(whole.rows);
});
