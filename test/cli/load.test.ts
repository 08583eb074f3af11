import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { runCli, runCommand } from '../support/cli.ts';
import { EMPTY } from '../support/database.ts';
import { item, openShop, shopFeed, shopXml } from '../support/shop.ts';

async function openWithCli(feed) {
  const shop = await openShop(feed, EMPTY);
  const cli = (args, options) =>
    (options?.input ? runCli : runCommand)([...args, '--db', shop.url], { cwd: shop.folder, ...options });
  return { shop, cli };
}

test('load takes files in turn, goes on after a failure, and sums up by table', async () => {
  const { shop, cli } = await openWithCli();
  shop.write('a.xml', [item(1, 'pen', 'blue', 'thin')]);
  shop.write('add-bad.xml', [item(2), item('\u009b31m')]);
  shop.write('add.xml', [item(3)]);
  const { code, stdout, stderr } = await cli(['load', 'a.xml', 'add-bad.xml', 'add.xml', '--feed', 'shop.yaml']);
  expect(code).toBe(1);
  expect(stdout).toMatch(
    /^Replaced the tables with a\.xml \(feed shop\): 3 rows in .*\n {2}item +1 row\n {2}tag +2 rows\n.*\nAppended add\.xml/,
  );
  expect(stderr).toContain('add-bad.xml, line 3: item.id: "\\u009b31m" is not a whole number');
  expect(stderr + stdout).not.toMatch(/[^\P{Cc}\n]|\n +at /u);
  expect(await shop.items()).toEqual(['1|pen', '3|item 3']);

  const status = await cli(['status']);
  expect(status.stdout).toMatch(
    /add\.xml +append +published[\s\S]*add-bad\.xml +append +failed.*\n +1 record was rejected[\s\S]*a\.xml +replace +published +3 /,
  );
  expect(JSON.parse((await cli(['status', 'shop', '--json', '--limit', '1'])).stdout)).toMatchObject([
    { file: 'add.xml', state: 'published' },
  ]);
});

test('standard input, with the feed found by --name, and --json and --quiet', async () => {
  const { shop, cli } = await openWithCli();
  writeFileSync(
    join(shop.folder, 'mine.yaml'),
    'name: mine\nfiles: mine*\nrecords: //item\ntables: { mine: { columns: { name: name } } }',
  );
  const input = gzipSync(shopXml([item(1, 'piped')]));
  const first = await cli(['load', '-', '--name', 'MINE.gz', '--json', '--quiet'], { input });
  expect(first).toMatchObject({ code: 0, stderr: '' });
  expect(JSON.parse(first.stdout)).toMatchObject([
    { version: 1, feed: 'mine', state: 'published', tables: [{ name: 'mine', rows: 1 }] },
  ]);
  expect(await cli(['load', '-', '--name', 'MINE.gz', '--quiet'], { input })).toEqual({
    code: 0,
    stdout: '',
    stderr: '',
  });
  expect(await shop.lines('select * from mine')).toEqual(['piped']);
});

test('with no feed, load points to infer, and --infer loads the file', async () => {
  const { shop, cli } = await openWithCli();
  shop.write('stock.xml', [item(1, 'pen', 'a', 'b'), item(2, 'ink')]);
  expect(await cli(['load', 'stock.xml'])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(/No feed takes stock\.xml.*xmlsluice infer/),
  });
  expect((await cli(['load', 'stock.xml', '--infer'])).code).toBe(0);
  expect(await shop.lines('select name, tag from item join item_tag using (record_number) order by position')).toEqual([
    'pen|a',
    'pen|b',
  ]);
});

test('--infer widens its feed for the next file, and puts it in the same tables', async () => {
  const { shop, cli } = await openWithCli();
  shop.write('stock_1.xml', ['<item id="1"><n>2</n></item>', '<item id="2"><n>3</n></item>']);
  shop.write('stock_2.xml', ['<item id="3"><n>2.5</n><note>x</note></item>']);
  await cli(['load', 'stock_1.xml', '--infer']);
  expect(await cli(['load', 'stock_2.xml', '--infer'])).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('Widened item.n from integer to numeric.'),
  });
  expect(await shop.lines('select id, n, note from item')).toEqual(['3|2.5|x']);
});

