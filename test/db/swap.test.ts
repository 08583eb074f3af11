import { expect, test } from 'vitest';
import { isForSwapping } from '../../lib/publish/plan.ts';
import { AUDIT, item, openShop, shopFeed } from '../support/shop.ts';

const partitionOf = async (shop) =>
  (await shop.lines("select inhrelid::regclass from pg_inherits where inhparent = 'item'::regclass"))[0];

async function swapped() {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  await shop.load('a.xml', [item(1, 'pen', 'x')]);
  return shop;
}

test('a feed that does not say gets tables for swapping past five million rows', () => {
  const withRows = (...rows) =>
    isForSwapping({ plan: {}, counts: { tables: rows.map((count) => ({ rows: count })) } }, []);
  expect([withRows(5_000_000), withRows(4_000_000, 1_000_001)]).toEqual([false, true]);
});

test.each([
  [AUDIT, 'the trigger note'],
  ['create publication shop for table item', 'the publication shop'],
  ['create table sale (id int references item)', 'the foreign key sale_id_fkey of sale'],
  ['create view direct as select * from xmlsluice.load_1_0_item', 'view direct'],
])('a load syncs, and says so, after: %s', async (statement, what) => {
  const shop = await swapped();
  await shop.run(statement);
  const report = await shop.load('b.xml', [item(1, 'pen', 'x'), item(2)]);
  expect(report.warnings).toEqual([
    expect.stringMatching(
      `^This load synced instead of swapping, because .*${what} depends on the rows of public.item`,
    ),
  ]);
  expect([await partitionOf(shop), await shop.items()]).toEqual(['xmlsluice.load_1_0_item', ['1|pen', '2|item 2']]);
});

test("each new partition, and one that is rolled back, has the last one's settings", async () => {
  const shop = await swapped();
  await shop.load('b.xml', [item(2)]);
  const partition = await partitionOf(shop);
  await shop.run(`
    alter table ${partition} set (fillfactor = 70, autovacuum_enabled = false, toast.autovacuum_enabled = false),
      replica identity full, cluster on load_2_0_item_pkey;
    alter table item alter name set statistics 500, alter name set storage external, alter name set not null;
    create index on ${partition} (name) with (fillfactor = 50);
    grant select on ${partition} to public`);
  const settings = async () =>
    shop.lines(`
      select (select array_agg(each order by each) from unnest(reloptions) each), relreplident, relacl, attstattarget, attstorage, attnotnull,
        (select reloptions from pg_class where oid = own.reltoastrelid),
        array(select regexp_replace(pg_get_indexdef(indexrelid), '.* USING', '') || indisclustered from pg_index where indrelid = own.oid order by 1)
      from pg_class own join pg_attribute on attrelid = own.oid and attname = 'name' where own.oid = '${await partitionOf(shop)}'::regclass`);
  const wanted = await settings();

  await shop.rollBack();
  await shop.run('alter table item alter name set not null');
  expect(await settings()).toEqual(wanted);
  await shop.load('c.xml', [item(3)]);
  expect(await partitionOf(shop)).toBe('xmlsluice.load_3_0_item');
  expect(await settings()).toEqual(wanted);
});

test('an ordinary table is synced until --recreate makes it one for swapping', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'pen', 'x')]);
  shop.useFeed(shopFeed({ replaceBy: 'swap' }));
  expect((await shop.load('b.xml', [item(2, 'ink', 'x')])).warnings).toEqual([
    expect.stringContaining('until a load with --recreate'),
  ]);
  expect(await shop.load('b.xml', [item(2, 'ink', 'x')], { recreate: true })).toMatchObject({
    state: 'published',
    warnings: [],
  });
  expect(await partitionOf(shop)).toBe('xmlsluice.load_3_0_item');
});
