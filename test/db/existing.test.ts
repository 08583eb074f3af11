// Tables that the user made, and what the user adds to ours.
import { expect, test } from 'vitest';
import { gone, item, openShop, shopFeed, WAYS } from '../support/shop.ts';

const feedWith = (columns, table = {}, feed = {}) => ({
  name: 'shop',
  records: '//item',
  maxRejects: 100,
  tables: { item: { columns, existing: true, ...table } },
  ...feed,
});
const definitionOf = (shop) =>
  shop.lines(`
    select attname || ' ' || format_type(atttypid, atttypmod) || attnotnull from pg_attribute where attrelid = 'item'::regclass
    union all select indexdef from pg_indexes where tablename = 'item' order by 1`);

test("a framework's table is synced, merged and rolled back, and never altered", async () => {
  const merge = { mode: { 'change*': 'merge' }, merge: { key: { code: '@id' }, delete: { path: '@gone' } } };
  const shop = await openShop(feedWith({ code: { path: '@id', type: 'integer' }, name: 'name' }, {}, merge));
  await shop.run(`
    create table item (id bigint generated always as identity primary key, code bigint not null unique, name varchar(9),
      note text not null default 'none', loud text generated always as (upper(name)) stored);
    insert into item (code, name, note) values (1, 'old', 'mine'), (2, 'stale', 'mine too')`);
  const [definition, rows] = [await definitionOf(shop), await shop.lines('table item')];

  // The feed has no key, so the table's own unique column identifies the rows.
  await shop.load('a.xml', [item(1, 'pen'), item(3, 'pad'), item(4)]);
  await shop.load('change.xml', [item(3, 'card'), gone(4)]);
  expect(await shop.lines('select * from item order by 1')).toEqual(['1|1|pen|mine|PEN', '3|3|card|none|CARD']);
  await shop.rollBack();
  expect(await shop.lines('select * from item order by 1')).toEqual(rows);
  expect(await definitionOf(shop)).toEqual(definition);

  shop.useFeed(feedWith({ name: 'name' }, { existing: false }));
  expect((await shop.load('b.xml', [item(1)], { recreate: true })).reason).toContain('`existing: true`');
});

// The table's type, the feed's type, values that fit with what PostgreSQL then prints, and values that are rejects.
const TYPES = [
  ['varchar(3)', 'text', { abc: 'abc', 'é𝄞': 'é𝄞' }, ['abcd', 'abc ']],
  ['char(3)', 'text', { ab: 'ab ' }, ['abcd']],
  ['numeric(5, 2)', 'numeric', { 1.5: '1.50', '1.500': '1.50' }, ['1.234', '1000']],
  ['numeric(5, 2)', 'text', { ' 2 ': '2.00', '': 'NULL' }, ['1.234', '1,5']],
  ['smallint', 'bigint', { 7: '7' }, ['40000']],
  ['integer', 'numeric', { '7.0': '7' }, ['7.5']],
  ['real', 'double precision', { 0.1: '0.1' }, ['0.123456789']],
  ['double precision', 'numeric', { '0.10': '0.1' }, ['9007199254740993']],
  ['money', 'numeric', { 1.5: '$1.50' }, ['1.505']],
  ['date', 'text', { '2024-02-01': '2024-02-01' }, ['01/02/2024', '2024-02-01T09:00', 'today']],
  ['timestamp(0)', 'timestamptz', { '2024-02-01T09:00:00+02:00': '2024-02-01 07:00:00' }, ['2024-02-01T09:00:00.5Z']],
  ['timestamptz', 'text', { '2024-02-01T09:00:00Z': '2024-02-01 09:00:00+00' }, ['2024-02-01T09:00:00']],
  ['interval(0)', 'text', { PT90M: '01:30:00' }, ['PT0.5S']],
  ['bit(3)', 'text', { 101: '101' }, ['1', '1011']],
  ['bytea', 'text', { 'AAE=': '\\x0001' }, ['?']],
  ['boolean', 'text', { Y: 't' }, ['maybe']],
  ['json', 'text', { '{"a":  1}': '{"a":  1}' }, ['{']],
  ['kind', 'text', { ' tea ': 'tea', '': 'NULL' }, ['cup']],
  ['sku', 'text', { A1: 'A1' }, ['a1', 'A123']],
  ['point', 'text', { '(1, 2)': '(1,2)' }, ['here']],
  ['kind[]', 'text[]', { tea: '{tea}' }, ['cup']],
  ['varchar(3)[]', 'text[]', { abc: '{abc}' }, ['abcd']],
  ['bigint[]', 'text[]', { 7: '{7}' }, ['x']],
  ['text', 'integer', { '+7': '7' }, []],
];

