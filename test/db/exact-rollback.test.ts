import { expect, test } from 'vitest';
import { gone, item, openShop, shopFeed, WAYS } from '../support/shop.ts';

const ID = { path: '@id', type: 'integer' };
const ownFeed = (table = {}) => ({
  ...shopFeed(),
  tables: { item: { columns: { id: ID, name: 'name' }, key: ['id'], existing: true, ...table } },
});
const dump = (shop, table = 'item') => shop.lines(`select t::text from ${table} t order by 1`);

test.each([[['id']], [undefined]])('old rows that repeat or lack the key %j all come back', async (key) => {
  const shop = await openShop(ownFeed({ key }));
  await shop.run(`create table item (id int, name text, note text);
    insert into item values (1, 'a', 'x'), (1, 'a', 'y'), (1, 'b', 'z'), (null, 'c', 'v'), (null, 'c', 'w'), (2, 'd', null)`);
  const before = await dump(shop);
  await shop.load('a.xml', [item(1, 'a'), item(3)]);
  await shop.load('add.xml', [item(1, 'a'), item(2, 'd')]);
  await shop.load('change.xml', [item(1, 'e')]);
  await shop.rollBack();
  expect(await dump(shop)).toEqual(before);
});

test('if they repeat a key that has since been made unique, it refuses', async () => {
  const shop = await openShop(ownFeed());
  await shop.run("create table item (id int not null, name text); insert into item values (1, 'a'), (1, 'b')");
  await shop.load('a.xml', [item(1, 'a')]);
  await shop.run('alter table item add primary key (id)');
  await expect(shop.rollBack()).rejects.toThrow('Key (id)=(1) already exists');
  expect(await dump(shop)).toEqual(['(1,a)']);
});

test("a row that came back gets its old identity and the user's old values, and later edits to a changed row stay", async () => {
  const shop = await openShop(ownFeed());
  await shop.run(`create table item (pk int generated always as identity primary key, id int unique not null, name text, note text);
    insert into item (id, name, note) values (1, 'pen', 'old'), (2, 'ink', 'old')`);
  await shop.load('a.xml', [item(1, 'biro')]);
  await shop.run("update item set note = 'new'");
  await shop.load('change.xml', [item(1, 'nib'), item(2, 'ink')]);
  await shop.rollBack();
  expect(await dump(shop)).toEqual(['(1,1,pen,new)', '(2,2,ink,old)']);
});

test.each(WAYS)('%s: the earlier key comes back with the rows that need it', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  const key = () =>
    shop.lines(
      "select pg_get_constraintdef(oid) from pg_constraint where conrelid = 'item'::regclass and contype = 'p'",
    );
  await shop.load('a.xml', [item(1, 'pen'), item(2, 'ink')]);
  shop.useFeed(shopFeed({ replaceBy }, { columns: { label: 'tag' }, key: ['id', 'label'] }));
  const next = [item(1, 'pen', 'en'), item(1, 'stylo', 'fr')];
  await shop.load('b.xml', next);
  await shop.rollBack();
  expect([await dump(shop), await key()]).toEqual([['(1,pen,)', '(2,ink,)'], ['PRIMARY KEY (id)']]);
  await shop.load('b.xml', next);
  expect([await shop.items(), await key()]).toEqual([['1|pen', '1|stylo'], ['PRIMARY KEY (id, label)']]);
});

test.each(WAYS)('%s: a key that the load added goes again, if the old rows repeat it', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }, { key: undefined }));
  await shop.load('a.xml', [item(1, 'pen'), item(1, 'ink')]);
  shop.useFeed(shopFeed({ replaceBy }));
  await shop.load('b.xml', [item(1, 'pen')]);
  await shop.rollBack();
  expect(await dump(shop)).toEqual(['(1,ink)', '(1,pen)']);
});

test.each(WAYS)("%s: a user's table that joined the feed with an update gets its own rows back", async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  for (const id of [1, 2]) await shop.load('a.xml', [item(id)]);
  await shop.run("create table copy (id int, name text); insert into copy values (2, 'mine'), (7, 'mine')");
  const feed = shopFeed();
  shop.useFeed({ ...feed, tables: { ...feed.tables, copy: { columns: { id: ID, name: 'name' }, existing: true } } });
  await shop.load('change.xml', [gone(2), item(3)]);
  await shop.rollBack();
  expect([await shop.items(), await dump(shop, 'copy')]).toEqual([['1|item 1'], ['(2,mine)', '(7,mine)']]);
});

test('a trigger that stamps every update is obeyed, with a warning', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'pen')]);
  await shop.run(`alter table item add edits int default 0;
    create function stamp() returns trigger language plpgsql as 'begin new.edits = old.edits + 1; return new; end';
    create trigger stamp before update on item for each row execute function stamp()`);
  await shop.load('b.xml', [item(1, 'biro')]);
  expect((await shop.rollBack()).warnings).toEqual(['A trigger set your own columns anew in 1 restored row of item.']);
  expect(await shop.items()).toEqual(['1|pen']);
});

test('rows that were in an inheriting table are not put into its parent', async () => {
  const shop = await openShop(ownFeed());
  await shop.run(
    "create table item (id int, name text); create table more (note text) inherits (item); insert into more values (1, 'a', 'x')",
  );
  await shop.load('a.xml', [item(2)]);
  await expect(shop.rollBack()).rejects.toThrow('Other tables inherit from public.item');
});
