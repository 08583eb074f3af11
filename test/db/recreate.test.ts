import { expect, test } from 'vitest';
import { AUDIT, item, openShop, shopFeed, WAYS } from '../support/shop.ts';

const changed = (replaceBy) => ({
  name: 'shop',
  records: '//item',
  replaceBy,
  mode: { 'add*': 'append' },
  tables: { item: { columns: { title: 'name' } } },
});

test.each(WAYS)('%s: it makes the tables afresh, and lists what went with the old ones', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  for (const id of [1, 2]) await shop.load('a.xml', [item(id, 'old', 'x')]);
  await shop.run(
    `${AUDIT}; create index mine on item (name); alter table item add note text; grant select on item to public`,
  );
  shop.useFeed(changed(replaceBy));
  for (const name of ['b', 'add']) shop.write(`${name}.xml`, [item(1, name)]);

  expect(await shop.cli('load', 'b.xml', '--feed', 'shop.yaml')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('--recreate'),
  });
  expect((await shop.cli('load', 'add.xml', '--feed', 'shop.yaml', '--recreate')).stderr).toContain(
    'Use it with a full file',
  );
  const { code, stderr } = await shop.cli('load', 'b.xml', 'add.xml', '--feed', 'shop.yaml', '--recreate');
  expect([code, stderr]).toEqual([
    0,
    expect.stringContaining(
      'without the column note, the index or constraint mine, the trigger note, the grants to PUBLIC',
    ),
  ]);
  expect([await shop.lines('select * from item order by 1'), await shop.tags()]).toEqual([['add', 'b'], ['2|x']]);
  expect(await shop.spareTables()).toEqual([]);
  await expect(shop.rollBack()).rejects.toThrow('nothing to go back to');
});

test.each([
  ['create view names as select name from item', 'the view names'],
  ['create table sale (id int references item)', 'the foreign key sale_id_fkey of sale'],
])('it drops nothing after: %s', async (statement, what) => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'old')]);
  await shop.run(statement);
  shop.useFeed(changed());
  expect(await shop.load('b.xml', [item(2)], { recreate: true })).toMatchObject({
    records: 0,
    reason: expect.stringContaining(what),
  });
  expect(await shop.items()).toEqual(['1|old']);
});

test('a load that fails leaves the old tables, and an existing table is synced and not dropped', async () => {
  const { item: ours, tag } = shopFeed().tables;
  const shop = await openShop(shopFeed({ tables: { item: ours, tag: { ...tag, existing: true } } }));
  await shop.run('create table tag (item_id int, label text, mine serial)');
  await shop.load('a.xml', [item(1, 'old', 'x')]);
  expect((await shop.load('b.xml', [item(2), item(2)], { recreate: true })).state).toBe('failed');
  expect(await shop.items()).toEqual(['1|old']);
  await shop.load('c.xml', [item(1, 'new', 'x', 'y')], { recreate: true });
  expect(await shop.lines('select * from tag order by label')).toEqual(['1|x|1', '1|y|2']);
});

test('a feed of nothing but updates can start afresh too', async () => {
  const shop = await openShop(shopFeed({ mode: 'append' }));
  await shop.load('a.xml', [item(1)]);
  await shop.load('b.xml', [item(2)], { recreate: true });
  await shop.load('a.xml', [item(1)]);
  await shop.load('b.xml', [item(2)]);
  expect(await shop.items()).toEqual(['1|item 1', '2|item 2']);
});
