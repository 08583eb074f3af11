import { randomUUID } from 'node:crypto';
import { expect, onTestFinished, test } from 'vitest';
import { parseAsOf } from '../../lib/local/as-of.ts';
import { client } from '../support/database.ts';
import { feedOf } from '../support/rows.ts';
import { item, openShop, shopFeed, WAYS } from '../support/shop.ts';

const feed = (table = {}, changes = {}) => shopFeed(changes, { history: true, ...table });
const on = (day, options = {}) => ({ asOf: `2020-03-0${day}`, force: true, ...options });
const day = (column) => `case when ${column} > '2021-01-01' then 'now' else to_char(${column}, 'FMDD') end`;
const versions = (shop, columns = 'id, name') =>
  shop.lines(
    `select ${columns}, ${day('valid_from')}, ${day('valid_to')} from item_history order by id, valid_from, name`,
  );

async function publish(shop, ...args) {
  const report = await shop.load(...args);
  expect([report.state, report.reason]).toEqual(['published', null]);
  return report;
}

test.each(WAYS)('%s: history can be turned on by an update, then off, and on again', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  await publish(shop, 'a.xml', [item(1, 'a'), item(2, 'a')], on(1));
  shop.useFeed(feed({}, { replaceBy }));
  const { id } = await publish(shop, 'change.xml', [item(1, 'b')], on(2));
  expect(await versions(shop, 'id, name, load')).toEqual([`1|b|${id}|2|NULL`, `2|a|${id}|2|NULL`]);

  shop.useFeed(shopFeed({ replaceBy }));
  expect((await publish(shop, 'a.xml', [item(1, 'b'), item(3, 'c')], on(3))).warnings.join()).toContain(
    'no longer keeps public.item_history',
  );
  shop.useFeed(feed({}, { replaceBy }));
  await publish(shop, 'add.xml', [item(4, 'd')], on(4));
  expect(await versions(shop)).toEqual(['1|b|2|NULL', '2|a|2|4', '3|c|4|NULL', '4|d|4|NULL']);
  await shop.rollBack();
  expect(await versions(shop)).toEqual(['1|b|2|NULL', '2|a|2|4', '2|a|now|NULL', '3|c|4|now', '4|d|4|now']);
});

test.each(WAYS)('%s: it follows new and widened columns under a view, and survives --recreate', async (replaceBy) => {
  const shop = await openShop(feed({}, { replaceBy }));
  const withSize = (type) => shop.useFeed(feed({ columns: { size: { path: 'tag', type } } }, { replaceBy }));
  await publish(shop, 'a.xml', [item(1, 'a'), item(2, 'a')], on(1));
  await shop.run("create view then_ as select * from item_as_of('2020-03-01Z')");
  withSize('integer');
  await publish(shop, 'a.xml', [item(1, 'a', 5), item(2, 'a')], on(2));
  withSize('bigint');
  await publish(shop, 'a.xml', [item(1, 'a', 5), item(2, 'a', 2 ** 40)], on(3));
  const old = ['1|a|NULL|1|2', '1|a|5|2|NULL', '2|a|NULL|1|3', '2|a|1099511627776|3|NULL'];
  expect(await versions(shop, 'id, name, size')).toEqual(old);
  expect(await shop.lines('table then_ order by 1')).toEqual(['1|a', '2|a']);
  expect(await shop.lines('select * from item_as_of(now()) order by 1')).toEqual(
    await shop.lines('table item order by 1'),
  );

  withSize('smallint');
  await publish(shop, 'a.xml', [item(1, 'a', 5)], on(4, { recreate: true }));
  shop.useFeed(feed({}, { replaceBy }));
  await publish(shop, 'a.xml', [item(1, 'a')], on(5, { recreate: true }));
  expect(await versions(shop, 'id, name, size')).toEqual([...old.slice(0, 3), '2|a|1099511627776|3|4']);
  expect(await shop.lines('select * from item_as_of(now())')).toEqual(['1|a']);
});

