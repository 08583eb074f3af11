import { expect, test } from 'vitest';
import { item, numbered, openShop, shopFeed, WAYS } from '../support/shop.ts';

const COUNTS = 'select (select count(*) from item), (select count(*) from tag)';
const tagged = (count) => numbered(count, (id) => item(id, 'x', 'a', 'b'));

/** Starts a load, and resolves when it says that it is waiting. */
async function loadUntilWaiting(shop, items, options) {
  let onWaiting = () => {};
  const waiting = new Promise((resolve) => {
    onWaiting = resolve;
  });
  const done = shop.load('new.xml', items, {
    ...options,
    onProgress: ({ waitingFor }) => waitingFor && onWaiting(waitingFor),
  });
  return { done, reason: await Promise.race([waiting, done.then(({ state }) => `It ended as ${state}.`)]) };
}

test.each(WAYS)('%s: a reader sees all tables before a file or all after it, in every mode', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  await shop.load('a.xml', tagged(100));
  const seen = new Set(await shop.lines(COUNTS));
  let isLoading = true;
  const polling = (async () => {
    while (isLoading) seen.add((await shop.lines(COUNTS))[0]);
  })();
  const files = [
    ['b.xml', tagged(300)],
    ['add.xml', tagged(500).slice(300)],
    ['change.xml', numbered(400, (id) => item(id, 'y', 'a'))],
  ];
  for (const [name, items] of files) {
    await shop.load(name, items, { batchSize: 1000 });
    seen.add((await shop.lines(COUNTS))[0]);
  }
  isLoading = false;
  await polling;
  expect([...seen]).toEqual(['100|200', '300|600', '500|1000', '500|600']);
});

test('a long read holds the swap back, and other readers do not queue behind it', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  await shop.load('a.xml', [item(1, 'old')]);
  const reader = shop.session();
  await reader.unsafe('begin; select * from tag');

  const { done, reason } = await loadUntilWaiting(shop, [item(2, 'new')]);
  expect(reason).toMatch(/process \d+ is using the live tables/);
  await shop.sql`set lock_timeout = 1`;
  for (let read = 0; read < 200; read++) expect(await shop.items()).toEqual(['1|old']);

  await reader.unsafe('commit');
  expect((await done).state).toBe('published');
  expect(await shop.items()).toEqual(['2|new']);
});

test('a snapshot from before the rows were copied never sees an empty table', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  await shop.load('a.xml', tagged(3));
  const reader = shop.session();
  await reader.unsafe('begin isolation level repeatable read; select 1');

  const { done, reason } = await loadUntilWaiting(shop, tagged(5));
  expect(reason).toContain('began before the load was complete');
  expect(await reader`select id from item`).toHaveLength(3);
  await reader.unsafe('commit');
  expect((await done).state).toBe('published');
});

test('a reader that outlasts the timeout fails the load, which names it', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  await shop.load('a.xml', [item(1, 'old')]);
  const reader = shop.session();
  const [{ pid }] = await reader`select pg_backend_pid() as pid`;
  await reader.unsafe('begin; select * from item');
  expect(await shop.load('b.xml', [item(2)], { timeoutSeconds: 1 })).toMatchObject({
    state: 'failed',
    reason: expect.stringContaining(`process ${pid}`),
  });
  expect(await shop.items()).toEqual(['1|old']);
  expect(await shop.spareTables()).toEqual([]);
});

test('an abort while publishing leaves the old rows and no staging', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  await shop.load('a.xml', [item(1, 'old')]);
  await shop.session().unsafe('begin; select * from item');
  const controller = new AbortController();
  const { done } = await loadUntilWaiting(shop, [item(2)], { signal: controller.signal });
  controller.abort(new Error('enough'));
  await expect(done).rejects.toThrow('enough');
  expect(await shop.lines('select state from xmlsluice.loads order by number')).toEqual(['published', 'failed']);
  expect(await shop.items()).toEqual(['1|old']);
  expect(await shop.spareTables()).toEqual([]);
});

test('a sync neither waits for a long read nor disturbs it', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'old')]);
  const reader = shop.session();
  await reader.unsafe('begin isolation level repeatable read; select * from item');
  expect((await shop.load('b.xml', [item(1, 'new', 'x')], { timeoutSeconds: 1 })).state).toBe('published');
  expect(await reader`select name, (select count(*)::int from tag) from item`).toEqual([{ name: 'old', count: 0 }]);
});

test('a sync waits for a writer, and then undoes its edit', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'old')]);
  const writer = shop.session();
  await writer.unsafe("begin; insert into item values (9, 'by hand')");
  const { done, reason } = await loadUntilWaiting(shop, [item(1, 'new')]);
  expect(reason).toMatch(/process \d+ is using the live tables/);
  await writer.unsafe('commit');
  await done;
  expect(await shop.items()).toEqual(['1|new']);
});

test.each([
  ['sync', 'published'],
  ['swap', 'failed'],
])('%s: a backup that has locked staging leaves the load %s within its timeout', async (replaceBy, state) => {
  const shop = await openShop(shopFeed({ replaceBy, waitForOldSnapshots: false, serial: '-(\\d+)' }));
  await shop.load('full-1.xml', [item(1)]);
  const backup = shop.session();
  const [{ pid }] = await backup`select pg_backend_pid() as pid`;
  // Holding the feed's lock keeps the load in staging until the backup has begun.
  await backup`select pg_advisory_lock(hashtextextended('xmlsluice feed shop', 0))`;
  const { done } = await loadUntilWaiting(shop, [item(2)], { timeoutSeconds: 3 });
  await backup.unsafe(`begin; lock xmlsluice.load_2_0_item, xmlsluice.load_2_1_tag, item, tag in access share mode;
    select pg_advisory_unlock_all()`);
  expect(await done).toMatchObject({
    state,
    reason: state === 'failed' ? expect.stringContaining(`process ${pid}`) : null,
  });
});
