import { expect, test } from 'vitest';
import { item, openShop, shopFeed, WAYS } from '../support/shop.ts';

const indexesOf = (shop, table) =>
  shop.lines(
    `select regexp_replace(indexdef, '^CREATE (UNIQUE )?.* USING btree', '\\1') collate "C" from pg_indexes where tablename = '${table}' order by 1`,
  );

test.each(WAYS)(
  "%s: users' views, grants, comments, indexes and checks survive each kind of publish",
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy }));
    await shop.load('a.xml', [item(1, 'pen', 'blue')]);
    await shop.sql.unsafe(`
    create view tagged as select name, label from item join tag on item_id = id;
    grant select on item to public;
    comment on column item.name is 'kept';
    create index mine on item (lower(name)) where id > 0;
    create unique index mine_too on item (name, id);
    alter table item add constraint named check (name <> '')`);

    await shop.load('b.xml', [item(2, 'ink', 'red')]);
    await shop.load('add.xml', [item(3, 'pad', 'wide')]);
    await shop.load('change.xml', [item(2, 'ink', 'black')]);
    expect(await shop.lines('select * from tagged order by 1')).toEqual(['ink|black', 'pad|wide']);
    expect(
      await shop.lines(`select has_table_privilege('public', 'item', 'select'), col_description('item'::regclass, 2)`),
    ).toEqual(['t|kept']);
    expect(
      await shop.lines(`select indisvalid from pg_index where indexrelid in ('mine'::regclass, 'mine_too'::regclass)`),
    ).toEqual(['t', 't']);
    const [partition] = await shop.lines(
      'select relname from item join pg_class on pg_class.oid = item.tableoid limit 1',
    );
    expect(await indexesOf(shop, partition)).toEqual([
      ' (lower(name)) WHERE (id > 0)',
      'UNIQUE  (id)',
      'UNIQUE  (name, id)',
    ]);
  },
);

test.each(WAYS)(
  '%s: a column, a table and an index that the feed gains are added, and an index that it loses is dropped',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy }, { indexes: [['name']] }));
    await shop.load('a.xml', [item(1)]);
    await shop.sql`create view names as select name from item`;
    const feed = shopFeed(
      { replaceBy },
      { columns: { tags: { path: 'count(tag)', type: 'smallint', required: true } }, indexes: [['tags']] },
    );
    shop.useFeed({ ...feed, tables: { ...feed.tables, copy: { columns: { id: { path: '@id', type: 'integer' } } } } });

    await shop.load('add.xml', [item(2, 'ink', 'red')]);
    expect(await shop.lines('select id, tags from item order by 1')).toEqual(['1|NULL', '2|1']);
    expect(await shop.lines('select * from copy')).toEqual(['2']);
    expect(await indexesOf(shop, 'item')).toEqual([' (tags)', 'UNIQUE  (id)']);

    await shop.load('b.xml', [item(3)]);
    expect(
      await shop.lines(`select attnotnull from pg_attribute where attrelid = 'item'::regclass and attname = 'tags'`),
    ).toEqual(['t']);
    expect(await shop.lines('select * from names')).toEqual(['item 3']);
  },
);

test.each(WAYS)('%s: a type can widen in an append', async (replaceBy) => {
  const withCount = (type) =>
    shopFeed({ replaceBy }, { columns: { tags: { path: 'count(tag)', type } }, indexes: [['tags']] });
  const shop = await openShop(withCount('smallint'));
  await shop.load('a.xml', [item(1)]);
  shop.useFeed(withCount('bigint'));
  await shop.load('add.xml', [item(2)]);
  expect(await shop.lines('select id, pg_typeof(tags) from item order by 1')).toEqual(['1|bigint', '2|bigint']);
  await shop.load('b.xml', [item(3)]);
  expect(await shop.lines('select id, pg_typeof(tags) from item')).toEqual(['3|bigint']);
});

test.each([
  [
    'a column that is gone',
    { columns: { name: undefined } },
    'The feed has no column item.name, whose data would be lost',
  ],
  [
    'a narrower type',
    { columns: { name: { path: '@id', type: 'integer' } } },
    'item.name from text to integer, which could lose data',
  ],
  ['a key without the partition column', { key: ['name'] }, 'The key of item must include id'],
])('%s is refused, and the table is left untouched', async (_, change, message) => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  await shop.load('a.xml', [item(1, 'pen')]);
  shop.useFeed(shopFeed({}, change));
  expect(await shop.load('b.xml', [item(2)])).toMatchObject({
    state: 'failed',
    reason: expect.stringMatching(`${message}.*--recreate`),
    records: 0,
  });
  expect(await shop.lines('select * from item')).toEqual(['1|pen']);
});

test.each(WAYS)('%s: a table that the feed no longer has keeps its rows, with a warning', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  await shop.load('a.xml', [item(1, 'pen', 'blue')]);
  shop.useFeed(shopFeed({ replaceBy, tables: { item: shopFeed({ replaceBy }).tables.item } }));
  expect((await shop.load('b.xml', [item(2)])).warnings.join()).toContain('no longer has the table public.tag');
  expect(await shop.tags()).toEqual(['1|blue']);
});

test("a table that xmlsluice did not make, or that is another feed's, is refused", async () => {
  const shop = await openShop();
  await shop.sql.unsafe(`create table tag (item_id integer, label text); insert into tag values (9, 'mine')`);
  expect((await shop.load('a.xml', [item(1, 'pen', 'blue')])).reason).toContain(
    'public.tag exists, and xmlsluice did not make it. It was left as it is. To load into it, set `existing: true`',
  );
  expect(await shop.tags()).toEqual(['9|mine']);

  await shop.sql`drop table tag`;
  await shop.load('a.xml', [item(1)]);
  await shop.sql.unsafe('drop table tag; create table tag (item_id integer, label text)');
  expect((await shop.load('b.xml', [item(2)])).reason).toContain('xmlsluice did not make it');

  shop.useFeed(shopFeed({ name: 'other' }));
  expect((await shop.load('b.xml', [item(2)])).reason).toContain('public.item belongs to the feed shop');
});

test("a collation that the server lacks fails the load in PostgreSQL's words", async () => {
  const shop = await openShop(shopFeed({}, { columns: { name: { path: 'name', collate: 'nowhere' } } }));
  expect(await shop.load('a.xml', [item(1)])).toMatchObject({
    state: 'failed',
    reason: expect.stringContaining('collation "nowhere"'),
  });
});
