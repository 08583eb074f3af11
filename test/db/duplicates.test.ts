import { expect, test } from 'vitest';
import { childrenOf } from '../../lib/feed/duplicate-rules.ts';
import { parseFeed } from '../../lib/feed/read.ts';
import { gone, item, numbered, openShop, shopFeed, WAYS } from '../support/shop.ts';

const FILE = [item(1, 'a', 'x'), item(2, 'b', 'y'), item(1, 'c'), item(1, 'd', 'z', 'z')];
const WINNERS = { first: ['1|a', '2|b', '1|x', '2|y'], last: ['1|d', '2|b', '1|z', '1|z', '2|y'] };

test.each([
  ['first', 'sync', {}],
  ['last', 'swap', {}],
  ['first', 'swap', { merge: undefined, mode: undefined }],
  ['last', 'sync', { merge: undefined, mode: undefined }],
])('%s, %s, %j: a record that loses takes its rows with it, in every mode', async (onDuplicate, replaceBy, changes) => {
  const shop = await openShop(shopFeed({ replaceBy, ...changes }, { onDuplicate }));
  for (const mode of ['replace', 'replace', 'append', ...('merge' in changes ? [] : ['merge'])]) {
    const { warnings, tables } = await shop.load('a.xml', FILE, { mode, force: true, batchSize: 40, concurrency: 1 });
    expect([...(await shop.items()), ...(await shop.tags())]).toEqual(WINNERS[onDuplicate]);
    expect(warnings.join()).toContain(
      `2 duplicate rows of item left out, with ${onDuplicate === 'first' ? '2 rows' : '1 row'} of tag`,
    );
    expect(tables[0].rows).toBe(2);
    expect(await shop.lines('table item order by id limit 1')).toEqual([WINNERS[onDuplicate][0]]);
    await shop.run('delete from item; delete from tag');
  }
});

test.each(WAYS)(
  "%s: the file's order holds within a record, though small rows fill earlier pages",
  async (replaceBy) => {
    const tag = { rows: 'tag', key: ['n'], onDuplicate: 'last', columns: { n: '@n', at: 'position()', text: '.' } };
    const shop = await openShop({ name: 'shop', records: '/shop/item', replaceBy, tables: { tag } });
    const tags = numbered(300, (at) => `<tag n="${at % 3}">${at > 290 ? '' : 'x'.repeat(1500)}</tag>`);
    await shop.load('a.xml', [`<item>${tags.join('')}</item>`]);
    expect(await shop.lines('select n, at from tag order by 1')).toEqual(['0|300', '1|298', '2|299']);
  },
);

test('a table that many records repeat takes no other rows with it, and its loser returns when the winner goes', async () => {
  const tables = {
    maker: { key: ['name'], onDuplicate: 'first', columns: { name: 'name', id: '@id' } },
    item: { key: ['id'], columns: { id: '@id', name: 'name' } },
    tag: { rows: 'tag', columns: { id: '../@id', maker: '../name' } },
  };
  const shop = await openShop({ name: 'shop', records: '/shop/item', tables });
  const items = numbered(4, (id) => item(id, 'acme', 'x'));
  await shop.load('a.xml', items);
  expect(await shop.lines('select *, (select count(*) from item), (select count(*) from tag) from maker')).toEqual([
    'acme|1|4|4',
  ]);

  shop.useFeed({ name: 'shop', records: '/shop/item', merge: { key: { id: '@id' } }, tables });
  for (const from of [0, 1]) await shop.load('a.xml', items.slice(from), { batchSize: 40, concurrency: 1 });
  expect(await shop.lines('table maker')).toEqual(['acme|2']);
});

test('an inner row that loses takes only its own children', async () => {
  const tables = {
    part: { rows: 'part', key: ['sku'], onDuplicate: 'last', columns: { sku: '@sku' } },
    size: { rows: 'part/size', columns: { sku: '../@sku', size: '.' } },
  };
  const shop = await openShop({ name: 'shop', records: '/shop/item', tables });
  const part = (sku, size) => `<part sku="${sku}"><size>${size}</size></part>`;
  await shop.load('a.xml', [`<item>${part('a', 1)}${part('b', 2)}</item>`, `<item>${part('a', 3)}</item>`]);
  expect(await shop.lines('table size order by 1')).toEqual(['a|3', 'b|2']);
});

test('a duplicate of a skipped record is settled in the order of each file', async () => {
  const shop = await openShop(shopFeed({}, { onDuplicate: 'last' }));
  const rest = numbered(5, (id) => item(id + 1));
  const skipped = [];
  for (const names of [['a'], ['b', 'a'], ['a', 'b'], ['a']]) {
    const { unchanged } = await shop.load('a.xml', [...names.map((name) => item(1, name)), ...rest], {
      batchSize: 100,
      concurrency: 1,
    });
    expect((await shop.items())[0]).toBe(`1|${names.at(-1)}`);
    skipped.push(unchanged);
  }
  expect(skipped).toEqual([0, 0, 5, 5]);
});

test.each([
  ['//item', '/shop/item', 'name', '../name'],
  ['/shop/item', '//item', 'name[1]', '../name/text()'],
  ['/shop/*', '.', '@name | name', '/shop/item/name'],
])('a child is known however its paths are spelt: %s %s %s %s', (records, rows, key, holder) => {
  const item = { rows, key: ['name'], onDuplicate: 'last', columns: { name: key } };
  const tables = {
    item,
    tag: { rows: 'tag', columns: { of: holder } },
    loose: { rows: 'tag', columns: { name: 'name' } },
  };
  const feed = parseFeed(JSON.stringify({ name: 'shop', records, tables }), 'f.yaml');
  expect(childrenOf(feed, feed.tables[0]).map(({ table }) => table.name)).toEqual(['tag']);
});

test("a child goes by its parent's key in any type, and not by another value with that name", async () => {
  const tables = {
    part: { rows: 'part', key: ['id'], onDuplicate: 'first', columns: { id: { path: '@id', type: 'integer' } } },
    size: { rows: 'part/size', columns: { part: '../@id', size: '.' } },
    price: { rows: 'part/size', columns: { item: '../../@id' } },
  };
  const shop = await openShop({ name: 'shop', records: '/shop/item', tables });
  const items = numbered(2, (id) => `<item id="${id}"><part id="02"><size>${id}</size></part></item>`);
  expect((await shop.load('a.xml', items)).warnings.join()).toContain('All rows of price stay');
  expect([await shop.lines('table size'), await shop.lines('table price order by 1')]).toEqual([['02|1'], ['1', '2']]);
});

test('a shared row is chosen among the records that stay, and a merge that removes it says so', async () => {
  const tables = {
    maker: { key: ['name'], onDuplicate: 'first', columns: { name: 'name', id: '@id' } },
    item: { key: ['id'], onDuplicate: 'last', columns: { id: '@id' } },
  };
  const shop = await openShop(shopFeed({ tables }));
  await shop.load('a.xml', [item(1, 'acme'), item(2, 'acme'), item(1, 'acme')]);
  expect(await shop.lines('table maker')).toEqual(['acme|2']);
  expect((await shop.load('change.xml', [gone(2)])).warnings.join()).toContain('1 row of maker went with its record');
});
