import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { DuckDBInstance } from '@duckdb/node-api';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteBuffer } from '../../lib/byte-buffer.ts';
import { writeTableFiles } from '../../lib/export/table-files.ts';
import { ValueEncoder } from '../../lib/values/from-code.ts';
import { parseType, SCALAR_TYPES } from '../../lib/values/types.ts';
import { folderWith } from '../support/files.ts';

const duck = await (await DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' })).connect();
const query = async (text) => (await duck.runAndReadAll(text)).getRows();

/** Writes the rows to each of `tableCount` tables, whose columns are c0, c1 and so on. Returns the last file. */
async function written(types, rows, tableCount = 1) {
  const columns = types.map((type, index) => ({ name: `c${index}`, ...parseType(type) }));
  const encoders = columns.map((column) => new ValueEncoder(column));
  const tables = Array.from({ length: tableCount }, (_, index) => ({ name: `t${index}`, columns }));
  async function* chunks() {
    const out = new ByteBuffer();
    for (const row of rows) {
      out.int16(row.length);
      for (const [index, value] of row.entries())
        encoders[index][columns[index].isArray ? 'writeArray' : 'write'](value, out);
      if (out.length < 100_000) continue;
      yield tables.map(() => out.contents());
      out.length = 0;
    }
    yield tables.map(() => out.contents());
  }
  const { paths } = await writeTableFiles(folderWith({}), tables, chunks(), { format: 'parquet' });
  return `'${paths.at(-1)}'`;
}

const instant = fc
  .date({ min: new Date('0001-01-01Z'), max: new Date('9999-12-31Z'), noInvalidDate: true })
  .map((date) => date.toISOString());
const decimal = (precision, scale) =>
  fc
    .tuple(
      fc.constantFrom('', '-'),
      fc.stringMatching(new RegExp(`^[019]{1,${precision - scale}}\\.[019]{0,${scale}}$`)),
    )
    .map((parts) => parts.join(''));
const text = fc.string({ unit: fc.constantFrom('a', 'b', 'é', '\uffee', '😀', '\u{10ffff}'), maxLength: 20 });

/** For each type, DuckDB's name for it, and texts that both read alike. */
const VALUES = {
  text: ['varchar', text],
  xml: ['varchar', fc.nat().map((number) => `<a>${number}</a>`)],
  jsonb: ['varchar', text.map((value) => JSON.stringify([value]))],
  smallint: ['smallint', fc.integer({ min: -32768, max: 32767 }).map(String)],
  integer: ['integer', fc.integer().map(String)],
  bigint: ['bigint', fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String)],
  numeric: ['decimal(38,18)', decimal(38, 18)],
  'numeric(38)': ['decimal(38,0)', decimal(38, 0)],
  'numeric(38,37)': ['decimal(38,37)', decimal(38, 37)],
  'numeric(5,2)': ['decimal(5,2)', decimal(5, 2)],
  'double precision': ['double', fc.double().map(String)],
  boolean: ['boolean', fc.boolean().map(String)],
  date: ['date', instant.map((value) => value.slice(0, 10))],
  time: ['time', instant.map((value) => value.slice(11, -1))],
  timestamp: ['timestamp', instant.map((value) => value.slice(0, -1))],
  timestamptz: ['timestamptz', instant],
  uuid: ['uuid', fc.uuid()],
  bytea: ['blob', text],
};

test('the cases cover every type', () => expect(Object.keys(VALUES)).toEqual(expect.arrayContaining(SCALAR_TYPES)));

