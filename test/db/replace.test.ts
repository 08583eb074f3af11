import { expect, test } from 'vitest';
import { item, numbered, openShop, shopFeed, shopXml, WAYS } from '../support/shop.ts';

test.each(WAYS)(
  '%s: a replace changes every table, and empties one that has no rows in the file',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy }));
    const first = await shop.load('a.xml', [item(1, 'pen', 'blue', 'thin'), item(2, 'ink')]);
    expect(first).toMatchObject({ state: 'published', records: 2, loaded: 2, rejected: 0 });
    expect(first.tables).toEqual([
      { name: 'item', rows: 2, added: 2, changed: 0, removed: 0 },
      { name: 'tag', rows: 2, added: 2, changed: 0, removed: 0 },
    ]);
    expect(await shop.tags()).toEqual(['1|blue', '1|thin']);

    await shop.load('b.xml', [item(3, 'pad')]);
    expect(await shop.items()).toEqual(['3|pad']);
    expect(await shop.tags()).toEqual([]);
  },
);

test('the same file again changes nothing, unless it is forced or the feed has changed', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  const partition = () => shop.lines('select distinct tableoid::regclass from item');
  await shop.load('a.xml', [item(1)]);
  const before = await partition();
  expect(await shop.load('a.xml', [item(1)])).toMatchObject({
    state: 'skipped',
    reason: expect.stringContaining('already loaded'),
  });
  expect(await partition()).toEqual(before);

  expect((await shop.load('a.xml', [item(1)], { force: true })).state).toBe('published');
  shop.useFeed(shopFeed({}, { columns: { again: 'name' } }));
  expect((await shop.load('a.xml', [item(1)])).state).toBe('published');
});

test('a supplier that goes back to earlier content is followed', async () => {
  const shop = await openShop();
  for (const name of ['old', 'new', 'old']) await shop.load('stock.xml', [item(1, name)]);
  expect(await shop.items()).toEqual(['1|old']);
});

test('a feed whose tables were dropped starts afresh', async () => {
  const shop = await openShop();
  for (let round = 0; round < 2; round++) {
    await shop.sql`drop table if exists item, tag`;
    await shop.load('add-1.xml', [item(1)]);
    await shop.load('add-2.xml', [item(2)]);
    expect(await shop.items()).toEqual(['1|item 1', '2|item 2']);
  }
});

test.each(WAYS)(
  '%s: a truncated file fails with its line, leaves nothing behind, and loads under the same name once fixed',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy }));
    await shop.load('a.xml', [item(1, 'old')]);
    const whole = shopXml(numbered(50));
    const failed = await shop.load('b.xml', whole.slice(0, whole.indexOf('item 40')), { batchSize: 200 });
    expect(failed.state).toBe('failed');
    expect(failed.reason).toMatch(/^b\.xml, line 41: .*truncated/);
    expect(await shop.items()).toEqual(['1|old']);
    expect(await shop.spareTables()).toEqual([]);

    expect((await shop.load('b.xml', whole, { batchSize: 200 })).loaded).toBe(50);
    expect(await shop.lines('select count(*) from xmlsluice.batches')).toEqual(['0']);
  },
);

test.each(WAYS)(
  '%s: a file with no records fails and lists what it has, unless the feed allows it',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy }));
    await shop.load('a.xml', [item(1)]);
    const failed = await shop.load('b.xml', ['<product><sku/></product>']);
    expect(failed.reason).toContain(
      '/shop/item matched nothing. Its elements are /shop, /shop/product, /shop/product/sku.',
    );
    expect(await shop.items()).toHaveLength(1);

    shop.useFeed(shopFeed({ replaceBy, allowEmpty: true }));
    expect((await shop.load('b.xml', [])).state).toBe('published');
    expect(await shop.items()).toEqual([]);
  },
);

test.each(WAYS)(
  '%s: maxShrink refuses a much smaller file, counting the rows that updates have added',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy, maxShrink: '20%' }));
    await shop.load('a.xml', numbered(9));
    await shop.load('add.xml', [item(10)]);
    expect((await shop.load('b.xml', numbered(7))).reason).toContain('has 7 rows and the live tables have 10');
    expect((await shop.load('c.xml', numbered(8))).state).toBe('published');
    expect((await shop.load('d.xml', numbered(1), { force: true })).state).toBe('published');
  },
);

test.each(WAYS)('%s: repeated keys are all named, and nothing is published', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  const failed = await shop.load('a.xml', [item(7), item(8), item(7), item(9), item(9), item(9)]);
  expect(failed.reason).toContain('The key (id) of item is repeated: (7) 2 times, (9) 3 times.');
  expect(await shop.lines(`select to_regclass('item'), to_regclass('tag')`)).toEqual(['NULL|NULL']);
});

test('only the tables from before the last replace are kept', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  for (const id of [1, 2, 3]) await shop.load(`${id}.xml`, [item(id)]);
  expect(await shop.spareTables()).toEqual(['load_2_0_item', 'load_2_1_tag']);
});

test.each(WAYS)('%s: hostile names and values stay text', async (replaceBy) => {
  const table = `a"; drop table x; --.$1`;
  const columns = { 'b" USING \'(': '@id', Select: 'name' };
  const names = Object.keys(columns);
  const feed = {
    name: 'odd',
    replaceBy,
    records: '//item',
    schema: 'My "Schema"',
    tables: { [table]: { columns, key: [names[0]], indexes: [[names[1]]] } },
  };
  const shop = await openShop(feed);
  for (const name of ['first', `'); drop table x; \\N`])
    expect((await shop.load(`${name.length}';.xml`, [item('$1', name)])).state).toBe('published');
  expect(await shop.lines(`select * from "My ""Schema"""."a""; drop table x; --.$1"`)).toEqual([
    `$1|'); drop table x; \\N`,
  ]);
  expect(await shop.lines(`select count(*) from pg_indexes where schemaname = 'My "Schema"'`)).toEqual(['2']);
  await shop.rollBack(undefined, 'odd');
  expect(await shop.lines(`select * from "My ""Schema"""."a""; drop table x; --.$1"`)).toEqual(['$1|first']);
});

test.each(WAYS)('%s: a table of nothing but xml can be loaded and replaced', async (replaceBy) => {
  const shop = await openShop({
    name: 'raw',
    replaceBy,
    records: '//item',
    tables: { raw: { columns: { body: { path: '.', type: 'xml' } } } },
  });
  for (const id of [1, 2]) await shop.load('a.xml', [item(id)]);
  expect(await shop.lines('select body from raw')).toEqual([item(2)]);
});
