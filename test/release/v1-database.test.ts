// What the first release stored in a database opens, and carries on.
import { spawnSync } from 'node:child_process';
import { chmodSync, chownSync, cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { findBinaries } from '../../lib/local/embedded/binaries.ts';
import { runCli } from '../support/cli.ts';
import { EMPTY } from '../support/database.ts';
import { item, openShop, shopXml } from '../support/shop.ts';
import { v1 } from './fixtures.ts';

async function openReleased() {
  const shop = await openShop(undefined, EMPTY);
  await v1.run('database.sql', shop.url);
  writeFileSync(shop.feedFile, v1.text('shop.yaml'));
  return shop;
}

test('status shows its loads', async () => {
  const { cli } = await openReleased();
  expect(JSON.parse((await cli('status', '--json')).stdout)).toMatchObject([
    { file: 'stock_b.xml', state: 'loading', records: 2 },
    { file: 'stock_bad.xml', state: 'rolled_back' },
    { file: 'stock_a.xml', state: 'published' },
    { file: 'shop_change_4.xml', state: 'waiting', mode: 'merge', serial: 4 },
    { file: 'shop_full_2.xml', state: 'published', loaded: 2, rejected: 1, tables: [{ rows: 2 }, { rows: 2 }] },
    { file: 'shop_full_1.xml', state: 'published' },
  ]);
});

test('its waiting update is applied in its turn', async () => {
  const shop = await openReleased();
  await shop.load('shop_change_3.xml', [item(5, 'clip', 'steel')]);
  expect(await shop.items()).toEqual(['1|quill', '5|clip']);
  expect(await shop.tags()).toEqual(['1|white', '5|steel']);
});

test('a rollback restores its previous partitions', async () => {
  const shop = await openReleased();
  expect((await shop.cli('rollback', 'shop')).stdout).toContain('back to shop_full_1.xml');
  expect(await shop.items()).toEqual(['1|pen', '2|ink']);
  expect(await shop.tags()).toEqual(['1|blue']);
});

test.each(['', 'replaceBy: sync'])('a full file replaces its rows, and can be rolled back. %s', async (key) => {
  const shop = await openReleased();
  writeFileSync(shop.feedFile, v1.text('shop.yaml') + key);
  expect((await shop.load('shop_full_2.xml', [item(7)])).state).toBe('skipped');
  const report = await shop.load('shop_full_5.xml', [item(1, 'biro'), item(8, 'glue', 'sticky')]);
  // A swap counts every row as added.
  expect(report).toMatchObject({ warnings: [], tables: [{ added: key ? 1 : 2 }, { added: 1 }] });
  expect(await shop.items()).toEqual(['1|biro', '8|glue']);
  expect(await shop.tags()).toEqual(['8|sticky']);
  await shop.cli('rollback', 'shop');
  expect(await shop.items()).toEqual(['1|biro', '3|pad']);
  expect(await shop.tags()).toEqual(['1|black', '3|wide']);
});

test('its rejects are written out with their DTD', async () => {
  const { cli } = await openReleased();
  const { stdout } = await cli('rejects', 'shop_full_2.xml', '--xml');
  expect(stdout).toContain('<!ENTITY maker "Acme">');
  expect(stdout).toContain('<item id="x9"><name>&maker; nib</name><tag>gold</tag></item>');
});

test('its rejects file adds to the live rows', async () => {
  const shop = await openReleased();
  await shop.load('shop_change_3.xml', [item(5, 'clip')]);
  const report = await shop.load('fixed.xml', v1.text('rejects.xml').replace('id="x9"', 'id="9"'));
  expect(report).toMatchObject({ state: 'published', mode: 'append' });
  expect(await shop.items()).toEqual(['1|quill', '5|clip', '9|Acme nib']);
});

test('its .xmlsluice folder starts, and takes the next file', async () => {
  const cwd = mkdtempSync(join(tmpdir(), 'xmlsluice-release-'));
  onTestFinished(() => rmSync(cwd, { recursive: true }));
  const [folder, data] = [join(cwd, '.xmlsluice'), join(cwd, '.xmlsluice/postgres')];
  for (const name of ['leases', 'locks', 'postgres']) mkdirSync(join(folder, name), { recursive: true });
  const { bin, account } = await findBinaries();
  chmodSync(cwd, 0o711);
  if (account) chownSync(data, account.uid, account.gid);
  const flags =
    '--username=postgres --auth=reject --encoding=UTF8 --locale=C --locale-provider=builtin --builtin-locale=C.UTF-8 --no-sync';
  expect(spawnSync(join(bin, 'initdb'), ['-D', data, ...flags.split(' ')], { ...account, cwd }).status).toBe(0);
  // Another major version cannot open the release's cluster.
  expect(readFileSync(join(data, 'PG_VERSION'), 'utf8')).toBe('17\n');
  writeFileSync(join(data, 'pg_hba.conf'), v1.text('embedded/pg_hba.conf'));
  cpSync(v1.path('embedded/version'), join(folder, 'version'));
  writeFileSync(join(folder, 'password'), 'unused\n');
  chmodSync(folder, 0o700);
  writeFileSync(join(cwd, 'shop_change_3.xml'), shopXml([item(5, 'clip')]));

  const cli = (...args) => runCli(args, { cwd });
  expect((await cli('sql', v1.text('database.sql'))).code).toBe(0);
  expect((await cli('load', 'shop_change_3.xml', '--feed', v1.path('shop.yaml'))).code).toBe(0);
  expect((await cli('sql', 'select name from item order by id')).stdout).toBe('name\nquill\nclip\n');
});
