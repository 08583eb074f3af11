// A full file skips the records whose hashes are known. It is only a shortcut, so the rows must never show it.
import { expect, test } from 'vitest';
import { AUDIT, gone, item, numbered, openShop, shopFeed } from '../support/shop.ts';

/** Small enough to make several batches, without which no hashes are kept. */
const SMALL = { batchSize: 200, concurrency: 1 };
const SIX = numbered(6, (id) => item(id, `item ${id}`, `tag ${id}`));
const SIX_ROWS = [1, 2, 3, 4, 5, 6].map((id) => `${id}|item ${id}`);

async function shopWithSix(feed = shopFeed()) {
  const shop = await openShop(feed);
  await shop.load('first.xml', SIX, SMALL);
  shop.reload = (items = SIX, name = 'next.xml') => shop.load(name, items, { ...SMALL, force: true });
  shop.restarts = async () => Number(await shop.lines('select sum(restarts) from xmlsluice.loads'));
  return shop;
}

test('only new and changed records are read, and the report still counts every row', async () => {
  const shop = await shopWithSix();
  const report = await shop.reload([item(7, 'new'), item(2, 'other', 'a', 'b'), ...SIX.slice(2).reverse()]);
  expect(report).toMatchObject({ loaded: 6, unchanged: 4, warnings: [] });
  expect(report.tables).toEqual([
    { name: 'item', rows: 6, added: 1, changed: 1, removed: 1 },
    { name: 'tag', rows: 6, added: 2, changed: 0, removed: 2 },
  ]);
  expect(await shop.items()).toEqual(['2|other', ...SIX_ROWS.slice(2), '7|new']);
  expect(await shop.reload([item(7, 'new'), ...SIX.slice(2)])).toMatchObject({ unchanged: 5, warnings: [] });
  await shop.rollBack();
  expect(await shop.items()).toEqual(['2|other', ...SIX_ROWS.slice(2), '7|new']);
  expect([await shop.restarts(), await shop.spareTables()]).toEqual([0, []]);
});

test('large batches find every known record, whichever night it came in and wherever it has moved', async () => {
  const options = { batchSize: 100_000, force: true };
  const names = numbered(6000, () => 'first');
  const items = () => names.map((name, at) => item(at + 1, name));
  const shop = await openShop();
  await shop.load('night.xml', items(), options);
  for (const night of [1, 2, 3]) {
    for (let at = night; at < names.length; at += 10) names[at] = `night ${night}`;
    expect(await shop.load('night.xml', items(), options)).toMatchObject({ unchanged: 5400 });
  }
  const shuffled = items().map((_, at, all) => all[(at * 1009) % all.length]);
  expect(await shop.load('night.xml', shuffled.slice(1), options)).toMatchObject({ unchanged: 5999 });
  expect(await shop.items()).toEqual(names.map((name, at) => `${at + 1}|${name}`).slice(1));
  expect(await shop.lines('select sum(restarts) from xmlsluice.loads')).toEqual(['0']);
});

test('a merge keeps the hashes of the records that it leaves alone', async () => {
  const shop = await shopWithSix();
  await shop.load('change.xml', [item(1, 'merged'), gone(2), item(9)]);
  expect(await shop.reload()).toMatchObject({ unchanged: 4 });
  expect([await shop.items(), await shop.restarts()]).toEqual([SIX_ROWS, 0]);
});

