import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { rows } from '../../index.ts';
import { zip } from '../support/archives.ts';
import { item, openShop, shopFeed, shopXml } from '../support/shop.ts';

const FEED = shopFeed({}, { columns: { file: 'file-name()', entry: 'entry-name()' } });
const NAMES = 'select id, file, entry from item order by id';

test('several full files draw a warning, and --together makes one load of them', async () => {
  const shop = await openShop(FEED);
  shop.write('a.xml', [item(1)]);
  shop.write('b.zip', zip([{ name: 'in.xml', content: shopXml([item(2)]) }]));
  const call = ['load', 'a.xml', 'b.zip', '--feed', 'shop.yaml'];
  expect((await shop.cli(...call)).stderr).toContain('use --together');
  expect((await shop.cli(...call, '--together')).stdout).toContain('a.xml and 1 more file');
  expect(await shop.lines(NAMES)).toEqual(['1|a.xml|a.xml', '2|b.zip|b.zip/in.xml']);

  shop.write('change.xml', [item(3)]);
  expect(await shop.cli(...call, 'change.xml', '--together')).toMatchObject({
    code: 2,
    stderr: expect.stringContaining('differ in their mode'),
  });
});

test('a folder is one load, which is known again by its content', async () => {
  const shop = await openShop(FEED);
  const folder = join(shop.folder, 'day');
  mkdirSync(join(folder, 'more'), { recursive: true });
  shop.write('day/a.xml', [item(1)]);
  shop.write('day/a.xml.bak', [item(9)]);
  writeFileSync(join(folder, 'more/b.xml.gz'), gzipSync(shopXml([item(2)])));
  const call = ['load', 'day', '--feed', 'shop.yaml'];
  expect((await shop.cli(...call)).stderr).toContain('"a.xml.bak" (a backup copy)');
  expect(await shop.lines(NAMES)).toEqual(['1|a.xml|a.xml', '2|b.xml.gz|more/b.xml.gz']);
  expect((await shop.cli(...call)).stdout).toContain('Skipped');

  const warnings = [];
  for await (const _ of rows(folder, {
    feed: shop.feedFile,
    table: 'item',
    onWarning: (warning) => warnings.push(warning),
  }));
  expect(warnings[0]).toContain('a backup copy');
});

test('the rejects of several entries are written as one file that loads again', async () => {
  const tables = { t: { columns: { id: { path: '.', type: 'integer' } } } };
  const shop = await openShop({ name: 'shop', records: '/a', maxRejects: 2, tables });
  await shop.load(
    'all.zip',
    zip(['1', 'two', 'three'].map((text) => ({ name: `${text}.xml`, content: `<a>${text}</a>` }))),
  );
  const { stdout } = await shop.cli('rejects', '--xml');
  await shop.load('fixed.xml', stdout.replace('>two<', '>2<').replace('>three<', '>3<'));
  expect(await shop.lines('select id from t order by 1')).toEqual(['1', '2', '3']);
});

test('a long header is stored once for all its rejects, and each is shown with it', async () => {
  const tables = { t: { columns: { h: '../h', id: { path: '.', type: 'integer' } } } };
  const shop = await openShop({ name: 'shop', records: '/r/a', maxRejects: 3, tables });
  const context = `<r><h>${'h'.repeat(2000)}</h>`;
  await shop.load('a.xml', `${context}<a>1</a>${'<a>x</a>'.repeat(3)}</r>`);
  expect(await shop.lines('select count(context) from xmlsluice.rejects')).toEqual(['1']);
  expect(JSON.parse((await shop.cli('rejects', '--json')).stdout).map((reject) => reject.context)).toEqual(
    Array(3).fill(context),
  );
});
