import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { parseFeed } from '../../lib/feed/read.ts';
import { runCli } from '../support/cli.ts';
import { openShop } from '../support/shop.ts';

const YAML = `
name: shop
records: /shop/item
mode: { "change*": merge }
merge: { key: { name: "@n", 2024: "@b" } }
tables:
  item:
    columns: &columns { name: "@n", 2024: "@b", "2023": "@a" }
    key: [name, 2024]
  7: { columns: { <<: *columns, 1: "@a" }, indexes: [[1]] }`;

test('tables and columns that are named with digits keep their place', async () => {
  const shop = await openShop();
  writeFileSync(shop.feedFile, YAML);
  const { tables } = await shop.load('a.xml', ['<item n="x" a="3" b="4"/>']);
  expect(tables.map(({ name }) => name)).toEqual(['item', '7']);
  await shop.load('change.xml', ['<item n="x" a="5" b="4"/>']);
  expect(await shop.lines('select to_json(t)::text from "7" t')).toEqual([
    '{"name":"x","2024":"4","2023":"5","1":"5"}',
  ]);

  const exported = async (format) =>
    (
      await runCli(['export', 'a.xml', '--feed', 'shop.yaml', '--table', 'item', '--format', format], {
        cwd: shop.folder,
      })
    ).stdout;
  expect(await exported('csv')).toBe('name,2024,2023\nx,4,3\n');
  expect(await exported('jsonl')).toBe('{"name":"x","2024":"4","2023":"3"}\n');
});

test('to move such a column changes the fingerprint, so that a running load cannot mix two orders', () => {
  const moved = YAML.replace('2024: "@b", "2023": "@a"', '"2023": "@a", 2024: "@b"');
  expect(parseFeed(moved, 'feed.yaml').fingerprint).not.toBe(parseFeed(YAML, 'feed.yaml').fingerprint);
});