test('a changed key keeps the old versions, in a publication too, and a rollback brings the old key back', async () => {
  const shop = await openShop(feed({ key: ['id', 'name'] }));
  await shop.run('create publication everything for all tables');
  const { warnings } = await publish(shop, 'a.xml', [item(1, 'a'), item(1, 'b'), item(2, 'a')], on(1));
  expect(warnings.join()).toContain('public.item_history is in the publication everything');
  shop.useFeed(feed());
  await publish(shop, 'a.xml', [item(1, 'c'), item(2, 'a')], on(2));
  expect(await versions(shop)).toEqual(['1|a|1|2', '1|b|1|2', '1|c|2|NULL', '2|a|1|NULL']);
  await shop.rollBack();
  expect(await versions(shop)).toEqual([
    '1|a|1|2',
    '1|b|1|2',
    '1|c|2|now',
    '1|a|now|NULL',
    '1|b|now|NULL',
    '2|a|1|NULL',
  ]);
});

test('a rollback to rows that repeat the key goes ahead without the history', async () => {
  const shop = await openShop(shopFeed({}, { key: undefined }));
  await publish(shop, 'a.xml', [item(1, 'a'), item(1, 'b')], on(1));
  shop.useFeed(feed());
  await publish(shop, 'a.xml', [item(1, 'c')], on(2));
  expect((await shop.rollBack()).warnings.join()).toContain('item_history misses this rollback');
  expect((await shop.items()).sort()).toEqual(['1|a', '1|b']);
});

test('a rollback undoes the versions of a file whose rows were already put back by hand', async () => {
  const shop = await openShop(feed());
  await publish(shop, 'a.xml', [item(1, 'a'), item(3, 'a')], on(1));
  await publish(shop, 'a.xml', [item(1, 'b'), item(2, 'b'), item(3, 'a')], on(2));
  await shop.run(
    "update item set name = 'a' where id = 1; delete from item where id = 2; update item set name = 'mine' where id = 3",
  );
  await shop.rollBack();
  expect(await versions(shop)).toEqual(['1|a|1|2', '1|b|2|now', '1|a|now|NULL', '2|b|2|now', '3|a|1|NULL']);
});

test.each(WAYS)('%s: an edit to the row of a rejected record makes no version', async (replaceBy) => {
  const shop = await openShop(
    feed({ columns: { size: { path: 'tag', type: 'integer' } } }, { replaceBy, maxRejects: 1 }),
  );
  await publish(shop, 'a.xml', [item(1, 'a'), item(2, 'a')], on(1));
  await shop.run("update item set name = 'mine' where id = 1");
  await publish(shop, 'a.xml', [item(1, 'b', 'bad'), item(2, 'b')], on(2));
  expect(await shop.items()).toEqual(['1|mine', '2|b']);
  expect(await versions(shop)).toEqual(['1|a|1|NULL', '2|a|1|2', '2|b|2|NULL']);
});

test("an existing table's history has the feed's columns, in the table's types", async () => {
  const shop = await openShop(feed({ existing: true }));
  await shop.run(`
    create domain word as varchar(5) not null;
    create table item (note text default 'mine', name word, id bigint primary key) partition by hash (id);
    create table even partition of item for values with (modulus 2, remainder 0);
    create table odd partition of item for values with (modulus 2, remainder 1);
    insert into item (id, name) values (7, 'old'), (8, 'old')`);
  await publish(shop, 'change.xml', [item(1, 'a')], on(1));
  await publish(shop, 'a.xml', [item(1, 'b'), item(8, 'old')], on(2));
  expect(await versions(shop)).toEqual(['1|a|1|2', '1|b|2|NULL', '7|old|1|2', '8|old|1|NULL']);
  expect(await shop.lines("select *, pg_typeof(id) from item_as_of('2020-03-02Z') order by id")).toEqual([
    'b|1|bigint',
    'old|8|bigint',
  ]);
});