test('after an edit, only the records that it touched are read again', async () => {
  const shop = await shopWithSix();
  await shop.run('alter table item add mine text');
  await shop.reload();
  for (const [edit, unchanged] of [
    ["update item set name = 'mine' where id = 3", 5],
    ['update item set id = 8 where id = 3; update tag set item_id = 5 where item_id = 4', 3],
    ["insert into item values (8, 'mine'); insert into tag values (2, 'mine')", 5],
    ['set session_replication_role = replica; delete from item where id = 3; reset session_replication_role', 5],
    ["insert into item values (1, 'a'), (9, 'b') on conflict (id) do update set name = 'c'", 5],
    ["update item set mine = 'x'; update tag set label = label", 6],
    ['begin isolation level serializable; delete from tag where item_id < 3; commit', 4],
    ['insert into tag select 1, n from generate_series(1, 20001) n', 0],
    ["alter table item rename name to other; update item set other = 'x'; alter table item rename other to name", 0],
  ]) {
    await shop.session().unsafe(edit);
    expect(await shop.reload(), edit).toMatchObject({ state: 'published', unchanged });
    expect([await shop.items(), await shop.tags()], edit).toEqual([SIX_ROWS, numbered(6, (id) => `${id}|tag ${id}`)]);
  }
  expect([(await shop.reload()).unchanged, await shop.restarts()]).toEqual([6, 0]);
});

test("an edited key is found whatever the editor's settings, and so is an edit by afterLoad", async () => {
  const day = { path: '@day', type: 'date' };
  const tables = { item: { columns: { day, n: { path: '@n', type: 'double precision' } }, key: ['day'] } };
  const shop = await openShop({
    name: 'shop',
    records: '//item',
    tables,
    afterLoad: ["delete from item where day = '2026-01-09'"],
  });
  const items = numbered(9, (n) => `<item day="2026-01-0${n}" n="0.1"/>`);
  await shop.load('a.xml', items, SMALL);
  await shop.session().unsafe(`set datestyle = 'SQL, DMY'; set extra_float_digits = -5;
    update item set n = 0.10000000000001 where day = '2026-01-02'`);
  expect(await shop.load('b.xml', items.toReversed(), SMALL)).toMatchObject({
    unchanged: 7,
    tables: [{ added: 1, changed: 1 }],
  });
});

test("a table's key does for merge.key if all rows carry it, and adds no index", async () => {
  const { merge, mode, tables, ...rest } = shopFeed();
  const shop = await shopWithSix({ ...rest, tables: { ...tables, tag: { ...tables.tag, mergeKey: undefined } } });
  expect(await shop.reload([item(2, 'other', 'a'), ...SIX.slice(2)])).toMatchObject({ unchanged: 4 });
  expect([await shop.items(), await shop.tags()]).toEqual([
    ['2|other', ...SIX_ROWS.slice(2)],
    ['2|a', '3|tag 3', '4|tag 4', '5|tag 5', '6|tag 6'],
  ]);
  expect((await shop.reload([item(3, 'twice'), ...SIX])).reason).toContain('repeat');
  expect(await shop.lines("select indexname from pg_indexes where tablename = 'tag'")).toEqual([]);
});

test('whatever else changes the rows is noticed, and the next file is read in full', async () => {
  const shop = await shopWithSix();
  for (const edit of [
    'truncate tag',
    "alter table item disable trigger all; insert into item values (8, 'mine'); alter table item enable always trigger xmlsluice_edits",
    'alter table item alter name type text using upper(name)',
    "create table more () inherits (item); insert into more values (8, 'mine')",
  ]) {
    await shop.session().unsafe(edit);
    expect(await shop.reload(), edit).toMatchObject({ state: 'published', unchanged: 0 });
    expect([await shop.items(), (await shop.tags()).length], edit).toEqual([SIX_ROWS, 6]);
  }
  expect(await shop.restarts()).toBe(0);
});

test('so is an edit to the partition of a table for swapping, by a role with no right to the ledger', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  await shop.load('swapped.xml', [item(1)]);
  shop.useFeed(shopFeed({ replaceBy: 'sync' }));
  await shop.load('first.xml', SIX, SMALL);
  expect(await shop.load('second.xml', SIX.toReversed(), SMALL)).toMatchObject({ unchanged: 6 });
  await shop.run(`
    grant usage on schema xmlsluice to pg_monitor; grant delete on xmlsluice.load_1_0_item to pg_monitor;
    set local role pg_monitor; delete from xmlsluice.load_1_0_item`);
  expect(await shop.load('third.xml', SIX, SMALL)).toMatchObject({ unchanged: 0 });
  expect(await shop.items()).toEqual(SIX_ROWS);
});

