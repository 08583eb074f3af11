// Files that are well-formed but wrong.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { approve, discard } from '../../index.ts';
import { gone, item, numbered, openShop, shopFeed, WAYS } from '../support/shop.ts';

const failed = ({ checks }) => checks.filter(({ passed }) => !passed).map(({ name, found }) => `${name}: ${found}`);
const states = (shop) => shop.lines('select file, state from xmlsluice.loads order by number');
const NO_BAD = { 'no bad names': "select id from item where name = 'bad' and ';--' <> ''; /* as */ -- agreed" };
const changesOf = async (shop) =>
  (await shop.cli('changes', '--format', 'jsonl')).stdout
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line))
    .map(({ change, before, after }) => `${change} ${(after ?? before).id}`)
    .sort();

test.each(WAYS)(
  '%s: a file that fails is held with every failure, shown, approved and rolled back',
  async (replaceBy) => {
    const expected = { minRows: 5, maxRows: 9, maxRemoved: '25%', maxChanged: 0, maxAdded: 1, filled: { name: '99%' } };
    const shop = await openShop(shopFeed({ replaceBy, checks: NO_BAD }, { expect: expected }));
    expect((await shop.load('a.xml', numbered(5))).checks.map(({ passed }) => passed)).toEqual([
      true,
      true,
      true,
      true,
    ]);
    const before = await shop.items();
    const report = await shop.load('b.xml', [item(1), item(2, 'bad'), item(6, ''), '<item id="7"/>']);
    expect([report.state, failed(report)]).toEqual([
      'held',
      [
        'item: minRows 5: 4 rows',
        'item: maxRemoved 25%: 3 rows removed, with 5 live: 60%',
        'item: maxChanged 0: 1 row changed, with 5 live: 20%',
        'item: maxAdded 1: 2 rows added, with 5 live: 40%',
        'item: name filled 99%: 2 of 4 rows filled: 50%',
        'no bad names: 1 row',
      ],
    ]);
    expect(report.checks.slice(3).map(({ rows }) => rows.toSorted())).toEqual([
      ['{"id":2,"name":"bad"}'],
      ['{"id":6,"name":""}', '{"id":7,"name":null}'],
      ['{"id":6,"name":""}', '{"id":7,"name":null}'],
      ['{"id":2}'],
    ]);
    expect(await shop.items()).toEqual(before);

    await shop.run('delete from item where id = 1');
    expect(await changesOf(shop)).toEqual([
      'added 1',
      'added 6',
      'added 7',
      'changed 2',
      'removed 3',
      'removed 4',
      'removed 5',
    ]);
    expect(await approve('shop', { db: shop.url })).toMatchObject({ state: 'published', reason: null });
    expect(await shop.items()).toEqual(['1|item 1', '2|bad', '6|', '7|NULL']);
    await shop.rollBack();
    expect([await shop.items(), await shop.spareTables()]).toEqual([before.slice(1), []]);
  },
);

test('updates wait behind a held file, and go on when it is approved or discarded', async () => {
  const shop = await openShop(shopFeed({ checks: NO_BAD }));
  await shop.load('a.xml', [item(1)]);
  expect((await shop.load('add-1.xml', [item(2, 'bad')])).state).toBe('held');
  expect((await shop.load('add-2.xml', [item(3)])).reason).toContain('add-1.xml, which is held');
  await shop.load('change.xml', [item(1, 'bad')]);
  await shop.load('change-2.xml', [gone(3)]);
  expect((await discard('shop', { db: shop.url })).state).toBe('skipped');
  expect((await states(shop)).slice(2)).toEqual(['add-2.xml|published', 'change.xml|held', 'change-2.xml|waiting']);
  const { code, stderr } = await shop.cli('approve');
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/Held: change-2\.xml.*no bad names: 1 row\n {4}\{"id":1\}.*xmlsluice approve/s),
  ]);
  expect(await shop.items()).toEqual(['1|bad', '3|item 3']);
});

