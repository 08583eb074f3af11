import { expect, test } from 'vitest';
import { item, numbered, openShop, shopFeed, WAYS } from '../support/shop.ts';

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
