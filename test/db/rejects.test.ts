import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { item, numbered, openShop, shopFeed, WAYS } from '../support/shop.ts';

const incompressible = (length) =>
  Array.from({ length: length / 40 }, (_, index) =>
    createHash('sha256').update(String(index)).digest('base64').slice(0, 40),
  ).join('');

test('a bad record is set aside whole, with its reason, column, line and XML', async () => {
  const shop = await openShop(shopFeed({ maxRejects: 3 }));
  const bad = [
    item('x', 'ink', 'red'),
    '<item id="3">\n<name>a & b</name><tag>t</tag></item>',
    '<item><name>\0</name></item>',
  ];
  const report = await shop.load('a.xml', [item(1, 'pen', 'blue'), ...bad, item(5, 'pad')]);
  expect(report).toMatchObject({ state: 'published', records: 5, loaded: 2, rejected: 3 });
  expect(await shop.items()).toEqual(['1|pen', '5|pad']);
  expect(await shop.tags()).toEqual(['1|blue']);
  expect(
    await shop.lines('select record, line, record_line, "column", reason, xml from xmlsluice.rejects order by 1'),
  ).toEqual([
    `2|3|3|item.id|"x" is not a whole number, as integer needs. If it stands for no value, list it under \`nullIf\`.|${bad[0]}`,
    expect.stringMatching(/^3\|5\|4\|NULL\|Not well-formed: "&" must be written &amp;/),
    expect.stringMatching(/^4\|6\|6\|NULL\|XML forbids the character U\+0000.*<name>&#0;<\/name>/),
  ]);
});

test.each(WAYS)('%s: records that PostgreSQL refuses are found among the others, in any table', async (replaceBy) => {
  const feed = shopFeed({ replaceBy, maxRejects: 3 }, { columns: { data: { path: '@data', type: 'jsonb' } } });
  const shop = await openShop(feed);
  await shop.load('a.xml', [item(0)]);
  await shop.sql`alter table tag add constraint no_junk check (label <> 'junk')`;
  const make = (id) =>
    id === 64 ? `<item id="64" data='"\\u0000"'/>` : item(id, 'x', id === 1 || id === 200 ? 'junk' : 'fine');
  const report = await shop.load('b.xml', numbered(200, make));
  expect(report).toMatchObject({ state: 'published', loaded: 197, tables: [{ rows: 197 }, { rows: 197 }] });
  expect(report.problems).toMatchObject([
    { line: 2, reason: expect.stringContaining('relation "tag" violates check constraint "no_junk"') },
    { line: 65, column: 'item.data', reason: expect.stringContaining('Unicode') },
    { line: 201 },
  ]);
  expect(await shop.lines('select count(*), sum(id), (select sum(item_id) from tag) from item')).toEqual([
    '197|19835|19835',
  ]);
});

test('a value too long for its index is rejected with its key, and one that compresses is kept', async () => {
  const shop = await openShop(shopFeed({ maxRejects: 1 }, { indexes: [['name']] }));
  const report = await shop.load('a.xml', [
    item(1, 'x'.repeat(9000)),
    item(2, incompressible(4000), 'red'),
    item(3, incompressible(2600)),
  ]);
  expect(report.problems).toMatchObject([
    {
      line: 3,
      column: 'item.name',
      reason: expect.stringMatching(/\(id\) = \("2"\) is too long for the index on \(name\)/),
    },
  ]);
  expect(await shop.lines('select id, length(name) from item order by 1')).toEqual(['1|9000', '3|2600']);
  expect(await shop.tags()).toEqual([]);
});

test("a character that the database's encoding lacks rejects its record only", async () => {
  const shop = await openShop(
    shopFeed({ maxRejects: 1 }),
    `template template0 encoding 'LATIN1' locale 'C' locale_provider libc`,
  );
  expect(await shop.load('a.xml', [item(1, 'café'), item(2, 'кафе')])).toMatchObject({
    state: 'published',
    rejected: 1,
  });
  expect(await shop.items()).toEqual(['1|café']);
});

test('past maxRejects every problem of a small file is shown, and nothing is published', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'old')]);
  const report = await shop.load(
    'b.xml',
    numbered(60, (id) => item(id % 20 === 0 ? 'bad' : id)),
    { batchSize: 100 },
  );
  expect(report.reason).toContain('3 records were rejected, and `maxRejects` allows 0');
  expect(report.problems.map(({ line }) => line)).toEqual([21, 41, 61]);
  expect(await shop.items()).toEqual(['1|old']);
});

