// Writing rows among the user's unique indexes, keys, triggers and partitions.
import { expect, test } from 'vitest';
import { AUDIT, gone, item, openShop, shopFeed } from '../support/shop.ts';

const ID = { path: '@id', type: 'integer' };
const ownFeed = (columns, rest = {}) => ({
  name: 'shop',
  records: '//item',
  tables: { item: { columns, key: ['id'], existing: true } },
  ...rest,
});
const valued = (...values) => values.map((value, at) => `<item id="${at + 1}" v="${value}"/>`);
const CASCADE = 'create table sale (id int references item on delete cascade); insert into sale select id from item';

test.each([
  ['v text not null unique', ['a', 'b', 'c'], CASCADE],
  ['v varchar(1) unique', ['a', 'b', 'c'], CASCADE],
  ['v int not null unique check (v > 0)', [1, 2, 3], CASCADE],
  ['v date not null unique', ['2026-01-01', '2026-01-02', '2026-01-03'], CASCADE],
  ['v text not null', ['a', 'b', 'c'], `create unique index on item (upper(v)); ${CASCADE}`],
  [
    "v text not null check (v in ('on', 'off'))",
    ['off', 'on', 'off'],
    `create unique index on item ((true)) where v = 'on'; ${CASCADE}`,
  ],
  [
    "v text not null unique check (v ~ '^.$')",
    ['a', 'b', 'c'],
    'create table sale (id int references item); insert into sale select id from item',
  ],
])('values move round in %s, and back', async (column, [a, b, c], more) => {
  const shop = await openShop(ownFeed({ id: ID, v: '@v' }));
  await shop.run(`create table item (id int primary key, ${column}, pk int generated always as identity)`);
  await shop.load('a.xml', valued(a, b, c));
  await shop.run(more);
  const rows = () => shop.lines('select v, pk from item join sale using (id) order by id');
  expect(await shop.load('b.xml', valued(b, c, a))).toMatchObject({ reason: null, warnings: [] });
  expect(await rows()).toEqual([`${b}|1`, `${c}|2`, `${a}|3`]);
  await shop.rollBack();
  expect(await rows()).toEqual([`${a}|1`, `${b}|2`, `${c}|3`]);
  expect((await shop.load('c.xml', valued(b, b, a))).reason).toContain('A key is repeated');
});

test('ON UPDATE CASCADE is counted in the tables of the user, and does not overrule the file', async () => {
  const shop = await openShop(ownFeed({ id: ID, v: '@v', parent: '@parent' }));
  await shop.run(`create table item (id int primary key, v text not null unique, parent text references item (v) on update cascade);
    insert into item values (1, 'a', null), (2, 'b', null), (3, 'c', 'a');
    create table sale (v text references item (v) on update cascade); insert into sale values ('a'), ('a'), ('c')`);
  expect((await shop.load('a.xml', [...valued('b', 'a'), '<item id="3" v="c" parent="a"/>'])).warnings).toEqual([
    "A foreign key's action changed 1 row of item. The file's values were put back.",
    'Changing rows of item also updated 2 rows of sale, through the foreign key sale_v_fkey.',
  ]);
  expect(await shop.lines('select * from item order by 1')).toEqual(['1|b|NULL', '2|a|NULL', '3|c|a']);
});

test("SET NULL on the user's own column is told, is no change of the feed's, and is rolled back", async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'pen', 'x'), item(2)]);
  await shop.run(
    'alter table item add other int references item on delete set null; update item set other = 2 where id = 1',
  );
  expect((await shop.load('b.xml', [item(1, 'pen', 'x')])).warnings).toEqual([
    'The foreign key item_other_fkey changed your own columns in 1 row of item.',
  ]);
  expect(await shop.lines('select change from xmlsluice.changes')).toEqual(['removed']);
  await shop.rollBack();
  expect(await shop.lines('select id, other from item order by 1')).toEqual(['1|2', '2|NULL']);
});

test.each(['delete from tag where item_id = 1', "insert into tag values (1, 'more')", 'truncate tag'])(
  'an append fails if a trigger does: %s',
  async (statement) => {
    const shop = await openShop();
    await shop.load('a.xml', [item(1, 'pen', 'x')]);
    await shop.run(`create function meddle() returns trigger language plpgsql as $$ begin ${statement}; return null; end $$;
    create trigger meddle after insert on item for each row execute function meddle()`);
    expect((await shop.load('add.xml', [item(2)])).reason).toMatch(/^tag would (lack|have) 1 row/);
    expect([await shop.items(), await shop.tags()]).toEqual([['1|pen'], ['1|x']]);
  },
);

test('UPDATE OF triggers fire only for columns that changed', async () => {
  const shop = await openShop(ownFeed({ id: ID, a: '@a', b: '@b', c: '@c' }));
  await shop.run(`create table item (id int primary key, a text, b text, c text, loud text generated always as (upper(c)) stored);
    insert into item select n, '', '', '' from generate_series(1, 3) n; create table fired (what text);
    create function note() returns trigger language plpgsql as $$ begin insert into fired values (concat(tg_name, new.id)); return null; end $$;
    create trigger a after update of a on item for each row execute function note();
    create trigger b after update of b on item for each statement execute function note();
    create trigger c after update of loud on item for each row execute function note()`);
  await shop.load('a.xml', [
    '<item id="1" a="x" b="" c=""/>',
    '<item id="2" a="" b="x" c=""/>',
    '<item id="3" a="" b="" c="x"/>',
  ]);
  expect(await shop.lines('select * from fired order by 1')).toEqual(['a1', 'b', 'c3']);
});

