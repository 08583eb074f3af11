// What the second release stored in a database opens, and carries on. v2/README.md says where each row comes from.
import { describe, expect, test } from 'vitest';
import { EMPTY } from '../support/database.ts';
import { item, openShop } from '../support/shop.ts';
import { v2 } from './fixtures.ts';

async function openReleased({ isRestored = false } = {}) {
  const shop = await openShop(undefined, EMPTY);
  await v2.run('database.sql', shop.url);
  if (!isRestored) await v2.run('signatures.sql', shop.url);
  return {
    ...shop,
    load: (name, content) =>
      shop.load(name, content, { feed: v2.path(`${name.split('_')[0]}.yaml`), batchSize: 100, concurrency: 1 }),
    async rollBack(feed) {
      const { code, stdout, stderr } = await shop.cli('rollback', feed);
      expect(code, stderr).toBe(0);
      return stdout;
    },
    rows: async (table) => (await shop.lines(`table ${table}`)).sort(),
  };
}

test('status shows its loads', async () => {
  const { cli } = await openReleased();
  const reports = JSON.parse((await cli('status', '--json')).stdout);
  expect(reports).toHaveLength(16);
  expect(Object.fromEntries(reports.map((report) => [report.file, report]))).toMatchObject({
    'stock_2.xml': { state: 'loading', records: 2, unchanged: 1 },
    'stock_worse.xml': { state: 'rolled_back' },
    'shop_change_5.xml': { state: 'waiting', mode: 'merge', serial: 5 },
    'shop_full_2.xml': { state: 'published', rejected: 1, tables: [{ rows: 6, added: 1, changed: 1, removed: 1 }, {}] },
    'log_more.xml': { state: 'published', mode: 'append' },
  });
});

describe('a feed with a hash set, kept changes and columns of the user', () => {
  const FIRST = {
    item: ['1|pen|NULL', '2|ink|my ink', '3|pad|my pad', '4|glue|my glue', '5|clip|NULL', '6|tape|NULL'],
    tag: ['1|blue|NULL', '2|black|NULL', '2|black|NULL', '3|wide|30', '4|sticky|40', '5|steel|NULL', '5|steel|NULL'],
  };
  const LIVE = {
    item: ['1|biro|NULL', '2|paint|my ink', '5|clip|NULL', '6|tape|NULL', '7|ruler|NULL', '8|chalk|NULL'],
    tag: ['1|green|NULL', '2|black|NULL', '2|red|NULL', '5|steel|NULL', '5|steel|NULL', '7|long|NULL'],
  };
  // 2 and 5 are as in the last full file. So is 1, but an update has changed it since.
  const NEXT_FILE = [
    item(1, 'pen', 'blue'),
    item(2, 'paint', 'black', 'red'),
    item(5, 'clip', 'steel', 'steel'),
    item(6, 'string'),
    item(9, 'pin', 'sharp'),
  ];
  const NEXT = {
    item: ['1|pen|NULL', '2|paint|my ink', '5|clip|NULL', '6|string|NULL', '9|pin|NULL'],
    tag: ['1|blue|NULL', '2|black|NULL', '2|red|NULL', '5|steel|NULL', '5|steel|NULL', '9|sharp|NULL'],
  };
  const tablesOf = async ({ rows }) => ({ item: await rows('item'), tag: await rows('tag') });

  test('shows its changes, in the command and in the view', async () => {
    const shop = await openReleased();
    const changes = JSON.parse((await shop.cli('changes', 'shop_full_2.xml', '--json')).stdout);
    expect(changes).toHaveLength(7);
    expect(changes).toEqual(
      expect.arrayContaining([
        { change: 'changed', table: 'item', before: { id: 2, name: 'ink' }, after: { id: 2, name: 'paint' } },
        { change: 'removed', table: 'tag', before: { item_id: 3, label: 'wide' }, after: null },
        { change: 'added', table: 'item', before: null, after: { id: 7, name: 'ruler' } },
      ]),
    );
    expect(
      await shop.lines(`
        select change, before ->> 'name', after ->> 'name' from xmlsluice.changes
        where file = 'shop_change_3.xml' and "table" = 'item' order by 1`),
    ).toEqual(['added|NULL|chalk', 'changed|pen|biro', 'removed|glue|NULL']);
  });

  test('rolls back its sync and the update since', async () => {
    const shop = await openReleased();
    expect(await tablesOf(shop)).toEqual(LIVE);
    expect(await shop.rollBack('shop')).toContain('back to shop_full_1.xml');
    expect(await tablesOf(shop)).toEqual(FIRST);
  });

  test("applies its waiting update in its turn, and rolls back both releases' changes together", async () => {
    const shop = await openReleased();
    await shop.load('shop_change_4.xml', [item(1, 'crayon', 'wax'), item(9, 'card')]);
    expect(await tablesOf(shop)).toEqual({
      item: ['1|crayon|NULL', '2|quill|my ink', '5|clip|NULL', '6|tape|NULL', '8|chalk|NULL', '9|card|NULL'],
      tag: ['1|wax|NULL', '2|white|NULL', '5|steel|NULL', '5|steel|NULL'],
    });
    await shop.rollBack('shop');
    expect(await tablesOf(shop)).toEqual(FIRST);
  });

  // A release that raises MAPPING_VERSION gives up the old hashes, and then expects 0 here.
  test('skips the records that it has hashes of, and can roll that back', async () => {
    const shop = await openReleased();
    expect(await shop.load('shop_full_6.xml', NEXT_FILE)).toMatchObject({ state: 'published', unchanged: 2 });
    expect(await tablesOf(shop)).toEqual(NEXT);
    await shop.rollBack('shop');
    expect(await tablesOf(shop)).toEqual(LIVE);
  });

  test.each(['before', 'after'])('has its trigger notice an edit %s the ledger is migrated', async (when) => {
    const shop = await openReleased();
    if (when === 'after') await shop.load('atlas_3.xml', '<atlas><town id="1" name="Ayr"/></atlas>');
    await shop.run("update item set name = 'mine' where id = 5; delete from tag where label = 'red'");
    expect(await shop.load('shop_full_6.xml', NEXT_FILE)).toMatchObject({ state: 'published' });
    expect(await tablesOf(shop)).toEqual(NEXT);
  });

  test('reads the next file in full if the database was restored from a dump', async () => {
    const shop = await openReleased({ isRestored: true });
    expect(await shop.load('shop_full_6.xml', NEXT_FILE)).toMatchObject({ state: 'published', unchanged: 0 });
    expect(await tablesOf(shop)).toEqual(NEXT);
  });

  test('gives its reject, and takes its rejects file', async () => {
    const shop = await openReleased();
    expect((await shop.cli('rejects', 'shop_full_2.xml', '--xml')).stdout).toContain(item('x9', 'nib', 'gold'));
    await shop.load('shop_change_4.xml', [item(8, 'chalk')]);
    const report = await shop.load('shop_fixed.xml', v2.text('rejects.xml').replace('id="x9"', 'id="9"'));
    expect(report).toMatchObject({ state: 'published', mode: 'append' });
    expect(await shop.items()).toEqual(['1|biro', '2|quill', '5|clip', '6|tape', '8|chalk', '9|nib']);
  });
});