test.each([0, '1%'])(
  'with maxRejects %s, a load full of bad records stops early with the first hundred',
  async (maxRejects) => {
    const shop = await openShop(shopFeed({ maxRejects }));
    const report = await shop.load(
      'a.xml',
      numbered(20_000, (id) => item(id % 2 === 0 ? 'bad' : id)),
      { batchSize: 4000, concurrency: 1 },
    );
    expect(report.state).toBe('failed');
    expect(report.records).toBeLessThan(2000);
    expect(report.records).toBe(report.loaded + report.rejected);
    expect(report.problems.map(({ record }) => record)).toEqual(numbered(100, (index) => 2 * index));
  },
);

test('a share is of the whole file, even when all its rejects come first', async () => {
  const shop = await openShop(shopFeed({ maxRejects: '10%' }));
  const file = (bad) => numbered(2000, (id) => item(id <= bad ? 'bad' : id));
  expect((await shop.load('a.xml', file(200), { batchSize: 2000 })).state).toBe('published');
  expect((await shop.load('b.xml', file(201), { batchSize: 2000 })).state).toBe('failed');
});

test.each(WAYS)('%s: a replace of nothing but rejects does not empty the live tables', async (replaceBy) => {
  const shop = await openShop(shopFeed({ replaceBy, maxRejects: 10 }));
  await shop.load('a.xml', [item(1, 'old')]);
  expect((await shop.load('b.xml', [item('x')])).reason).toContain('Every record was rejected');
  expect(await shop.items()).toEqual(['1|old']);
});

test('thousands of refused records are each found, without using up the lock table', async () => {
  const shop = await openShop(shopFeed({ maxRejects: '50%' }));
  await shop.load('a.xml', [item(0)]);
  await shop.run("alter table item add check (name <> 'junk')");
  const isJunk = (id) => id % 7 === 0 || (id > 3000 && id <= 3100);
  let mostLocks = 0;
  const watching = setInterval(async () => {
    mostLocks = Math.max(
      mostLocks,
      Number(await shop.lines("select count(*) from pg_locks where locktype = 'transactionid'")),
    );
  }, 100);
  const report = await shop
    .load(
      'b.xml',
      numbered(7000, (id) => item(id, isJunk(id) ? 'junk' : 'fine')),
    )
    .finally(() => clearInterval(watching));
  expect(report.state).toBe('published');
  const ids = numbered(7000, (id) => id);
  expect(await shop.lines('select record from xmlsluice.rejects order by 1')).toEqual(ids.filter(isJunk).map(String));
  expect(await shop.lines('select id from item order by 1')).toEqual(ids.filter((id) => !isJunk(id)).map(String));
  expect(mostLocks).toBeLessThan(100);
});

test.each([0, '1%'])(
  'with maxRejects %s, a batch that PostgreSQL refuses row by row is not read to its end',
  async (maxRejects) => {
    const shop = await openShop(shopFeed({ maxRejects }));
    await shop.load('a.xml', [item(0)]);
    await shop.run("alter table item add check (name <> 'junk')");
    const report = await shop.load(
      'b.xml',
      numbered(30_000, (id) => item(id, 'junk')),
    );
    expect(report).toMatchObject({
      state: 'failed',
      reason: expect.stringContaining('maxRejects'),
      records: report.rejected,
    });
    expect(report.rejected).toBeLessThan(10_000);
  },
);
