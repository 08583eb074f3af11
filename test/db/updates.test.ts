import { expect, test } from 'vitest';
import { gone, item, numbered, openShop, shopFeed, WAYS } from '../support/shop.ts';

test('an append adds rows once, whatever the repeat is called', async () => {
  const shop = await openShop();
  await shop.load('add-1.xml', [item(1, 'pen', 'blue')]);
  await shop.load('add-2.xml', [item(2, 'ink')]);
  expect((await shop.load('add-3.xml', [item(1, 'pen', 'blue')])).state).toBe('skipped');
  expect(await shop.items()).toEqual(['1|pen', '2|ink']);
  expect(await shop.tags()).toEqual(['1|blue']);
});

test('an append that repeats a live key names it, and changes no table', async () => {
  const { item: keyed, tag } = shopFeed().tables;
  const shop = await openShop(shopFeed({ tables: { tag, item: keyed } }));
  await shop.load('a.xml', [item(1, 'pen')]);
  const failed = await shop.load('add.xml', [item(2, 'ink', 'red'), item(1, 'again')]);
  expect(failed).toMatchObject({ state: 'failed', reason: expect.stringContaining('Key (id)=(1) already exists') });
  expect(await shop.items()).toEqual(['1|pen']);
  expect(await shop.tags()).toEqual([]);
});

test.each(WAYS)('%s: a merge replaces and deletes whole records in every table', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy }));
  await shop.load('a.xml', [
    item(1, 'pen', 'blue', 'thin'),
    item(2, 'ink', 'red'),
    item(3, 'pad', 'wide'),
    item(4, 'nib', 'gold'),
  ]);
  const report = await shop.load('change.xml', [
    item(1, 'biro', 'black'),
    gone(2),
    item(3, 'pad'),
    item(5, 'new', 'shiny'),
    gone(99),
  ]);
  expect(report).toMatchObject({ state: 'published', records: 5, loaded: 5 });
  expect(await shop.items()).toEqual(['1|biro', '3|pad', '4|nib', '5|new']);
  expect(await shop.tags()).toEqual(['1|black', '4|gold', '5|shiny']);
});

test.each(WAYS)(
  '%s: within a merge, deletes come first and the last addition wins, across batches',
  async (replaceBy) => {
    const shop = await openShop(shopFeed({ replaceBy }));
    const report = await shop.load(
      'change.xml',
      [item(1, 'first', 'a'), item(2, 'kept'), item(1, 'last', 'b'), gone(2)],
      { batchSize: 1 },
    );
    expect(await shop.items()).toEqual(['1|last', '2|kept']);
    expect(await shop.tags()).toEqual(['1|b']);
    expect(report.warnings).toEqual([
      '1 record was replaced by a later one with the same key in this file.',
      expect.stringContaining('1 record stays although a delete follows'),
    ]);
  },
);

test('a rejected record of a merge leaves its live rows alone', async () => {
  const shop = await openShop(shopFeed({ maxRejects: 2 }));
  await shop.load('a.xml', [item(1, 'pen'), item(2, 'ink')]);
  await shop.sql`alter table item add check (name <> 'refused')`;
  const report = await shop.load('change.xml', [item(1, 'a</name><name>b'), item(2, 'refused'), item(3)]);
  expect(report).toMatchObject({ state: 'published', rejected: 2 });
  expect(await shop.items()).toEqual(['1|pen', '2|ink', '3|item 3']);
});

test('a merge finds its rows by index, and never reads the whole table', async () => {
  const shop = await openShop();
  await shop.load(
    'a.xml',
    numbered(3000, (id) => item(id, 'x', 'y')),
  );
  const rowsScanned = async () => {
    // A backend hands in its statistics as it ends.
    await expect
      .poll(
        () =>
          shop.lines(
            `select count(*) from pg_stat_activity where datname = current_database() and application_name like 'xmlsluice%'`,
          ),
        { timeout: 20_000 },
      )
      .toEqual(['0']);
    return shop.lines(
      `select sum(seq_tup_read), sum(n_tup_del) from pg_stat_user_tables where relname in ('item', 'tag')`,
    );
  };
  const [scanned] = (await rowsScanned())[0].split('|');
  await shop.load('change.xml', numbered(600, gone));
  await expect.poll(rowsScanned, { timeout: 20_000 }).toEqual([`${scanned}|1200`]);
});

test('updates that come early wait, and are applied in turn', async () => {
  const shop = await openShop(shopFeed({ serial: '-(\\d+)\\.xml$' }));
  expect(await shop.load('change-6.xml', [item(1, 'six')])).toMatchObject({
    state: 'waiting',
    reason: expect.stringContaining('a full file'),
  });
  await shop.load('full-4.xml', [item(1, 'four'), item(2, 'four')]);
  expect(await shop.lines(`select reason from xmlsluice.loads where serial = 6`)).toEqual([
    expect.stringContaining('serial 5'),
  ]);
  expect(await shop.items()).toEqual(['1|four', '2|four']);

  await shop.load('change-5.xml', [item(1, 'five'), item(2, 'five')]);
  expect(await shop.items()).toEqual(['1|six', '2|five']);
  for (const old of ['change-5.xml', 'full-6.xml', 'full-3.xml'])
    expect((await shop.load(old, [item(9)])).state).toBe('skipped');
  expect(await shop.items()).toEqual(['1|six', '2|five']);
});

test('a newer full file ends the wait of the updates that it covers', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap', serial: '-(\\d+)\\.xml$' }));
  await shop.load('full-1.xml', [item(1, 'one')]);
  await shop.load('change-3.xml', [item(3)]);
  await shop.load('change-5.xml', [item(5)]);
  await shop.load('full-4.xml', [item(4)]);
  expect(await shop.lines('select serial, state from xmlsluice.loads order by 1')).toEqual([
    '1|published',
    '3|skipped',
    '4|published',
    '5|published',
  ]);
  expect(await shop.items()).toEqual(['4|item 4', '5|item 5']);
  expect(await shop.spareTables()).toEqual(['load_1_0_item', 'load_1_1_tag']);
});

test('--force applies an update across a gap', async () => {
  const shop = await openShop(shopFeed({ serial: '-(\\d+)\\.xml$' }));
  await shop.load('full-1.xml', [item(1)]);
  await shop.load('change-4.xml', [item(4)]);
  await shop.load('change-3.xml', [item(3)], { force: true });
  expect(await shop.lines('select id from item order by 1')).toEqual(['1', '3', '4']);
});
