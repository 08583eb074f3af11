import { expect, test } from 'vitest';
import { gone, item, openShop, shopFeed } from '../support/shop.ts';

const linesOf = ({ stdout }) => stdout.split('\n').filter(Boolean);

async function twoNights() {
  const shop = await openShop();
  await shop.load('a.xml', [item(1, 'pen'), item(2, 'ink'), item(3, 'pad')]);
  await shop.load('b.xml', [item(1, 'pen'), item(2, 'red\u009bink'), item(4, 'nib')]);
  await shop.load('change.xml', [item(1, 'pen', 'blue'), gone(4)]);
  return shop;
}

test('changes shows the last sync and the updates since, or one load', async () => {
  const shop = await twoNights();
  expect(linesOf(await shop.cli('changes'))).toEqual([
    'b.xml: item',
    '  - id=3 name="pad"',
    '  ~ id=2 name: "ink" -> "red\\u009bink"',
    '  + id=4 name="nib"',
    'change.xml: item',
    '  - id=4 name="nib"',
    'change.xml: tag',
    '  + item_id=1 label="blue"',
  ]);
  const ofMerge = [
    { change: 'removed', table: 'item', before: { id: 4, name: 'nib' }, after: null },
    { change: 'added', table: 'tag', before: null, after: { item_id: 1, label: 'blue' } },
  ];
  expect(linesOf(await shop.cli('changes', 'change.xml', '--format', 'jsonl')).map((line) => JSON.parse(line))).toEqual(
    ofMerge,
  );
  expect(JSON.parse((await shop.cli('changes', 'change.xml', '--json')).stdout)).toEqual(ofMerge);
  expect(await shop.cli('changes', 'a.xml')).toMatchObject({
    code: 0,
    stdout: '',
    stderr: expect.stringContaining('No list is kept'),
  });
  expect((await shop.cli('changes', 'typo')).code).toBe(2);
});

test('the summary gives the counts', async () => {
  const shop = await openShop();
  await shop.load('a.xml', [item(1), item(2)]);
  shop.write('b.xml', [item(2, 'ink'), item(3), item(4)]);
  expect((await shop.cli('load', 'b.xml', '--feed', 'shop.yaml')).stdout).toMatch(
    /item +3 rows +2 added, 1 changed, 1 removed\n/,
  );
});

test('they can be read in SQL, and the next full file takes their place', async () => {
  const shop = await twoNights();
  const query = 'select file, "table", change, before, after from xmlsluice.changes';
  expect(await shop.lines(`${query} where file = 'change.xml' order by 2`)).toEqual([
    'change.xml|item|removed|{"id": 4, "name": "nib"}|NULL',
    'change.xml|tag|added|NULL|{"label": "blue", "item_id": 1}',
  ]);
  await shop.load('c.xml', [item(1, 'pen', 'blue')]);
  expect(await shop.lines('select count(*) from xmlsluice.changed_rows')).toEqual(['1']);
  await shop.rollBack();
  expect(await shop.lines('select count(*) from xmlsluice.changed_rows')).toEqual(['0']);
});

test("each type is written as PostgreSQL's own to_json writes it, whatever the server's settings", async () => {
  const values = {
    bigint: '9007199254740993',
    numeric: '0.10000000000000000001',
    'double precision': '0.30000000000000004',
    boolean: 'true',
    date: '2024-02-29',
    time: '09:00:00.5',
    timestamp: '2024-02-29T09:00:00',
    timestamptz: '2024-02-29T09:00:00+02:00',
    uuid: '00000000-0000-0000-0000-000000000001',
    bytea: 'AAE=',
    jsonb: '{"a": [1, null]}',
    text: 'a"b,{c}',
  };
  const types = Object.keys(values);
  const columns = Object.fromEntries(
    types.flatMap((type, at) => [
      [`s${at}`, { path: `v${at}`, type }],
      [`a${at}`, { path: `v${at}`, type: `${type}[]` }],
    ]),
  );
  const shop = await openShop({ name: 'shop', records: '//item', tables: { item: { columns } } });
  await shop.load('a.xml', [`<item>${types.map((type, at) => `<v${at}>${values[type]}</v${at}>`).join('')}</item>`]);
  const [expected] = await shop.lines('select to_jsonb(item) from item');
  for (const setting of [
    "datestyle = 'German'",
    "timezone = 'Asia/Tokyo'",
    'extra_float_digits = -3',
    "bytea_output = 'escape'",
  ])
    await shop.run(`alter database ${shop.name} set ${setting}`);
  await shop.load('b.xml', ['<item/>']);
  const [line] = linesOf(await shop.cli('changes', '--format', 'jsonl'));
  expect(await shop.sql`select (${line}::text::jsonb -> 'before')::text as row`).toEqual([{ row: expected }]);
  await shop.rollBack();
  expect(await shop.lines('select to_jsonb(item) from item')).toEqual([expected]);
});

test('updates keep a bounded number of rows, and say when that ends the rollback', async () => {
  const shop = await twoNights();
  // Stands in for an update of a million rows.
  await shop.run("update xmlsluice.change_sets set rows = 1000000 where name = 'tag'");
  expect((await shop.load('add.xml', [item(7, 'new', 'x')])).warnings).toEqual([
    expect.stringContaining('can no longer be rolled back'),
  ]);
  expect(await shop.lines('select distinct file from xmlsluice.changes')).toEqual(['add.xml']);
  expect(await shop.lines('select count(*) from xmlsluice.changed_rows')).toEqual(['2']);
  await expect(shop.rollBack()).rejects.toThrow('nothing to go back to');
});

test('a swap keeps no list, and the updates after it do', async () => {
  const shop = await openShop(shopFeed({ replaceBy: 'swap' }));
  for (const name of ['a.xml', 'b.xml', 'change.xml']) await shop.load(name, [item(1, name)]);
  expect(await shop.cli('changes', 'shop')).toMatchObject({
    stdout: 'change.xml: item\n  ~ id=1 name: "b.xml" -> "change.xml"\n',
    stderr: expect.stringContaining('No list is kept of what b.xml did to item'),
  });
});