test('a later full file takes its place only if it is published, and --force skips the checks', async () => {
  const shop = await openShop(shopFeed({}, { expect: { minRows: 2 } }));
  for (const [name, count] of [
    ['a.xml', 2],
    ['b.xml', 1],
    ['a.xml', 2],
  ])
    await shop.load(name, numbered(count));
  expect(await states(shop)).toEqual(['a.xml|published', 'b.xml|held', 'a.xml|skipped']);
  await shop.load('c.xml', [item(9)], { force: true });
  await expect(approve('b.xml', { db: shop.url })).rejects.toThrow(
    'b.xml is skipped. It was held, and a newer file, c.xml, has taken its place.',
  );
  expect([await shop.items(), await shop.spareTables()]).toEqual([['9|item 9'], []]);
});

test('it ends after 14 days', async () => {
  const shop = await openShop(shopFeed({}, { expect: { minRows: 2 } }));
  await shop.load('a.xml', [item(1)]);
  await shop.run("update xmlsluice.loads set held_at = now() - interval '14 days 1 minute'");
  await expect(approve('shop', { db: shop.url })).rejects.toThrow('It was held for 14 days');
  expect([await shop.spareTables(), await shop.lines("select to_regclass('item')")]).toEqual([[], ['NULL']]);
});

test('a held file that skipped records has them all, in tables that outlast a crash', async () => {
  const shop = await openShop(shopFeed({}, { expect: { maxRemoved: 1 } }));
  const options = { batchSize: 200, concurrency: 1 };
  await shop.load('a.xml', numbered(8), options);
  expect((await shop.load('b.xml', numbered(6), options)).state).toBe('held');
  expect(await shop.lines("select distinct relpersistence from pg_class where relname ~ '^load_2_\\d'")).toEqual(['p']);
  await shop.run('delete from item where id = 1');
  await approve('shop', { db: shop.url });
  expect(await shop.items()).toEqual(numbered(6, (id) => `${id}|item ${id}`));
});

test('an approval that cannot be published leaves the load held', async () => {
  const shop = await openShop(shopFeed({ checks: NO_BAD }, { expect: { maxRemoved: 0 } }));
  await shop.load('a.xml', numbered(2));
  await shop.run('create table sale (id int references item); insert into sale values (2)');
  expect(failed(await shop.load('b.xml', [item(1)]))).toEqual([
    expect.stringContaining('maxRemoved'),
    expect.stringContaining('sale_id_fkey'),
  ]);
  await expect(approve('shop', { db: shop.url })).rejects.toThrow('sale_id_fkey');
  await shop.run('delete from sale');
  expect((await approve('shop', { db: shop.url })).tables[0].removed).toBe(1);
});

test.each([
  'delete from mine returning id',
  "select nextval('counter')",
  'select 1) x; commit; delete from mine; select * from (select 1',
  'select nothing',
])('a query cannot write, and one that fails holds the load: %s', async (query) => {
  const shop = await openShop(shopFeed({ checks: { query } }));
  await shop.run('create table mine as select 1 as id; create sequence counter');
  expect(failed(await shop.load('a.xml', [item(1)]))).toEqual([expect.stringContaining('the query failed')]);
  expect(await shop.lines("select id, nextval('counter'), to_regclass('item') from mine")).toEqual(['1|1|NULL']);
});