test("keys are compared with their type's equality, wherever that is", async () => {
  const shop = await openShop(ownFeed({ id: '@id' }, { merge: { key: { id: '@id' } } }));
  await shop.run(`create schema extensions; create extension citext schema extensions;
    create table item (id extensions.citext primary key, note text); insert into item values ('ab', 'mine')`);
  for (const [id, mode] of [
    ['AB', 'replace'],
    ['aB', 'merge'],
  ]) {
    await shop.load('a.xml', [item(id)], { mode });
    expect(await shop.lines('table item')).toEqual([`${id}|mine`]);
  }
  await shop.rollBack();
  expect(await shop.lines('table item')).toEqual(['ab|mine']);
});

test('a row that fits no partition is a reject', async () => {
  const shop = await openShop(ownFeed({ id: ID, v: '@v' }, { maxRejects: 2 }));
  await shop.run(`create table item (id int, v varchar(9)) partition by list (v);
    create table a partition of item for values in ('a') partition by range (id); create table low partition of a for values from (0) to (3)`);
  const { problems } = await shop.load('a.xml', valued('a', 'b', 'a'));
  expect(problems).toMatchObject(
    [2, 3].map((record) => ({ record, reason: expect.stringContaining('No partition of item') })),
  );
  expect(await shop.lines('table item')).toEqual(['1|a']);
});

test.each([undefined, '-(\\d+)'])('the last full file refills an emptied table, with the serial %s', async (serial) => {
  const shop = await openShop(shopFeed({ serial }));
  const load = async () => (await shop.load('full-1.xml', [item(1, 'pen', 'x')])).state;
  expect([await load(), await load()]).toEqual(['published', 'skipped']);
  await shop.run('delete from tag');
  expect([await load(), await shop.tags()]).toEqual(['published', ['1|x']]);
});

test("a merge refuses rows that do not hold their record's key, in its own file or in a live one", async () => {
  const feed = shopFeed({ replaceBy: 'swap' });
  feed.tables.tag.columns.item_id = ID;
  const shop = await openShop(feed);
  await shop.load('a.xml', ['<item id="1"><tag id="2"/></item>', '<item id="2"/>']);
  expect((await shop.load('change.xml', ['<item id="2"><tag id="9"/></item>'])).problems[0].reason).toContain(
    'A row of tag does not hold',
  );
  expect((await shop.load('change.xml', [gone(2)])).reason).toContain(
    "Some rows of a.xml do not hold their record's `merge.key`",
  );
  expect(await shop.tags()).toEqual(['2|']);
});

test.each([
  ['file', ['2|back', '3|last'], []],
  [
    undefined,
    ['1|new', '2|back', '3|last'],
    [expect.stringContaining('replaced by a later one'), expect.stringContaining('`merge.order: file`')],
  ],
])('merge.order: %s', async (order, rows, warnings) => {
  const shop = await openShop(shopFeed({ merge: { ...shopFeed().merge, order }, ignore: ['tag', 'tag.*'] }));
  await shop.load('a.xml', [item(1), item(2)]);
  const report = await shop.load('change.xml', [
    item(1, 'new'),
    gone(1),
    gone(2),
    item(2, 'back'),
    item(3),
    gone(3),
    item(3, 'last'),
  ]);
  expect([await shop.items(), report.warnings]).toEqual([rows, warnings]);
});

test('values that move are followed by ON UPDATE CASCADE, also in a column that may be NULL', async () => {
  const shop = await openShop(ownFeed({ id: ID, v: '@v' }));
  await shop.run(`create table item (id int primary key, v text unique); insert into item values (1, 'a'), (2, 'b');
    create table sale (id int, v text references item (v) on update cascade); insert into sale table item`);
  await shop.load('a.xml', valued('b', 'a'));
  expect(await shop.lines('select * from sale order by 1')).toEqual(['1|b', '2|a']);
});

test('values that move fire no trigger for what stays', async () => {
  const shop = await openShop(ownFeed({ id: ID, v: '@v', w: '@w' }));
  await shop.run(`create table item (id int primary key, v text not null, w text not null, unique (v, w));
    insert into item values (1, 'a', 'x'), (2, 'b', 'x'), (3, 'c', 'x'), (4, 'c', 'y'), (5, 'd', 'x');
    ${AUDIT.replace('insert or update or delete', 'update of v or delete')}`);
  const items = (...pairs) => pairs.map(([v, w], at) => `<item id="${at + 1}" v="${v}" w="${w}"/>`);
  expect((await shop.load('a.xml', items('bx', 'ax', 'cy', 'cx', 'ex'))).state).toBe('published');
  expect(await shop.lines('select distinct entry from audit order by 1')).toEqual(['UPDATE 1', 'UPDATE 2', 'UPDATE 5']);
  await shop.run("alter table item add check (v ~ '^.$' and w ~ '^.$')");
  expect((await shop.load('b.xml', items('ax', 'bx', 'cy', 'cx', 'ex'))).reason).toContain('DEFERRABLE');
});

test("of two records whose keys are equal in the table's type, a merge takes the later", async () => {
  const feed = { mode: 'merge', merge: { key: { id: '@id' } } };
  const shop = await openShop(ownFeed({ id: '@id', v: '@v' }, feed));
  await shop.run('create extension citext; create table item (id citext primary key, v text)');
  await shop.load('a.xml', ['<item id="a" v="first"/>', '<item id="A" v="last"/>']);
  expect(await shop.lines('table item')).toEqual(['A|last']);
});

test('with no statistics, a key that may have acted is still named', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'pen', 'x'), item(2)]);
  await shop.run(
    `${CASCADE}; do $$ begin execute format('alter database %I set track_counts = off', current_database()); end $$`,
  );
  expect((await shop.load('b.xml', [item(1, 'pen', 'x')])).warnings).toEqual([
    expect.stringContaining('sale_id_fkey may have changed'),
  ]);
});
