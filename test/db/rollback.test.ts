import { expect, test } from 'vitest';
import { AUDIT, gone, item, openShop, shopFeed, WAYS } from '../support/shop.ts';

test.each(WAYS)(
  '%s: a rollback restores every table and the serial, as they were just before the last replace',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy, serial: '-(\\d+)\\.xml$' }));
    await shop.load('full-1.xml', [item(1, 'pen', 'blue')]);
    await shop.load('add-2.xml', [item(2, 'ink')]);
    await shop.load('full-3.xml', [item(3, 'bad')]);
    await shop.load('add-4.xml', [item(4, 'worse', 'x')]);
    await shop.sql`create view names as select name from item`;

    const tables = [
      { name: 'item', rows: 2 },
      { name: 'tag', rows: 1 },
    ];
    expect(await shop.rollBack()).toEqual({
      feed: 'shop',
      undone: ['full-3.xml', 'add-4.xml'],
      restored: 'add-2.xml',
      tables,
    });
    expect(await shop.lines('select * from names order by 1')).toEqual(['ink', 'pen']);
    expect(await shop.tags()).toEqual(['1|blue']);
    expect(await shop.spareTables()).toEqual([]);

    await expect(shop.rollBack()).rejects.toThrow('nothing to go back to');
    expect((await shop.load('full-3.xml', [item(3, 'fixed')])).state).toBe('published');
  },
);

test.each(WAYS)('%s: a request that comes twice undoes one load', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  for (const id of [1, 2]) await shop.load(`${id}.xml`, [item(id)]);
  const first = await shop.rollBack('once');
  await shop.load('3.xml', [item(3)]);
  expect(await shop.rollBack('once')).toEqual(first);
  expect(await shop.items()).toEqual(['3|item 3']);
});

test.each(WAYS)('%s: a rollback works across a change of the feed', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }, { indexes: [['name']] }));
  await shop.load('a.xml', [item(1, 'pen')]);
  const feed = shopFeed(
    { replaceBy },
    { columns: { tags: { path: 'count(tag)', type: 'integer', required: true } }, indexes: [['tags']] },
  );
  shop.useFeed({ ...feed, tables: { ...feed.tables, copy: { columns: { id: { path: '@id', type: 'integer' } } } } });
  await shop.load('b.xml', [item(2)]);

  await shop.rollBack();
  expect(await shop.lines('select * from item')).toEqual(['1|pen|NULL']);
  expect(await shop.lines('select * from copy')).toEqual([]);
  expect((await shop.load('b.xml', [item(2)])).state).toBe('published');
  expect(await shop.lines('select * from item')).toEqual(['2|item 2|0']);
});

test.each(WAYS)('%s: a first load, or an unknown feed, has nothing to roll back', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  await shop.load('add.xml', [item(2)]);
  await expect(shop.rollBack()).rejects.toThrow('Only a replace can be rolled back');
  await shop.sql`drop table item, tag`;
  await shop.load('a.xml', [item(1)]);
  await expect(shop.rollBack()).rejects.toThrow('nothing to go back to');
  await expect(shop.rollBack('other', 'typo')).rejects.toThrow('Nothing of the feed typo is live');
  expect(await shop.items()).toEqual(['1|item 1']);
});

test.each(WAYS)(
  '%s: a rollback after a column was renamed is refused, and works once it has its name back',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy }));
    for (const name of ['old', 'new']) await shop.load('a.xml', [item(1, name)]);
    await shop.run('alter table item rename name to title');
    await expect(shop.rollBack()).rejects.toThrow('have the column name, and the table now has title');
    expect(await shop.lines('table item')).toEqual(['1|new']);
    await shop.run('alter table item rename title to name');
    await shop.rollBack();
    expect(await shop.items()).toEqual(['1|old']);
  },
);

test.each(WAYS)('%s: a rollback does not cut an old value to fit a column that was narrowed', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  for (const name of ['fountain pen', 'pen']) await shop.load('a.xml', [item(1, name)]);
  await shop.run('alter table item alter name type varchar(3)');
  await expect(shop.rollBack()).rejects.toThrow(
    'item.name has become character varying(3), and "fountain pen" does not fit',
  );
  expect(await shop.items()).toEqual(['1|pen']);
});

test("a rollback brings a removed row back with the user's own values, and keeps those of the other rows", async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'pen'), item(2, 'ink'), item(3, 'pad')]);
  await shop.run(`alter table item add pk int generated always as identity, add note text, add loud text generated always as (upper(name)) stored;
    update item set note = 'on ' || name`);
  const before = await shop.lines('select * from item order by id');
  await shop.load('b.xml', [item(1, 'biro'), item(3, 'card'), item(4)]);
  await shop.load('change.xml', [gone(3)]);
  await shop.rollBack();
  expect(await shop.lines('select * from item order by id')).toEqual(before);
});

test('a rollback of a sync leaves edits by hand alone, except in the rows that it restores', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'pen'), item(2, 'ink'), item(3, 'pad')]);
  await shop.load('b.xml', [item(1, 'pen'), item(2, 'red ink'), item(4)]);
  await shop.run("update item set name = 'edited'; insert into item values (3, 'again')");
  await shop.rollBack();
  expect(await shop.items()).toEqual(['1|edited', '2|ink', '3|pad']);
});

test('a swap is rolled back row by row if a trigger has come since', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  await shop.load('a.xml', [item(1, 'pen', 'x'), item(2, 'ink')]);
  await shop.load('b.xml', [item(1, 'pen'), item(3)]);
  await shop.run(AUDIT);
  expect((await shop.rollBack()).tables).toEqual([
    { name: 'item', rows: 2 },
    { name: 'tag', rows: 1 },
  ]);
  expect(await shop.lines('select * from audit order by 1')).toEqual(['DELETE 3', 'INSERT 2']);
  expect([await shop.items(), await shop.tags(), await shop.spareTables()]).toEqual([['1|pen', '2|ink'], ['1|x'], []]);
});