test.each([
  ['sync', 'item', {}],
  ['swap', 'item', {}],
  ['swap', 'PUBLIC."item"', {}],
  ['swap', 'listed', {}],
  ['sync', 'public.item', { columns: { label: 'tag' } }],
])('%s: a query on %s sees the new rows, and readers do not wait for it', async (replaceBy, table, change) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  await shop.load('a.xml', [item(1, 'bad')]);
  await shop.run('create view listed as select * from item');
  const gate = `select id from ${table} where name = 'bad' union all select 0 from pg_advisory_xact_lock_shared(7) where false or random() > 2`;
  shop.useFeed(shopFeed({ replaceBy, checks: { gate } }, change));
  const [blocker, reader] = [shop.session(), shop.session()];
  await blocker`select pg_advisory_lock(7)`;
  const loading = shop.load('b.xml', [item(1, 'good')]);
  while (
    (await shop.lines("select 1 from pg_locks where locktype = 'advisory' and objid = 7 and not granted")).length === 0
  )
    await sleep(20);
  await reader`set lock_timeout = 1`;
  expect([...(await reader`select name from item`)]).toEqual([{ name: 'bad' }]);
  await blocker`select pg_advisory_unlock(7)`;
  const { state, warnings } = await loading;
  expect([state, warnings.join().includes('needs the real tables')]).toEqual(['published', table === 'listed']);
  expect(failed(await shop.load('c.xml', [item(1, 'good'), item(2, 'bad')]))).toEqual(['gate: 1 row']);
});

test.each(WAYS)('%s: a dry run says what the load would do, and leaves no trace', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy, checks: NO_BAD }));
  const dryRun = (name, items) => shop.load(name, items, { dryRun: true });
  expect((await dryRun('a.xml', [item(1)])).dryRun.sample[0].changes).toEqual([
    { before: null, after: ['1', '"item 1"'] },
  ]);
  expect(await shop.lines("select to_regclass('item')")).toEqual(['NULL']);
  for (const count of [1, 2]) await shop.load('a.xml', numbered(count));
  const ledger = await states(shop);

  const next = [item(2, 'new'), item(3)];
  expect(await dryRun('b.xml', next)).toMatchObject({
    state: 'published',
    tables: [{ rows: 2, added: 1, changed: 1, removed: 1 }, { rows: 0 }],
    checks: [{ passed: true }],
  });
  expect((await dryRun('b.xml', [item(1, 'bad')])).state).toBe('held');
  expect((await dryRun('b.xml', [item('x')])).state).toBe('failed');
  expect((await dryRun('a.xml', numbered(2))).state).toBe('skipped');
  const { code, stdout } = await shop.cli('load', shop.write('b.xml', next), '--feed', 'shop.yaml', '--dry-run');
  expect([code, stdout]).toEqual([
    0,
    expect.stringMatching(/1 added, 1 changed, 1 removed.*Passed: no bad names.*~ id=2 name: "item 2" -> "new"/s),
  ]);
  expect([await states(shop), await shop.items()]).toEqual([ledger, ['1|item 1', '2|item 2']]);
  await shop.rollBack();
  expect([await shop.items(), await shop.spareTables()]).toEqual([['1|item 1'], []]);
});

test.each(WAYS)('%s: afterLoad is part of a load and of a rollback', async (replaceBy) => {
  const feed = shopFeed({ replaceBy, schema: 'rail', afterLoad: ['update total set n = (select count(*) from item)'] });
  const shop = await openShop(feed);
  await shop.run('create table total (n int check (n < 4)); insert into total values (0)');
  for (const count of [2, 3]) await shop.load('a.xml', numbered(count));
  expect((await shop.load('a.xml', numbered(4))).reason).toMatch(
    /^The `afterLoad` statement "update total.*total_n_check/,
  );
  shop.useFeed({ ...feed, afterLoad: ['commit', 'select 1 / 0'] });
  expect((await shop.load('a.xml', numbered(1))).state).toBe('failed');
  expect(await shop.lines('select n, (select count(*) from rail.item) from total')).toEqual(['3|3']);
  await shop.rollBack();
  expect(await shop.lines('table total')).toEqual(['2']);
});