test.each(Object.keys(VALUES))('DuckDB reads %s and its arrays as it reads their text', async (type) => {
  const [duckType, anyValue] = VALUES[type];
  const stored = (value) =>
    type !== 'bytea' || value === null ? value : Array.isArray(value) ? value.map(stored) : Buffer.from(value);
  const cast = (value) => (type === 'bytea' ? `encode(${value})` : `${value}::${duckType}`);
  // One value makes runs, a few make a dictionary, and many make a plain page.
  for (const [seed, distinct] of [1, 5, 300, 3000].entries()) {
    const value = fc.option(fc.constantFrom(...fc.sample(anyValue, { seed, numRuns: distinct })));
    const row = fc.tuple(value, fc.option(fc.array(value, { maxLength: 4 })), fc.constantFrom(1, 1, 1, 1, 7, 8, 9));
    const rows = fc
      .sample(row, { seed, numRuns: 400 })
      .flatMap(([one, many, times]) => Array(distinct > 300 ? 1 : times).fill([one, many]));
    const file = await written([type, `${type}[]`], rows.map(stored));
    const json = join(folderWith({}), 'rows.json');
    writeFileSync(json, JSON.stringify(rows.map(([one, many]) => ({ one, many }))));
    const source = `(
      select ${cast('one')} c0, list_transform(many, lambda x: ${cast('x')}) c1
      from read_json('${json}', columns = {one: 'varchar', many: 'varchar[]'}))`;
    const all = (from) => query(`select typeof(c0), c0::varchar, c1::varchar from ${from}`);
    expect(await all(file)).toEqual(await all(source));
    // Wrong bounds would make DuckDB skip these.
    for (const bound of ['min', 'max']) {
      const [[literal]] = await query(`select ${bound}(c0)::varchar from ${source}`);
      const count = (from) => query(`select count(*) from ${from} where c0 = '${literal}'::${duckType}`);
      expect(await count(file)).toEqual(await count(source));
    }
  }
});

test('a row group states its bounds and NULLs, and has a dictionary where values repeat', async () => {
  const rows = Array.from({ length: 100 }, (_, index) => [
    index - 50,
    index % 2 ? 'x'.repeat(40) : null,
    `-${index % 3}.5`,
  ]);
  const file = await written(['integer', 'text', 'numeric(3,1)'], rows);
  expect(
    await query(
      `select encodings, stats_min_value, stats_max_value, max_is_exact is not false, stats_null_count::int from parquet_metadata(${file})`,
    ),
  ).toEqual([
    ['PLAIN', '-50', '49', true, 0],
    ['PLAIN, RLE_DICTIONARY', 'x'.repeat(16), `${'x'.repeat(15)}y`, false, 50],
    ['PLAIN, RLE_DICTIONARY', '-2.5', '-0.5', true, 0],
  ]);
});

test('a dictionary keeps the sign of zero, and NaN is not skipped', async () => {
  const values = ['0', '-0', 'NaN', '1'];
  const file = await written(
    ['double precision'],
    Array.from({ length: 40 }, (_, index) => [values[index % 4]]),
  );
  expect((await query(`select c0 from ${file} limit 4`)).flat()).toEqual([0, -0, Number.NaN, 1]);
  expect(await query(`select count(*)::int from ${file} where c0 > 5`)).toEqual([[10]]);
});

test.each([
  ['99999999999999999999.999999999999999999', 'DECIMAL(38,18)[]'],
  ['0.000000000000000001', 'DECIMAL(38,18)[]'],
  ['0.000000000000000000', 'DECIMAL(38,18)[]'],
  ['100000000000000000000', 'VARCHAR[]'],
  ['0.0000000000000000001', 'VARCHAR[]'],
  ['0.0000000000000000000001', 'VARCHAR[]'],
  ['NaN', 'VARCHAR[]'],
  ['-Infinity', 'VARCHAR[]'],
])('a plain numeric with %s is %s', async (value, type) => {
  const file = await written(['numeric[]'], [[['1', null]], [[null, value]]]);
  expect(await query(`select typeof(c0), c0[2]::varchar from ${file} offset 1`)).toEqual([[type, value]]);
});

test('a table may have no rows, or only NULLs', async () => {
  const types = Object.keys(VALUES).flatMap((type) => [type, `${type}[]`]);
  expect(await query(`from ${await written(types, [])}`)).toEqual([]);
  const nulls = types.map(() => null);
  expect(await query(`from ${await written(types, [nulls, nulls])}`)).toEqual([nulls, nulls]);
});

test.each([1, 9])('huge values and several row groups, in %i tables', async (tableCount) => {
  const many = Array.from({ length: 140_000 }, (_, index) => index % 66_000);
  const rows = [
    ['a', [1]],
    ['é'.repeat(2_500_000), many],
    ['b', []],
  ];
  const file = await written(['text', 'integer[]'], rows, tableCount);
  const read = await query(`select c0, array_to_string(c1, ',') from ${file}`);
  expect(read.map(([one, list]) => [one, list ?? ''])).toEqual(rows.map(([one, list]) => [one, list.join()]));
  expect(await query(`select num_row_groups::int from parquet_file_metadata(${file})`)).toEqual([[2]]);
});