test('an edit while the file is being read makes the load start again', async () => {
  const shop = await shopWithSix();
  const other = shop.session();
  await other`select pg_advisory_lock(hashtextextended('xmlsluice feed shop', 0))`;
  let edit;
  const onProgress = ({ waitingFor }) => {
    if (waitingFor) edit ??= other.unsafe('delete from item where id = 3; select pg_advisory_unlock_all()').execute();
  };
  expect(await shop.load('next.xml', SIX.toReversed(), { ...SMALL, onProgress })).toMatchObject({ unchanged: 0 });
  await edit;
  expect([await shop.items(), await shop.restarts()]).toEqual([SIX_ROWS, 1]);
});

test("the user's triggers still see the changes, and one that removes a skipped record's row fails the load", async () => {
  const shop = await shopWithSix();
  await shop.run(AUDIT);
  expect(await shop.reload([item(1, 'other'), ...SIX.slice(1)])).toMatchObject({ unchanged: 5 });
  expect(await shop.lines('table audit')).toEqual(['UPDATE 1']);
  await shop.run(`create or replace function note() returns trigger language plpgsql as
    $$ begin delete from tag where item_id = 6; return null; end $$`);
  expect((await shop.reload()).reason).toContain('tag would lack 1 row');
  expect(await shop.tags()).toContain('6|tag 6');
});

test("rows that do not hold their record's key rule the hashes out", async () => {
  const feed = shopFeed();
  feed.tables.tag.columns.item_id = { path: '@of', type: 'integer' };
  const items = numbered(6, (id) => `<item id="${id}"><tag of="${7 - id}">${id}</tag></item>`);
  const shop = await openShop(feed);
  await shop.load('first.xml', items, SMALL);
  expect(await shop.load('next.xml', items.slice(1), SMALL)).toMatchObject({ unchanged: 0 });
  expect(await shop.tags()).toEqual(['1|6', '2|5', '3|4', '4|3', '5|2']);
});

test("a record is checked again if an ancestor's attribute that a Schematron rule reads has changed", async () => {
  const shop = await openShop(shopFeed({ schematron: 'r.sch' }));
  shop.write(
    'r.sch',
    `<schema xmlns="http://purl.oclc.org/dsdl/schematron">
    <pattern><rule context="item"><assert test="../@currency = 'GBP'">Not in pounds.</assert></rule></pattern></schema>`,
  );
  const load = (attributes) =>
    shop.load('a.xml', `<shop ${attributes}>${SIX.join('')}</shop>`, { ...SMALL, force: true });
  await load('currency="GBP" day="1"');
  expect(await load('currency="GBP" day="2"')).toMatchObject({ unchanged: 6 });
  expect(await load('currency="EUR" day="2"')).toMatchObject({ state: 'failed' });
});

test('`maxShrink` counts the rows of skipped records', async () => {
  const shop = await shopWithSix(shopFeed({ maxShrink: '20%' }));
  expect(await shop.load('five.xml', SIX.slice(1), SMALL)).toMatchObject({ state: 'published', unchanged: 5 });
  expect((await shop.load('three.xml', SIX.slice(3), SMALL)).reason).toContain(
    'The file has 6 rows and the live tables have 10',
  );
});

test("a small file's tables, and the user's own, get no trigger", async () => {
  const shop = await openShop();
  await shop.load('first.xml', SIX);
  shop.useFeed(shopFeed({}, { existing: true }));
  await shop.load('next.xml', SIX, SMALL);
  expect(await shop.lines('select tgname from pg_trigger where not tgisinternal')).toEqual([]);
});