test.each(WAYS)('%s: a wrong recordCount holds a file, but not a file of its rejects', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy, recordCount: '/shop/@count', maxRejects: 1 }));
  const counted = (count, ...items) => `<shop count="${count}">${items.join('')}</shop>`;
  expect((await shop.load('a.xml', counted(2, item(1), item('x')))).state).toBe('published');
  await shop.cli('rejects', '--xml', 'fix.xml');
  const fixed = readFileSync(join(shop.folder, 'fix.xml'), 'utf8').replace('id="x"', 'id="2"');
  expect((await shop.load('fix.xml', fixed)).state).toBe('published');
  expect(failed(await shop.load('b.xml', counted(2394586, item(1))))).toEqual([
    'recordCount /shop/@count: the file declares 2,394,586, and has 1 record',
  ]);
  expect(await shop.items()).toEqual(['1|item 1', '2|item x']);
  await approve('shop', { db: shop.url });
  expect(await shop.items()).toEqual(['1|item 1']);
});

test('an approved swap keeps the rows of its rejects as they are by then', async () => {
  const priced = { columns: { price: { path: '@price', type: 'integer' } }, expect: { minRows: 3 } };
  const shop = await openShop(shopFeed({ replaceBy: 'swap', maxRejects: 3 }, priced));
  await shop.load('a.xml', [item(1), item(2, 'old', 'a'), item(3), item(4)]);
  const bad = (id) => `<item id="${id}" price="x"/>`;
  expect((await shop.load('b.xml', [item(1), bad(2), bad(5)])).state).toBe('held');
  await shop.run("update item set name = 'edited' where id = 2; delete from tag; insert into item values (5, 'mine')");
  const { tables, warnings } = await approve('shop', { db: shop.url });
  expect([await shop.items(), await shop.tags()]).toEqual([['1|item 1', '2|edited', '5|mine'], []]);
  expect([tables.map(({ rows }) => rows), warnings.filter((text) => text.includes('rejected records'))]).toEqual([
    [3, 0],
    [expect.stringContaining('kept: 2 rows of item.')],
  ]);
});

test.each([
  ['a key', 'swap', 'select id, name from item group by id having count(*) > 1', 'select 1', {}],
  [
    'a trigger',
    'sync',
    'select from item where mine is null',
    `alter table item add mine int; create function fill() returns trigger language plpgsql as $$ begin new.mine = 1; return new; end $$;
     create trigger fill before insert on item for each row execute function fill()`,
    { columns: { label: 'tag' } },
  ],
  [
    'an identity',
    'sync',
    'select from item where mine is null',
    'alter table item add mine int generated by default as identity',
    { columns: { label: 'tag' } },
  ],
  [
    'a cascade',
    'sync',
    'select from sale where id not in (select id from item)',
    'create table sale (id int references item on delete cascade); insert into sale values (1)',
    { columns: { label: 'tag' } },
  ],
])('a query that depends on %s gets the true answer', async (_, replaceBy, query, setup, change) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  await shop.load('a.xml', [item(1)]);
  await shop.run(setup);
  shop.useFeed(shopFeed({ replaceBy, checks: { query } }, change));
  expect(await shop.load('b.xml', [item(2)])).toMatchObject({ state: 'published', checks: [{ passed: true }] });
});

test("afterLoad is told on when it writes the feed's rows, and not the user's columns", async () => {
  const shop = await openShop(shopFeed({ afterLoad: ['delete from tag'] }));
  expect((await shop.load('a.xml', [item(1, 'pen', 'x')])).warnings).toEqual([
    expect.stringContaining('wrote rows of tag'),
  ]);
  await shop.run('alter table item add mine text');
  shop.useFeed(shopFeed({ afterLoad: ['update item set mine = name'] }));
  expect((await shop.load('b.xml', [item(1, 'ink', 'x')])).warnings).toEqual([]);
});

test('discard names the updates that still wait for the discarded number', async () => {
  const shop = await openShop(shopFeed({ checks: NO_BAD, serial: '-(\\d+)' }));
  await shop.load('a-1.xml', [item(1)]);
  await shop.load('add-2.xml', [item(2, 'bad')]);
  await shop.load('add-3.xml', [item(3)]);
  expect((await shop.cli('discard')).stdout).toContain('Waiting: add-3.xml');
});
