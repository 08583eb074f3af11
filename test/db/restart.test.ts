// Emptying an unlogged table is what a crash does to it. The fault test has real crashes.
import { expect, test } from 'vitest';
import { item, numbered, openShop, shopFeed } from '../support/shop.ts';

test('a sync whose staging is lost reads its file again, and keeps each reject once', async () => {
  const shop = await openShop(shopFeed({ maxRejects: 1 }));
  await shop.load('a.xml', [item(1, 'old')]);
  const other = shop.session();
  await other`select pg_advisory_lock(hashtextextended('xmlsluice feed shop', 0))`;
  let crash;
  const onProgress = ({ waitingFor }) => {
    if (waitingFor)
      crash ??= other.unsafe('truncate xmlsluice.load_2_0_item; select pg_advisory_unlock_all()').execute();
  };
  const report = await shop.load('b.xml', [...numbered(20), item('x')], { batchSize: 200, onProgress });
  await crash;
  expect(report).toMatchObject({ state: 'published', loaded: 20, rejected: 1, problems: [{ record: 21 }] });
  expect(await shop.lines('select count(*), (select max(restarts) from xmlsluice.loads) from item')).toEqual(['20|1']);
});

test('a waiting update whose staging is lost fails, and deletes nothing', async () => {
  const shop = await openShop(shopFeed({ serial: '-(\\d+)' }));
  await shop.load('full-1.xml', [item(1, 'pen')]);
  await shop.run('create publication everything for all tables');
  await shop.load('change-3.xml', [item(1, 'biro')]);
  await shop.run('truncate xmlsluice.load_2_0_item');
  await shop.load('change-2.xml', [item(2, 'ink')]);
  expect(await shop.lines('select state, reason from xmlsluice.loads where serial = 3')).toEqual([
    expect.stringMatching(/^failed\|Its staged rows were lost/),
  ]);
  expect(await shop.items()).toEqual(['1|pen', '2|ink']);
});
