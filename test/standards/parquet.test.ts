import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import { expect, test } from 'vitest';
import { runCli } from '../support/cli.ts';
import { folderWith } from '../support/files.ts';
import { numbered, openShop, shopFeed } from '../support/shop.ts';

/** Each type, a value in the file, and the type and the text that DuckDB must read. */
const CASES = [
  ['text', 'é', 'VARCHAR', 'é'],
  ['smallint', '-7', 'SMALLINT', '-7'],
  ['integer', '2147483647', 'INTEGER', '2147483647'],
  ['bigint', '9007199254740993', 'BIGINT', '9007199254740993'],
  ['numeric(38,25)', '-0.1234567890123456789012345', 'DECIMAL(38,25)', '-0.1234567890123456789012345'],
  ['numeric', `${'9'.repeat(40)}.5`, 'VARCHAR', `${'9'.repeat(40)}.5`],
  ['double precision', '1.5', 'DOUBLE', '1.5'],
  ['boolean', 'no', 'BOOLEAN', 'false'],
  ['date', '0099-12-31', 'DATE', '0099-12-31'],
  ['time', '23:59:58.000001', 'TIME', '23:59:58.000001'],
  ['timestamp', '1969-12-31T23:59:59.5', 'TIMESTAMP', '1969-12-31 23:59:59.5'],
  ['timestamptz', '2026-01-01T01:00:00+01:00', 'TIMESTAMP WITH TIME ZONE', '2026-01-01 00:00:00+00'],
  ['uuid', '123e4567-e89b-12d3-a456-426614174000', 'UUID', '123e4567-e89b-12d3-a456-426614174000'],
  ['bytea', 'QUI=', 'BLOB', 'AB'],
  ['jsonb', '{"a": 1.10}', 'VARCHAR', '{"a": 1.10}'],
  ['numeric[]', '1.5', 'DECIMAL(38,18)[]', '[1.500000000000000000]'],
  ['numeric(5,2)[]', '-1.5', 'DECIMAL(5,2)[]', '[-1.50]'],
  ['numeric(12)', '-999999999999', 'DECIMAL(12,0)', '-999999999999'],
  ['numeric(40,1)', '2', 'VARCHAR', '2.0'],
  ['numeric', `0.${'1'.repeat(19)}`, 'VARCHAR', `0.${'1'.repeat(19)}`],
  ['numeric', `-${'9'.repeat(20)}.5${'0'.repeat(30)}`, 'DECIMAL(38,18)', `-${'9'.repeat(20)}.5${'0'.repeat(17)}`],
  ['date[]', '2026-02-03', 'DATE[]', '[2026-02-03]'],
];
const feed = JSON.stringify({
  name: 'all',
  records: '/r/i',
  tables: {
    all: { columns: Object.fromEntries(CASES.map(([type], index) => [`c${index}`, { path: `c${index}`, type }])) },
    'a/b': { rows: 'c0', columns: { v: '.' } },
  },
});
const xml = `<r><i>${CASES.map(([, value], index) => `<c${index}>${value}</c${index}>`).join('')}</i><i/></r>`;
const exportTo = (cwd, file, format) =>
  runCli(['export', file, '--feed', 'feed.yaml', '--format', format, '--out', 'out'], { cwd });

async function openDuckDb() {
  const duck = await (await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })).connect();
  await duck.run("set timezone = 'UTC'");
  return async (query) => (await duck.runAndReadAll(query)).getRows();
}

test('DuckDB reads back every type and value', async () => {
  const cwd = folderWith({ 'feed.yaml': feed, 'a.xml': xml });
  expect(await exportTo(cwd, 'a.xml', 'parquet')).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('all.c5 is written as text'),
  });
  expect(readdirSync(join(cwd, 'out'))).toEqual(['a%2fb.parquet', 'all.parquet']);
  const query = await openDuckDb();
  const read = (list) => query(`select ${list} from '${join(cwd, 'out/all.parquet')}'`);
  expect((await read('typeof(columns(*))'))[0]).toEqual(CASES.map(([, , type]) => type));
  expect(await read('columns(*)::varchar')).toEqual([
    CASES.map(([, , , text]) => text),
    CASES.map(([type]) => (type.endsWith('[]') ? '[]' : null)),
  ]);
});

test("two nights' files are read together with no rounding, and numbered columns keep their place", async () => {
  const cwd = folderWith({
    'feed.yaml': `{ name: f, records: /r/i, tables: { t: { columns: {
      plain: { path: ., type: numeric }, 2024: { path: ., type: "numeric(12,3)" }, 2023: . } } } }`,
    'a.xml': '<r><i>1.5</i></r>',
    'b.xml': '<r><i>0.125</i></r>',
  });
  for (const night of ['a', 'b'])
    await runCli(['export', `${night}.xml`, '--feed', 'feed.yaml', '--format', 'parquet', '--out', night], { cwd });
  const query = await openDuckDb();
  expect(await query(`select columns(*)::varchar from '${cwd}/*/t.parquet' order by plain`)).toEqual([
    ['0.125000000000000000', '0.125', '0.125'],
    ['1.500000000000000000', '1.500', '1.5'],
  ]);
});

test('a failed export leaves the files of the last one, and nothing else', async () => {
  const cwd = folderWith({ 'feed.yaml': feed, 'a.xml': xml, 'cut.xml': xml.slice(0, -4) });
  await exportTo(cwd, 'a.xml', 'csv');
  for (const format of ['csv', 'parquet']) expect((await exportTo(cwd, 'cut.xml', format)).code).toBe(1);
  expect(readdirSync(join(cwd, 'out'))).toEqual(['a%2fb.csv', 'all.csv']);
  expect(readFileSync(join(cwd, 'out/a%2fb.csv'), 'utf8')).toBe('v\né\n');
});

test('DuckDB reads a file of several row groups as PostgreSQL holds its load', async () => {
  const columns = {
    day: { path: '@day', type: 'date' },
    price: { path: '@price', type: 'numeric' },
    tags: { path: 'tag', type: 'text[]' },
  };
  const shop = await openShop(shopFeed({}, { columns }));
  const items = numbered(60_000, (id) => {
    const attributes = `id="${id}" day="20${10 + (id % 7)}-01-1${id % 9}"${id % 5 ? ` price="-${id % 50}.25"` : ''}`;
    return `<item ${attributes}><name>${'é'.repeat(id % 90)}</name>${`<tag>${id % 3}</tag>`.repeat(id % 4)}</item>`;
  });
  await shop.load('a.xml', items);
  await runCli(['export', 'a.xml', '--feed', 'shop.yaml', '--format', 'parquet', '--out', 'out'], { cwd: shop.folder });
  const digest = (table) => `
    select md5(string_agg(concat_ws('|', id, name, day, price::numeric(9,2), coalesce(array_to_string(tags, '+'), '')), ' ' order by id)) from ${table}`;
  const file = `'${join(shop.folder, 'out/item.parquet')}'`;
  const read = await openDuckDb();
  expect(await read(digest(file))).toEqual([await shop.lines(digest('item'))]);
  expect(await read(`select num_row_groups > 1 from parquet_file_metadata(${file})`)).toEqual([[true]]);
});
