// The stages one call at a time, in orders that only a queue would produce.
import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Split } from '../../lib/batch/split.ts';
import { migrate } from '../../lib/db/ledger/migrate.ts';
import { readFeed } from '../../lib/feed/read.ts';
import { beginLoad } from '../../lib/load/begin.ts';
import { describeLoad } from '../../lib/load/describe.ts';
import { loadBatch } from '../../lib/load/load-batch.ts';
import { publishDueLoads } from '../../lib/load/publish.ts';
import { closeLoad } from '../../lib/load/seal.ts';
import { Mapper } from '../../lib/rows/mapper.ts';
import { digestOf } from '../../lib/source/digest.ts';
import { EMPTY } from '../support/database.ts';
import { memorySource } from '../support/files.ts';
import { item, numbered, openShop, shopXml } from '../support/shop.ts';

async function begin(shop, path, items, uploadedAt, ownedByProcess = false) {
  const [sql, feed] = [await shop.connect(), readFeed(shop.feedFile)];
  const load = describeLoad(feed, {
    source: path,
    path,
    identity: path,
    uploadedAt: new Date(uploadedAt),
    batchSize: 1,
  });
  const source = memorySource(shopXml(items));
  load.digest = await digestOf(source);
  const split = new Split(source, feed, { batchSize: 1 });
  const batches = [];
  for await (const batch of split) batches.push(batch);
  await migrate(sql);
  await beginLoad(sql, load, feed, ownedByProcess);
  const deliver = async (number, connection = sql) =>
    (await loadBatch(connection, load.id, batches[number], await Mapper.create(feed, load.mode))).outcome;
  async function finish() {
    await closeLoad(sql, await beginLoad(sql, load, feed), { type: 'totals', totals: split.totals() });
    await publishDueLoads(sql, feed.name, {
      retryPolicy: { deadline: Date.now() + 60_000 },
      restage: async () => false,
    });
  }
  return { id: load.id, deliver, finish };
}

test('batches that come reordered, twice, at once and late are each copied once', async () => {
  const shop = await openShop();
  const { deliver, finish } = await begin(
    shop,
    'a.xml',
    numbered(3, (id) => item(id, 'x', 'y')),
    0,
  );
  expect([await deliver(2), await deliver(2)]).toEqual(['copied', 'repeat']);
  const racing = await Promise.all([1, 2, 3].map(async () => deliver(0, await shop.connect())));
  expect(racing.sort()).toEqual(['copied', 'repeat', 'repeat']);
  await expect(finish()).rejects.toThrow('2 of 3 batches');

  await deliver(1);
  await finish();
  expect(await deliver(1)).toBe('load ended');
  await finish();
  expect(await shop.tags()).toEqual(['1|y', '2|y', '3|y']);
});

test('an older upload that finishes last does not overwrite the newer one', async () => {
  const shop = await openShop();
  const older = await begin(shop, 'older.xml', [item(1, 'older')], 1000);
  const newer = await begin(shop, 'newer.xml', [item(1, 'newer')], 2000);
  for (const { deliver, finish } of [newer, older]) {
    await deliver(0);
    await finish();
  }
  expect(await shop.items()).toEqual(['1|newer']);
  expect(await shop.lines('select state from xmlsluice.loads order by number')).toEqual(['skipped', 'published']);
  expect(await shop.spareTables()).toEqual([]);
});

test('a merge that finishes first waits for the one that was uploaded before it', async () => {
  const shop = await openShop();
  const older = await begin(shop, 'change-a.xml', [item(1, 'older'), item(2, 'older')], 1000);
  const newer = await begin(shop, 'change-b.xml', [item(1, 'newer')], 2000);
  await newer.deliver(0);
  await newer.finish();
  for (const number of [0, 1]) await older.deliver(number);
  await older.finish();
  expect(await shop.items()).toEqual(['1|newer', '2|older']);
});

test('the staging of a command that was killed is cleaned up by the next load', async () => {
  const shop = await openShop();
  await (await begin(shop, 'add-a.xml', numbered(2), 0, true)).deliver(0);
  expect(await shop.spareTables()).toHaveLength(2);
  await shop.load('add-b.xml', [item(9)]);
  expect(await shop.lines('select state from xmlsluice.loads order by number')).toEqual(['failed', 'published']);
  expect(await shop.spareTables()).toEqual([]);
});

test('many callers can migrate at once, and a ledger from a later release is refused', async () => {
  const shop = await openShop(undefined, EMPTY);
  await Promise.all([1, 2, 3, 4].map(async () => migrate(await shop.connect())));
  expect(await shop.lines('select version from xmlsluice.migrations')).toEqual(
    readdirSync('lib/db/ledger/migrations').map((name) => String(Number.parseInt(name, 10))),
  );
  await shop.sql`insert into xmlsluice.migrations values (999)`;
  await expect(migrate(await shop.connect())).rejects.toThrow('The ledger has version 999');
});

test('a load is not taken for abandoned while its process is connected, whatever the connection is called', async () => {
  const shop = await openShop();
  const { id } = await begin(shop, 'add-a.xml', numbered(2), 0, true);
  const owner = await shop.connect(id);
  await owner`set application_name = 'nightly'`;
  await shop.load('add-b.xml', [item(9)]);
  expect(await shop.lines('select state from xmlsluice.loads order by number')).toEqual(['loading', 'published']);
});

test("a rejects file that the feed cannot take is a failed load, as it is when it's uploaded", async () => {
  const shop = await openShop({ name: 'shop', records: '//item', tables: { item: { columns: { id: '@id' } } } });
  const report = await shop.load('fixed.xml', `<?xmlsluice mends="merge"?>${shopXml([item(1)])}`);
  expect(report.reason).toContain('the feed has no `merge.key`');
  expect(await shop.lines('select file, state from xmlsluice.loads')).toEqual(['fixed.xml|failed']);
});
