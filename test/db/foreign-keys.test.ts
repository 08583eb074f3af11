import { expect, test } from 'vitest';
import { gone, item, openShop, shopFeed, WAYS } from '../support/shop.ts';

test.each(WAYS)(
  '%s: a row that changes keeps the rows that point to it, and a forbidden removal names its key',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy }));
    await shop.load('a.xml', [item(1), item(2), item(3)]);
    await shop.run(`
    create table review (id int references item on delete cascade); insert into review values (1), (1), (3);
    create table sale (id int references item); insert into sale values (2)`);
    await shop.load('b.xml', [item(1, 'pen'), item(2, 'ink'), item(3)]);
    await shop.load('change.xml', [item(1, 'biro'), gone(3), item(3, 'pad')]);
    expect(await shop.lines('select count(*) from review')).toEqual(['3']);

    for (const [name, items] of [
      ['c.xml', [item(1)]],
      ['change-2.xml', [gone(2)]],
    ])
      expect((await shop.load(name, items)).reason).toMatch(
        /foreign key constraint "sale_id_fkey\d?" on table "sale"\. Key \(id\)=\(2\)/,
      );
    expect(await shop.items()).toEqual(['1|biro', '2|ink', '3|pad']);
  },
);

test("a removal that cascades into the user's table says so", async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'pen', 'x'), item(2, 'ink', 'x')]);
  await shop.run(`
    create table review (id int references item on delete cascade); insert into review values (1), (1), (2);
    create table wish (id int references item on delete set null); insert into wish values (1)`);
  expect((await shop.load('b.xml', [item(2, 'ink', 'x')])).warnings).toEqual([
    'Removing rows of item also deleted 2 rows of review, through the foreign key review_id_fkey. A rollback cannot restore them.',
    'Removing rows of item also updated 1 row of wish, through the foreign key wish_id_fkey. A rollback cannot restore them.',
  ]);
});

test('a rollback does not delete a row that was removed and then added again', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'pen'), item(2)]);
  await shop.load('b.xml', [item(2)]);
  await shop.load('change.xml', [item(1, 'biro')]);
  await shop.run('create table review (id int references item on delete cascade); insert into review values (1)');
  await shop.rollBack();
  expect(await shop.lines('select name from item join review using (id)')).toEqual(['pen']);
});

test.each(['', 'on delete restrict', 'on delete cascade', 'deferrable initially deferred'])(
  "keys among the feed's tables hold in any order, in a cycle and within a table: %s",
  async (action) => {
    const { item: parent, tag } = shopFeed(
      {},
      { columns: { next: { path: '@next', type: 'integer' }, first: 'tag[1]' } },
    ).tables;
    const shop = await openShop(shopFeed({ tables: { tag: { ...tag, key: ['label'] }, item: parent } }));
    const linked = (id, next, label) => `<item id="${id}" next="${next}"><name/><tag>${label}</tag></item>`;
    await shop.load('a.xml', [linked(1, 2, 'a'), linked(2, 1, 'b')]);
    await shop.run(`
      alter table tag add foreign key (item_id) references item ${action};
      alter table item add foreign key (next) references item ${action}, add foreign key (first) references tag ${action}`);
    expect(await shop.load('b.xml', [linked(2, 3, 'c'), linked(3, 4, 'a'), linked(4, 2, 'd')])).toMatchObject({
      state: 'published',
      warnings: [],
    });
    expect(await shop.tags()).toEqual(['2|c', '3|a', '4|d']);

    // The file still has the row that points to the one that it lacks.
    expect((await shop.load('c.xml', [linked(2, 3, 'c'), linked(3, 4, 'a')])).reason).toContain('item_next_fkey');
    await shop.rollBack();
    expect(await shop.lines('select id, next, first from item order by 1')).toEqual(['1|2|a', '2|1|b']);
  },
);

test.each(WAYS)("%s: a key to the user's table is checked, and only live rows hold it", async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  await shop.load('a.xml', [item(1, 'pen', 'x'), item(2, 'ink')]);
  await shop.run(
    "create table names (name text primary key); insert into names values ('pen'), ('ink'); alter table item add foreign key (name) references names",
  );
  expect((await shop.load('b.xml', [item(1, 'nib')])).reason).toContain('Key (name)=(nib) is not present');
  expect(await shop.load('c.xml', [item(1, 'pen', 'x')])).toMatchObject({ state: 'published', warnings: [] });
  await expect(shop.run("delete from names where name = 'pen'")).rejects.toThrow('item_name_fkey');
  await shop.run("delete from names where name = 'ink'");

  await expect(shop.rollBack()).rejects.toThrow('item_name_fkey');
  await shop.run("insert into names values ('ink')");
  await shop.rollBack();
  await expect(shop.run("delete from names where name = 'ink'")).rejects.toThrow('item_name_fkey');
});