test('a table with no key gets back its repeated rows, and a value of each type', async () => {
  const log = await openReleased();
  const bare = (what) => `${what}${'|NULL'.repeat(6)}|{}`;
  await log.load('log_more_2.xml', '<log><event what="twice"/></log>');
  expect(await log.rows('event')).toEqual(['more', 'new', 'stays', 'stays', 'twice', 'twice'].map(bare));
  expect(await log.rollBack('log')).toContain('back to log_1.xml');
  expect(await log.rows('event')).toEqual([
    bare('NULL'),
    'a "b", {c}\\ é|2024-03-30 23:30:00.123456+00|2024-02-29|0.1|t|\\x00ff|{"n": 1.50}|{"x,y","NULL"}',
    ...['stays', 'twice', 'twice'].map(bare),
  ]);
});

test("the user's own table is rolled back with its identities, and takes the next file", async () => {
  const prices = await openReleased();
  await prices.rollBack('prices');
  expect(await prices.rows('price')).toEqual(['1|tea|2.50|top', '2|jam|3.00|low', '3|milk|1.10|new']);
  await prices.load('prices_3.xml', '<prices><price sku="jam" amount="3.5"/><price sku="egg" amount="1"/></prices>');
  expect(await prices.rows('price')).toEqual(['2|jam|3.50|low', '5|egg|1.00|new']);
});

test('a swapped table gets back its previous partition, and is swapped again', async () => {
  const atlas = await openReleased();
  await atlas.rollBack('atlas');
  expect(await atlas.rows('atlas.town')).toEqual(['1|Ayr', '2|Bath']);
  const report = await atlas.load('atlas_3.xml', '<atlas><town id="1" name="Ayr"/></atlas>');
  // A swap counts every row as added.
  expect(report).toMatchObject({ warnings: [], tables: [{ added: 1, removed: 2 }] });
  expect(await atlas.rows('atlas.town')).toEqual(['1|Ayr']);
});

test('an inferred feed is widened by the next file', async () => {
  const books = await openReleased();
  const file = books.write('books.xml', '<books><book id="3"><title>Nana</title><year>1880</year></book></books>');
  expect((await books.cli('load', file, '--infer')).code).toBe(0);
  expect(await books.lines('select id, title, pages, year from book')).toEqual(['3|Nana|NULL|1880']);
  await books.rollBack('books');
  expect(await books.lines('select id, title, pages, year from book order by id')).toEqual([
    '1|Emma|474|NULL',
    '2|Kim|368|NULL',
  ]);
});