test('an earlier time is refused if it was chosen, and follows the last if it is only an upload that waited', async () => {
  const shop = await openShop(feed({}, { serial: '-(\\d+)' }));
  await publish(shop, 'full-1.xml', [item(1, 'a')], { asOf: '2020-03-05 01:00:00.000001+01' });
  expect((await shop.load('full-2.xml', [item(1, 'b')], on(4))).reason).toMatch(
    /2020-03-04T00:00:00Z.*2020-03-05T00:00:00.000001Z/,
  );
  expect((await shop.load('change-3.xml', [item(1, 'c')])).state).toBe('waiting');
  const { uploadedAt } = await publish(shop, 'change-2.xml', [item(1, 'b')]);
  expect(
    await shop.lines(`select name, valid_from - '${uploadedAt}' from item_history where name > 'a' order by 1`),
  ).toEqual(['b|00:00:00', 'c|00:00:00.001']);
  await publish(shop, 'change-4.xml', [item(1, 'd')], { asOf: '2999-01-01' });
  expect((await shop.load('change-5.xml', [item(1, 'e')])).reason).toContain('2999-01-01');
});

test('only a role that can read all of the table can read its history', async () => {
  const shop = await openShop(feed());
  const name = `role_${randomUUID().slice(0, 8)}`;
  await shop.run(`create role ${name} login password 'secret'`);
  const sql = client(Object.assign(new URL(shop.url), { username: name, password: 'secret' }).href);
  onTestFinished(() => sql.end());
  const seen = () =>
    sql`select from item_as_of(now())`.then(
      ({ length }) => length,
      ({ code }) => code,
    );
  const load = (options) => publish(shop, 'a.xml', [item(1)], { force: true, ...options });
  const DENIED = '42501';

  shop.useFeed(shopFeed());
  await load();
  await shop.run(
    `alter default privileges in schema public grant all on tables to ${name}; grant select (id) on item to ${name}`,
  );
  shop.useFeed(feed());
  await load();
  expect(await seen()).toBe(DENIED);
  await shop.run(`grant select on item to ${name}`);
  await load();
  expect(await seen()).toBe(1);
  await expect(sql`truncate item_history`).rejects.toMatchObject({ code: DENIED });
  await shop.run('alter table item enable row level security');
  expect(await seen()).toBe(0);
  await shop.run(`alter table item disable row level security; revoke all on item from ${name}`);
  expect(await seen()).toBe(0);
  await load();
  expect(await seen()).toBe(DENIED);
  // As a stack's reader gets its tables.
  await load({ recreate: true });
  expect(await seen()).toBe(1);
});

test("a table or a function of the user's is never taken over, and a history that was dropped or emptied starts again", async () => {
  const shop = await openShop(feed());
  await shop.run('create table item_history (id int); create function item_as_of(timestamptz) returns int return 1');
  expect((await shop.load('a.xml', [item(1)])).reason).toContain('public.item_history exists');
  await shop.run('drop table item_history');
  expect((await shop.load('a.xml', [item(1)])).reason).toContain('The function public.item_as_of exists');
  await shop.run('drop function item_as_of');
  await publish(shop, 'a.xml', [item(1, 'a')], on(5));
  await shop.run('drop table item_history');
  await publish(shop, 'add.xml', [item(2, 'a')], on(1));
  await shop.run('truncate item_history');
  await publish(shop, 'add.xml', [item(3, 'a')], on(2));
  expect(await versions(shop)).toEqual(['1|a|2|NULL', '2|a|2|NULL', '3|a|2|NULL']);
});

test.each([
  [{ t: { key: undefined } }, 'Give the table a `key`'],
  [{ t: { history: { ignore: ['id'] } } }, 'part of a key'],
  [{ t: { history: { ignore: ['di'] } } }, 'no column "di"'],
  [{ t: { columns: { id: '@id', valid_to: '@to' } } }, '"valid_to" of its own'],
  [{ t: {}, t_history: {} }, 'another table has'],
  [{ ['é'.repeat(28)]: {} }, 'up to 55 bytes'],
])('a feed is refused: %j', (tables, message) => {
  const full = Object.entries(tables).map(([name, table]) => [
    name,
    { key: ['id'], history: true, columns: { id: '@id' }, ...table },
  ]);
  expect(() => feedOf({ records: '/r/i', tables: Object.fromEntries(full) })).toThrow(message);
});

