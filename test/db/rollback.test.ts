import { expect, test } from 'vitest';
import { rollBack } from '../../lib/load/rollback.ts';
import { item, openShop, shopFeed } from '../support/shop.ts';

const undo = async (shop, request = crypto.randomUUID(), feed = 'shop') =>
  rollBack(await shop.connect(), feed, request, { deadline: Date.now() + 60_000 });

test('a rollback restores every table and the serial, as they were just before the last replace', async () => {
  const shop = await openShop(shopFeed({ serial: '-(\\d+)\\.xml$' }));
  await shop.load('full-1.xml', [item(1, 'pen', 'blue')]);
  await shop.load('add-2.xml', [item(2, 'ink')]);
  await shop.load('full-3.xml', [item(3, 'bad')]);
  await shop.load('add-4.xml', [item(4, 'worse', 'x')]);
  await shop.sql`create view names as select name from item`;

  const tables = [
    { name: 'item', rows: 2 },
    { name: 'tag', rows: 1 },
  ];
  expect(await undo(shop)).toEqual({
    feed: 'shop',
    undone: ['full-3.xml', 'add-4.xml'],
    restored: 'add-2.xml',
    tables,
  });
  expect(await shop.lines('select * from names order by 1')).toEqual(['ink', 'pen']);
  expect(await shop.tags()).toEqual(['1|blue']);
  expect(await shop.spareTables()).toEqual([]);

  await expect(undo(shop)).rejects.toThrow('nothing to go back to');
  expect((await shop.load('full-3.xml', [item(3, 'fixed')])).state).toBe('published');
});

test('a request that comes twice undoes one load', async () => {
  const shop = await openShop();
  for (const id of [1, 2]) await shop.load(`${id}.xml`, [item(id)]);
  const first = await undo(shop, 'once');
  await shop.load('3.xml', [item(3)]);
  expect(await undo(shop, 'once')).toEqual(first);
  expect(await shop.items()).toEqual(['3|item 3']);
});

test('a rollback works across a change of the feed', async () => {
  const shop = await openShop(shopFeed({}, { indexes: [['name']] }));
  await shop.load('a.xml', [item(1, 'pen')]);
  const feed = shopFeed(
    {},
    { columns: { tags: { path: 'count(tag)', type: 'integer', required: true } }, indexes: [['tags']] },
  );
  shop.useFeed({ ...feed, tables: { ...feed.tables, copy: { columns: { id: { path: '@id', type: 'integer' } } } } });
  await shop.load('b.xml', [item(2)]);

  await undo(shop);
  expect(await shop.lines('select * from item')).toEqual(['1|pen|NULL']);
  expect(await shop.lines('select * from copy')).toEqual([]);
  expect((await shop.load('b.xml', [item(2)])).state).toBe('published');
  expect(await shop.lines('select * from item')).toEqual(['2|item 2|0']);
});

test('a first load, or an unknown feed, has nothing to roll back', async () => {
  const shop = await openShop();
  await shop.load('add.xml', [item(2)]);
  await expect(undo(shop)).rejects.toThrow('Only a replace can be rolled back');
  await shop.sql`drop table item, tag`;
  await shop.load('a.xml', [item(1)]);
  await expect(undo(shop)).rejects.toThrow('nothing to go back to');
  await expect(undo(shop, 'other', 'typo')).rejects.toThrow('Nothing of the feed typo is live');
  expect(await shop.items()).toEqual(['1|item 1']);
});
