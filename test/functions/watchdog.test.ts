import { expect, test } from 'vitest';
import { orderFeed } from '../faults/feeds.ts';
import { useDeployment } from './deployment.ts';
import { orders } from './orders.ts';

const HOUR = 3600;
const stack = useDeployment([orderFeed('stalled'), orderFeed('early', { serial: '_(\\d+)\\.' })]);

let watchdog = null;
function watch() {
  watchdog ??= stack.variant('watchdog', { timeScale: 1 });
  return stack.log.ages(() => watchdog.invoke({}));
}

async function makeHoursOld(hours) {
  for (const { id } of await stack.work.list('pending')) {
    const startedAt = new Date(Date.now() - hours * HOUR * 1000).toISOString();
    await stack.work.put('loads', id, { ...(await stack.work.get('loads', id)), startedAt });
  }
}

test('a stalled load shows its age, and after a day is abandoned for good', async () => {
  await stack.load('stalled_1.xml', orders('old').xml);
  expect(await watch()).toEqual({ loading: 0, waiting: 0, held: 0 });

  await stack.splitter.invoke(await stack.put('stalled_2.xml', orders('new').xml));
  const [[first, ...lost], totals] = [await stack.take('batch'), await stack.take('publish')];
  await stack.deliver(stack.loader, [first]);
  await makeHoursOld(23);
  const { loading, waiting } = await watch();
  expect([Math.floor(loading / HOUR), waiting, await stack.take('publish')]).toEqual([23, 0, []]);

  await makeHoursOld(25);
  await watch();
  await watch();
  const requests = await stack.take('publish');
  expect(requests).toHaveLength(1);
  await stack.deliver(stack.publisher, requests);
  const [, report] = await stack.reports('stalled');
  expect(report).toMatchObject({ state: 'failed', reason: expect.stringContaining('did not finish in 24 hours') });
  expect(await stack.metric('LoadsFailed')).toEqual([1]);
  expect(await watch()).toEqual({ loading: 0, waiting: 0, held: 0 });
  expect(await stack.work.list('pending')).toEqual([]);

  await stack.deliver(stack.loader, lost);
  await stack.deliver(stack.publisher, totals);
  expect(await stack.rows('stalled')).toEqual(orders('old').rows);
  const staging = `select from pg_tables join xmlsluice.loads on tablename ~ ('^load_' || number || '_') where id = '${report.id}'`;
  expect(await stack.database.lines(staging)).toEqual([]);
});

test('an update that waits shows its age, and is never abandoned', async () => {
  await stack.load('early_merge_2.xml', orders('update').xml);
  await makeHoursOld(100);
  const { loading, waiting } = await watch();
  expect([loading, Math.floor(waiting / HOUR), await stack.take('publish')]).toEqual([0, 100, []]);

  await stack.load('early_1.xml', orders('full').xml);
  expect(await watch()).toEqual({ loading: 0, waiting: 0, held: 0 });
  expect(await stack.rows('early')).toEqual(orders('update').rows);
});