test.each(['yesterday', '2026-02-30', '01/03/2026', '2026-03-01T25:00', '', new Date(Number.NaN)])(
  '%s is no time',
  (time) => {
    expect(() => parseAsOf(time)).toThrow('is not a time');
  },
);

test('a column that an update fills in for earlier rows gives them versions', async () => {
  const tables = (tag) => ({
    item: { key: ['id'], columns: { id: '@id', name: 'name' } },
    tag: { rows: 'tag', key: ['label'], history: true, columns: { id: '../@id', label: '.', ...tag } },
  });
  const shop = await openShop({ name: 'shop', records: '/shop/item', mode: 'append', tables: tables({}) });
  await publish(shop, 'a.xml', [item(1, 'a', 'x')], on(1));
  shop.useFeed({
    name: 'shop',
    records: '/shop/item',
    mode: 'append',
    tables: tables({ all: { path: '.', type: 'text[]' } }),
  });
  await publish(shop, 'b.xml', [item(2, 'b', 'y')], on(2));
  expect(await shop.lines('select * from tag_as_of(now()) order by 1')).toEqual(
    await shop.lines('table tag order by 1'),
  );
  expect(await shop.lines('table tag order by 1')).toEqual(['1|x|{x}', '2|y|{y}']);
});

test('a dry run and a held load leave no history, and an approved load has its own time', async () => {
  const shop = await openShop(feed({ expect: { maxChanged: 0 } }));
  await shop.load('a.xml', [item(1, 'a')], on(9, { dryRun: true }));
  expect(await shop.lines("select to_regclass('item_history')")).toEqual(['NULL']);
  await publish(shop, 'a.xml', [item(1, 'a')], on(1));
  expect((await shop.load('b.xml', [item(1, 'b')], on(2, { force: false }))).state).toBe('held');
  expect(await versions(shop)).toEqual(['1|a|1|NULL']);
  await shop.cli('approve', 'shop');
  expect(await versions(shop)).toEqual(['1|a|1|2', '1|b|2|NULL']);
});

test('an update that waited under an older feed still makes versions', async () => {
  const shop = await openShop(shopFeed({ serial: '-(\\d)' }));
  await shop.load('a-1.xml', [item(1, 'one')]);
  await shop.load('change-3.xml', [item(1, 'three')]);
  shop.useFeed(shopFeed({ serial: '-(\\d)' }, { history: true }));
  await shop.load('change-2.xml', [item(1, 'two')]);
  expect(await shop.lines('select name from item_history order by valid_from')).toEqual(['two', 'three']);
});

test.each(['sync', 'swap'])('%s: a check sees the history as it would be', async (replaceBy) => {
  const checks = { same: "table item except select * from item_as_of('infinity')" };
  const shop = await openShop(shopFeed({ replaceBy, checks }, { history: true }));
  for (const name of ['a', 'b']) expect((await shop.load('a.xml', [item(1, name)])).state).toBe('published');
});

test('a column that is no longer ignored catches up, and a mistyped year gets a warning', async () => {
  const shop = await openShop(shopFeed({}, { history: { ignore: ['name'] } }));
  for (const name of ['old', 'new']) await shop.load('a.xml', [item(1, name)]);
  shop.useFeed(shopFeed({}, { history: true }));
  await shop.load('change.xml', [item(2)]);
  expect(await shop.lines('select name from item_as_of(now()) where id = 1')).toEqual(['new']);
  expect((await shop.load('b.xml', [item(3)], { asOf: '2962-03-02' })).warnings.join()).toContain('is in the future');
});

test('a rejected record keeps its version, though its row was deleted by hand', async () => {
  const columns = { price: { path: '@price', type: 'integer' } };
  const shop = await openShop(shopFeed({ maxRejects: 1 }, { columns, history: true }));
  await shop.load('a.xml', [item(1), item(2)]);
  await shop.run('delete from item where id = 2');
  await shop.load('b.xml', [item(1), '<item id="2" price="x"/>']);
  expect(await shop.lines('select id, valid_to from item_history order by 1')).toEqual(['1|NULL', '2|NULL']);
});
