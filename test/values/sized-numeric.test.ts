import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { rows } from '../../index.ts';
import { ByteBuffer } from '../../lib/byte-buffer.ts';
import { sqlType } from '../../lib/feed/feed.ts';
import { parseFeed } from '../../lib/feed/read.ts';
import { inferFeed } from '../../lib/infer/infer-feed.ts';
import { openFile } from '../../lib/source/file.ts';
import { FieldReader } from '../../lib/values/decode.ts';
import { FieldEncoder } from '../../lib/values/encode.ts';
import { parseType, widens } from '../../lib/values/types.ts';
import { folderWith } from '../support/files.ts';
import { numbered, openShop, shopFeed, shopXml, WAYS } from '../support/shop.ts';

const priced = (type, changes = {}, more = {}) =>
  shopFeed(changes, { columns: { price: { path: 'p', type, ...more } } });
const item = (id, ...prices) => `<item id="${id}">${prices.map((price) => `<p>${price}</p>`).join('')}</item>`;
const prices = (shop) => shop.lines('select price::text from item order by id');
const typeOfPrice = (shop) =>
  shop.lines(
    `select format_type(atttypid, atttypmod) from pg_attribute where attrelid = 'item'::regclass and attname = 'price'`,
  );

test('a value is taken exactly when PostgreSQL keeps it unchanged', async () => {
  const shop = await openShop();
  const texts = [
    '0',
    '-0.000',
    '0e9',
    '1',
    '9.5',
    '99.99',
    '-99.990',
    '99.995',
    '100',
    '0.001',
    '.10',
    '00012.3',
    '1e2',
    '1e-2',
    '123e-3',
    '1200e-4',
    '99999',
  ];
  for (const type of ['numeric(4,2)', 'numeric(2,2)', 'numeric(5)', 'numeric(1,0)', 'numeric(30,9)']) {
    const encoder = new FieldEncoder(parseType(type));
    for (const text of texts) {
      const [kept] = await shop
        .lines(`select '${text}'::${type}::text where '${text}'::${type} = '${text}'::numeric`)
        .catch(() => []);
      const out = new ByteBuffer();
      if (kept === undefined) expect(() => encoder.writeText(text, out), text).toThrow(/rounded|out of range/);
      else {
        encoder.writeText(text, out);
        expect(new FieldReader(out.contents()).read('numeric', false)).toBe(kept);
      }
    }
  }
});

describe.each(WAYS)('with %s', (replaceBy) => {
  test('a table has the type, rejects what does not fit, and can be widened but not narrowed', async () => {
    const shop = await openShop(priced('numeric(5, 2)', { replaceBy, maxRejects: 3 }));
    const first = await shop.load('a.xml', [item(1, 1.5), item(2, 0.001), item(3, 1000), item(4, 'NaN')]);
    expect(first.problems.map(({ reason }) => reason)).toEqual([
      '"0.001" would be rounded to fit numeric(5,2). Raise the scale.',
      '"1000" is out of range for numeric(5,2). Raise the precision.',
      expect.stringContaining('"NaN" is not a finite number'),
    ]);
    expect([await typeOfPrice(shop), await prices(shop)]).toEqual([['numeric(5,2)'], ['1.50']]);
    expect(await shop.lines(`select conname from pg_constraint where conname ~ 'fits'`)).toEqual([]);

    await shop.load('change1.xml', [item(1, 2.5), item(5, 7)]);
    expect(await prices(shop)).toEqual(['2.50', '7.00']);
    expect((await shop.cli('changes', '--json')).stdout).toContain('"price":2.50');

    shop.useFeed(priced('numeric(5,3)', { replaceBy }));
    expect((await shop.load('b.xml', [item(1, 2.5)])).reason).toContain(
      'from numeric(5,2) to numeric(5,3), which could lose',
    );
    shop.useFeed(priced('numeric(7,3)', { replaceBy }));
    await shop.load('c.xml', [item(1, 2.5), item(2, 0.001)]);
    expect([await typeOfPrice(shop), await prices(shop)]).toEqual([['numeric(7,3)'], ['2.500', '0.001']]);
    await shop.rollBack();
    expect((await prices(shop)).map(Number)).toEqual([2.5, 7]);
  });
});

test('arrays, defaults and the library', async () => {
  const shop = await openShop(priced('numeric(4,1)[]', { maxRejects: 1 }, { default: [0] }));
  const items = [item(1, 1, 2.5), item(2), item(3, 1, 0.25)];
  await shop.load('a.xml', items);
  expect([await typeOfPrice(shop), await prices(shop)]).toEqual([['numeric(4,1)[]'], ['{1.0,2.5}', '{0.0}']]);
  const read = [];
  for await (const { price } of rows(shop.write('a.xml', items), { feed: shop.feedFile, table: 'item' }))
    read.push(price);
  expect(read).toEqual([['1.0', '2.5'], ['0.0']]);
});

test("a user's narrower column still rounds nothing", async () => {
  const shop = await openShop(priced('numeric(9,3)', { maxRejects: 1 }));
  await shop.load('a.xml', [item(1, 1)]);
  await shop.run('alter table item alter price type numeric(9,1)');
  const { problems } = await shop.load('b.xml', [item(1, 1.5), item(2, 1.25)]);
  expect(problems[0].reason).toContain('would be cut or rounded to fit numeric(9,1)');
  expect(await prices(shop)).toEqual(['1.5']);
});

test.each([
  ['integer', 'numeric(12,2)', true],
  ['integer', 'numeric(11,2)', false],
  ['numeric(5,2)', 'numeric', true],
  ['numeric(5,2)[]', 'text[]', true],
  ['numeric(5,2)', 'numeric(5,2)[]', false],
  ['numeric(5,2)', 'numeric(9,1)', false],
  ['numeric(5,0)', 'bigint', false],
  ['numeric', 'numeric(1000,500)', false],
])('%s widens to %s: %s', (from, to, expected) => {
  expect(widens(from, to)).toBe(expected);
});

test.each([
  ['type: numeric(12,2)', 'Put quotes around the type'],
  ['type: "numeric(2,3)"', 'numeric(2,3) is not a type'],
  ['type: "numeric(0)"', 'from 1 to 1000'],
  ['type: "decimal(9,2)"', 'numeric, numeric(p,s), double precision'],
  ['type: "numeric(9,2)", default: 0.001', 'would be rounded'],
])('a feed with %s is refused', (keys, message) => {
  const yaml = `name: f\nrecords: /r/i\ntables: { t: { columns: { v: { path: ., ${keys} } } } }`;
  expect(() => parseFeed(yaml, 'feed.yaml')).toThrow(message);
});

test.each([
  ['2.50', 'numeric(5,2)'],
  ['0.125', 'numeric'],
  ['-1000', 'numeric'],
])('infer --extend, with a late %s, leaves %s', async (value, type) => {
  const source = folderWith({ 'a.xml': shopXml([...numbered(100, (id) => item(id, id)), item(101, value)]) });
  const file = await openFile(join(source, 'a.xml'));
  const { yaml } = await inferFeed([file], {
    extend: { yaml: JSON.stringify(priced('numeric(5,2)')), file: 'feed.yaml' },
  });
  await file.close();
  expect(sqlType(parseFeed(yaml, 'feed.yaml').tables[0].columns[2])).toBe(type);
});
