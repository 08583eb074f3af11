// A rejected record is not a withdrawn one.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { item, numbered, openShop, shopFeed, WAYS } from '../support/shop.ts';

const PRICED = { columns: { price: { path: '@price', type: 'integer' } } };
const bad = (id, ...tags) => item(id, 'new', ...tags).replace('>', ' price="x">');
const KEPT = (what) => `The live rows of rejected records were kept: ${what}. Loading the fixed records replaces them.`;
const aboutRejects = ({ warnings }) => warnings.filter((text) => text.includes('rejected'));

function withoutMergeKey({ merge, mode, tables: { item, tag }, ...feed }) {
  return { ...feed, tables: { item, tag: { ...tag, mergeKey: undefined } } };
}

test.each(
  WAYS.flatMap((way) => [
    [way, 'merge.key'],
    [way, 'key'],
  ]),
)('%s, by %s: its rows stay until the fixed record replaces them', async (replaceBy, by) => {
  const feed = shopFeed({ replaceBy, maxRejects: 2, maxShrink: '40%' }, PRICED);
  const shop = await openShop(by === 'key' ? withoutMergeKey(feed) : feed);
  await shop.load('a.xml', [item(1, 'pen'), item(2, 'ink', 'a', 'b'), item(3, 'pad')]);
  const report = await shop.load('b.xml', [item(1, 'pen'), bad(2, 'c'), bad(4)]);
  expect(aboutRejects(report)).toEqual([KEPT('1 row of item, 2 rows of tag')]);
  expect(report.tables.map(({ rows }) => rows)).toEqual([2, 2]);
  expect([await shop.items(), await shop.tags()]).toEqual([
    ['1|pen', '2|ink'],
    ['2|a', '2|b'],
  ]);

  await shop.cli('rejects', '--xml', 'fix.xml');
  await shop.load('fix.xml', readFileSync(join(shop.folder, 'fix.xml'), 'utf8').replaceAll('price="x"', 'price="1"'));
  expect([await shop.items(), await shop.tags()]).toEqual([['1|pen', '2|new', '4|new'], ['2|c']]);
  expect((await shop.load('again.xml', [item(2)], { mode: 'append' })).reason).toContain('A key is repeated');
  await shop.rollBack();
  expect([await shop.items(), await shop.tags()]).toEqual([
    ['1|pen', '2|ink', '3|pad'],
    ['2|a', '2|b'],
  ]);
});

test('the key is read from a record that is not well-formed, or that PostgreSQL refuses', async () => {
  const shop = await openShop({
    name: 'shop',
    records: '//item',
    maxRejects: 9,
    tables: { item: { columns: { id: 'id', name: 'name' }, key: ['id'] } },
  });
  const record = (id, name) => `<item><id>${id}</id><name>${name}</name></item>`;
  await shop.load(
    'a.xml',
    numbered(6, (id) => record(id, 'old')),
  );
  await shop.run("alter table item add check (name <> 'no')");
  const broken = ['<item><name>A & B &nbsp; &#1;</name><id>2</id></item>', record(3, '<b x=1>c</b>'), record(4, 'no')];
  expect(aboutRejects(await shop.load('b.xml', [record(1, 'new'), ...broken]))).toEqual([KEPT('3 rows of item')]);
  expect(await shop.items()).toEqual(['1|new', '2|old', '3|old', '4|old']);
});

test.each([
  ['a bad key', shopFeed({ maxRejects: 1 }), item('two')],
  ['no key', withoutMergeKey(shopFeed({ maxRejects: 1 }, { ...PRICED, key: undefined })), bad(2)],
  [
    'a key that only counts',
    withoutMergeKey(
      shopFeed(
        { maxRejects: 1 },
        { columns: { ...PRICED.columns, n: { path: 'position()', type: 'integer' } }, key: ['n'] },
      ),
    ),
    bad(2),
  ],
])('with %s, it warns that removed rows may belong to rejects', async (_, feed, record) => {
  const shop = await openShop(feed);
  await shop.load('a.xml', [item(1), item(2)]);
  expect(aboutRejects(await shop.load('b.xml', [item(1), record]))).toEqual([
    expect.stringContaining('removed from item may belong to rejected records'),
  ]);
  expect(await shop.items()).toEqual(['1|item 1']);
});

test('a kept record goes when a later file lacks it, also where unchanged records are skipped', async () => {
  const shop = await openShop(shopFeed({ maxRejects: 1 }, PRICED));
  const [others, options] = [numbered(5), { batchSize: 200, concurrency: 1, force: true }];
  await shop.load('a.xml', [...others, item(6, 'old', 'a')], options);
  for (const night of [1, 2]) {
    expect(await shop.load('a.xml', [...others, bad(6)], options), `${night}`).toMatchObject({ unchanged: 5 });
    expect(await shop.tags()).toEqual(['6|a']);
  }
  expect(await shop.load('a.xml', others, options)).toMatchObject({ unchanged: 5 });
  expect([(await shop.items()).length, await shop.tags()]).toEqual([5, []]);
});

test.each(WAYS)(
  '%s: an accepted record with the same key wins, and a new required column waits for the kept rows',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy, maxRejects: 2 }, PRICED));
    await shop.load('a.xml', [item(1, 'old', 'a'), item(2, 'old')]);
    await shop.load('b.xml', [bad(1), item(1, 'good'), bad(2)]);
    expect([await shop.items(), await shop.tags()]).toEqual([['1|good', '2|old'], []]);
    shop.useFeed(
      shopFeed(
        { replaceBy, maxRejects: 2 },
        { columns: { ...PRICED.columns, copy: { path: 'name', required: true } } },
      ),
    );
    await shop.load('c.xml', [item(1, 'good'), bad(2)]);
    expect(await shop.lines('select id, copy from item order by 1')).toEqual(['1|good', '2|NULL']);
  },
);

test('it warns if a reject shares its key with an accepted record, or the tables are made anew', async () => {
  const shop = await openShop(shopFeed({ maxRejects: 1 }, { ...PRICED, key: undefined }));
  await shop.load('a.xml', [item(1, 'pen'), item(1, 'ink'), item(2)]);
  const warning = [expect.stringContaining('may belong to rejected records')];
  expect(aboutRejects(await shop.load('b.xml', [item(1, 'pen'), bad(1), item(2)]))).toEqual(warning);
  expect(aboutRejects(await shop.load('c.xml', [item(1, 'pen'), bad(2)], { recreate: true }))).toEqual(warning);
});

test("a swap keeps a reject's rows as they are when it is published", async () => {
  const checks = { gate: 'select from pg_advisory_xact_lock_shared(7) where random() > 2' };
  const shop = await openShop(shopFeed({ replaceBy: 'swap', maxRejects: 1, checks }, PRICED));
  await shop.load('a.xml', [item(1), item(2, 'ink', 'a')]);
  for (const [edit, rows] of [
    ["update item set name = 'mine' where id = 2", ['2|mine', '2|a']],
    ["insert into tag values (2, 'b')", ['2|mine', '2|a', '2|b']],
  ]) {
    const other = shop.session();
    await other`select pg_advisory_lock(7)`;
    const loading = shop.load('b.xml', [item(1, edit), bad(2)]);
    await vi.waitUntil(
      async () =>
        (await other`select from pg_stat_activity where datname = current_database() and wait_event = 'advisory'`)
          .length > 0,
      60_000,
    );
    await other.unsafe(edit);
    await other`select pg_advisory_unlock(7)`;
    expect(aboutRejects(await loading)).toHaveLength(1);
    expect([...(await shop.items()).slice(1), ...(await shop.tags())]).toEqual(rows);
  }
});