test('rejects are written as XML that loads again once fixed, each under its own header', async () => {
  const columns = {
    id: { path: '@id', type: 'integer' },
    name: 'name',
    shelf: '../label',
    day: '/shop/day',
    colour: '@colour',
  };
  const { shop, cli } = await openWithCli({
    name: 'shop',
    records: '/shop/shelf/item',
    maxRejects: 3,
    encoding: 'latin1',
    tables: { item: { columns } },
  });
  const shelves = [
    [item(1), item('x2', '&who;'), item('x3', 'café')],
    [item(4), item('x5')],
  ];
  const body = shelves.map((items, index) => `<shelf><label>s${index}</label>\n${items.join('\n')}</shelf>`).join('');
  const doctype = '<!DOCTYPE shop [<!ENTITY who "A &amp; B"><!ATTLIST item colour CDATA "grey">]>';
  shop.write('a.xml', Buffer.from(`${doctype}<shop><day>Monday</day>${body}</shop>`, 'latin1'));
  expect((await cli(['load', 'a.xml', '--feed', 'shop.yaml'])).code).toBe(0);

  expect((await cli(['rejects'])).stdout).toContain(
    `a.xml, line 4: item.id: "x3" is not a whole number, as integer needs.\n  ${item('x3', 'café')}\n`,
  );
  expect(JSON.parse((await cli(['rejects', 'shop', '--json'])).stdout).map(({ line }) => line)).toEqual([3, 4, 6]);
  expect(await cli(['rejects', '--xml', 'a.xml'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('a.xml exists'),
  });
  await cli(['rejects', '--xml', 'fixed.xml']);
  shop.write('fixed.xml', readFileSync(join(shop.folder, 'fixed.xml'), 'utf8').replaceAll('id="x', 'id="'));
  expect((await cli(['load', 'fixed.xml', '--feed', 'shop.yaml'])).code).toBe(0);
  expect(await shop.lines('select * from item order by id')).toEqual([
    '1|item 1|s0|Monday|grey',
    '2|A & B|s0|Monday|grey',
    '3|café|s0|Monday|grey',
    '4|item 4|s1|Monday|grey',
    '5|item x5|s1|Monday|grey',
  ]);
});

test("doctor lists what depends on a feed's tables, and the rights that a role lacks", async () => {
  const { shop, cli } = await openWithCli();
  await shop.load('a.xml', [item(1, 'pen', 'a')]);
  await shop.run('create view cheap as select * from item');
  expect(await cli(['doctor'])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(
      /ok +rights.*\nok +public\.item: These depend on it: view cheap\.\nok +public\.tag: Nothing/,
    ),
  });
  await shop.run(
    `do $$ begin execute format('alter database %I set default_transaction_read_only = on', current_database()); end $$`,
  );
  expect(await cli(['doctor'])).toMatchObject({
    code: 1,
    stdout: expect.stringContaining('FAILED  rights: The connection is read-only'),
  });
});

test('rollback and sql', async () => {
  const { shop, cli } = await openWithCli(shopFeed());
  expect(await cli(['rollback', 'shop'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('Nothing has been loaded'),
  });
  for (const name of ['two\nlines', 'new']) await shop.load('a.xml', [item(1, name)]);
  expect(await cli(['rollback', 'shop'])).toMatchObject({
    code: 0,
    stdout: expect.stringContaining('Rolled shop back to a.xml'),
  });
  expect((await cli(['sql', 'select * from item'])).stdout).toBe('id  name\n 1  two\\u000alines\n');
  expect(JSON.parse((await cli(['sql', '--json', "select id, date '2020-01-02' as day from item"])).stdout)).toEqual([
    { id: 1, day: '2020-01-02' },
  ]);
  expect((await cli(['sql', 'copy (select id from item) to stdout'])).stdout).toBe('1\n');
  expect(await cli(['sql', 'copy item from stdin'])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('Use psql'),
  });
  expect(await cli(['sql', 'select nothing'])).toMatchObject({
    code: 1,
    stderr: 'Error: PostgreSQL says: column "nothing" does not exist.\n',
  });
});

test('a flag beats the environment, which beats the config file', async () => {
  const shop = await openShop();
  const named = (name) => `${shop.url}?application_name=${name}`;
  writeFileSync(join(shop.folder, 'xmlsluice.config.yaml'), `db: ${named('config')}`);
  const winner = async (flags, env) =>
    (await runCli(['sql', 'show application_name', ...flags], { cwd: shop.folder, env })).stdout.split('\n')[1];
  expect(await winner([], {})).toBe('config');
  expect(await winner([], { DATABASE_URL: named('environment') })).toBe('environment');
  expect(await winner(['--db', named('flag')], { DATABASE_URL: named('environment') })).toBe('flag');
});