test('values take the type of their column, and one that would be cut or rounded is a reject that names the column', async () => {
  const columns = Object.fromEntries(TYPES.map(([, type], at) => [`c${at}`, { path: `c${at}`, type, default: null }]));
  const shop = await openShop(feedWith({ id: '@id', ...columns }, { key: ['id'] }));
  await shop.run(`
    create type kind as enum ('tea', 'pot');
    create domain sku as varchar(3) check (value ~ '^[A-Z]');
    create table item (id text, ${TYPES.map(([type], at) => `c${at} ${type}`)})`);
  const recordsOf = (pick) =>
    TYPES.flatMap((entry, at) =>
      pick(entry).map((value, n) => `<item id="${at}.${n}"><c${at}>${value}</c${at}></item>`),
    );
  const file = [
    ...recordsOf(([, , good]) => Object.keys(good)),
    ...recordsOf(([, , , bad]) => bad).map((xml) => xml.replace('id="', 'id="bad')),
  ];

  const report = await shop.load('a.xml', file);
  expect(report.problems.map(({ column }) => column)).toEqual(
    TYPES.flatMap(([, , , bad], at) => bad.map(() => `item.c${at}`)),
  );
  expect(report.problems[0].reason).toBe('"abcd" would be cut or rounded to fit character varying(3).');
  for (const [at, [type, , good]] of TYPES.entries())
    expect(await shop.lines(`select c${at} from item where id like '${at}.%' order by id`), type).toEqual(
      Object.values(good),
    );
  expect((await shop.load('a.xml', file, { force: true })).tables).toMatchObject([
    { added: 0, changed: 0, removed: 0 },
  ]);

  const rows = await shop.lines('select * from item order by id');
  await shop.load('b.xml', ['<item id="other"/>']);
  expect((await shop.cli('changes')).stdout).toContain('c19="(1,2)"');
  await shop.rollBack();
  expect(await shop.lines('select * from item order by id')).toEqual(rows);
});

test("the table's checks and NOT NULL give rejects, also on columns of the user's types", async () => {
  const shop = await openShop(feedWith({ kind: '@kind', name: '@name' }));
  await shop.run(`
    create type kind as enum ('tea', 'pot', 'cup');
    create table item (kind kind not null check (kind < 'cup'), name varchar(9) not null check (lower(name) <> 'name'),
      mine int default 1 check (mine > 0))`);
  const file = [
    'kind="pot" name="a"',
    'kind="cup" name="b"',
    'kind="tea" name="Name"',
    'kind="tea"',
    'kind="" name="c"',
  ];
  const report = await shop.load(
    'a.xml',
    file.map((attributes) => `<item ${attributes}/>`),
  );
  expect(report.problems).toMatchObject([
    { reason: expect.stringContaining('item_kind_check') },
    { reason: expect.stringContaining('item_name_check') },
    { column: 'item.name' },
    { column: 'item.kind', reason: 'The table requires a value.' },
  ]);
  expect(await shop.lines('table item')).toEqual(['pot|a|1']);
});

test('a partitioned table with no index is synced, with its repeated and missing keys', async () => {
  const shop = await openShop(feedWith({ id: { path: '@id', type: 'integer' }, name: 'name' }, { key: ['id'] }));
  await shop.run(`
    create table item (id int, name text) partition by list (name);
    create table pens partition of item for values in ('pen'); create table others partition of item default;
    insert into item values (1, 'pen'), (2, 'ink'), (2, 'ink'), (null, 'pen'), (3, 'pen')`);
  await shop.load('a.xml', [item(1, 'pen'), item(2, 'ink'), item(3, 'pad')]);
  expect(await shop.lines('select tableoid::regclass, * from item order by id')).toEqual([
    'pens|1|pen',
    'others|2|ink',
    'others|3|pad',
  ]);
});

test.each([
  ['', 'there is no such table'],
  ['create table item (id text)', 'The table has no column item.name'],
  ['create table item (id int generated always as identity, name text)', 'PostgreSQL always generates item.id'],
  ['create table item (id text, name text[])', 'item.name is text[], but the feed gives text'],
  ["create view item as select '' as id, '' as name", 'is not a table'],
])('%s is refused before anything is read', async (statement, message) => {
  const shop = await openShop(feedWith({ id: '@id', name: 'name' }));
  await shop.run(`${statement};`);
  expect(await shop.load('a.xml', [item(1)])).toMatchObject({ records: 0, reason: expect.stringContaining(message) });
});

test.each(WAYS)("%s: the user's columns, types and NOT NULL on our table stay and apply", async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy, maxRejects: 2 }));
  await shop.load('a.xml', [item(1, 'pen', 'x'), item(2, 'ink')]);
  await shop.run(
    "alter table item alter name type varchar(4), alter name set not null, add note text default 'new'; update item set note = 'mine'",
  );
  const definition = await definitionOf(shop);
  const report = await shop.load('b.xml', [item(1, 'biro', 'x'), item(3, 'pad'), item(4, 'pencil'), '<item id="5"/>']);
  expect(report.rejected).toBe(2);
  expect(report.warnings.join().includes("item.note is not the feed's column")).toBe(replaceBy === 'swap');
  expect(await shop.lines('select * from item order by id')).toEqual(['1|biro|mine', '3|pad|new']);
  expect(await definitionOf(shop)).toEqual(definition);
});

test('a column that is narrowed while an update waits does not cut its values', async () => {
  const shop = await openShop(shopFeed({ serial: '-(\\d+)' }));
  await shop.load('full-1.xml', [item(1, 'pen')]);
  await shop.load('change-3.xml', [item(1, 'pencil')]);
  await shop.run('alter table item alter name type varchar(3)');
  await shop.load('change-2.xml', [item(2, 'ink')]);
  expect(await shop.lines('select reason from xmlsluice.loads where serial = 3')).toEqual([
    expect.stringContaining('"pencil" does not fit'),
  ]);
  expect(await shop.items()).toEqual(['1|pen', '2|ink']);
});
