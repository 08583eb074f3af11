import { expect, test } from 'vitest';
import { infer } from './inferred.ts';

test('repeats become child tables, and names become snake_case', async () => {
  const { feed, tables, warnings } = await infer(`<Export><Header><Made>now</Made></Header><Orders>
    <Order ID="7"><ShipTo><PostCode>0042</PostCode></ShipTo><Line no="1"><SKUCode>a</SKUCode></Line><Line no="2"><SKUCode>b</SKUCode></Line></Order>
    <Order ID="8"><Total currency="EUR">1.50</Total></Order></Orders></Export>`);
  expect(feed).toMatchObject({
    name: 'prices',
    files: ['prices_*.xml'],
    records: '/Export/Header | /Export/Orders/Order',
  });
  expect(tables).toEqual({
    header: [{ made: 'now', export_number: 1n }],
    order: [
      { record_number: 2n, id: 7, ship_to_post_code: '0042', total_currency: null, total: null, export_number: 1n },
      { record_number: 3n, id: 8, ship_to_post_code: null, total_currency: 'EUR', total: '1.50', export_number: 1n },
    ],
    order_line: [
      { record_number: 2n, order_id: 7, position: 1, no: 1, sku_code: 'a' },
      { record_number: 2n, order_id: 7, position: 2, no: 2, sku_code: 'b' },
    ],
  });
  expect(warnings).toEqual([]);
});

test.each([
  [['42', '-7', ''], 'integer'],
  [['1', '3000000000'], 'bigint'],
  [['1', '2.50'], 'numeric'],
  [['true', 'false'], 'boolean'],
  [['2024-02-29', '1999-01-01'], 'date'],
  [['2024-02-29T10:00:00', '2024-02-29 10:00'], 'timestamp'],
  [['2024-02-29T10:00:00Z', '2024-02-29T10:00:00.5+01:00'], 'timestamptz'],
  [['2024-02-29 10:00:00 +0100', '2024-02-29 11:00:00 -0500'], 'timestamptz'],
  [['Thu, 29 Feb 2024 10:00:00 GMT', 'Fri, 1 Mar 2024 10:00:00 +0100'], 'timestamptz'],
  [['10:00:00', '23:59:59'], 'time'],
  ...[
    ['42', '0042'],
    ['1', '+44'],
    ['1', '1e5'],
    ['1', '1,5'],
    ['1', '12345678901234567890'],
    ['Y', 'N'],
    ['2023-02-29', '2024-02-29'],
    ['01/02/2024', '02/02/2024'],
    ['2024-02-29T10:00:00Z', '2024-02-29T10:00:00'],
    ['2024-02-29T10:00:00.1234567', '2024-02-29T10:00:00'],
    ['', ''],
  ].map((values) => [values, 'text']),
])('self-closing records with %j get %s', async (values, type) => {
  const { feed, counts } = await infer(`<list>${values.map((value) => `<row v="${value}"/>`).join('')}</list>`);
  expect(feed.tables).toMatchObject([{ name: 'list', columns: [{ name: 'v', path: '@v', type }] }]);
  expect(counts.loaded).toBe(values.length);
});

test('a value and a kind of record that come after the sample still count', async () => {
  const { feed, counts } = await infer(
    `<a>${`<n v="1" pad="${'x'.repeat(1000)}"/>`.repeat(9000)}<n v="007"/><w id="1"/></a>`,
  );
  expect(feed.tables.map(({ name, columns }) => [name, columns[0].type])).toEqual([
    ['n', 'text'],
    ['w', 'integer'],
  ]);
  expect(counts.loaded).toBe(9002);
});

test.each([
  ['one record', '<catalog><book id="1"><title>t</title></book></catalog>', '/catalog/book'],
  [
    'one record with a repeat',
    '<catalog><book id="1"><title>t</title><by>a</by><by>b</by></book></catalog>',
    '/catalog/book',
  ],
  ['a lone document', '<invoice><number>1</number><total>2</total></invoice>', '/invoice'],
  ['a list of values', '<names><name>a</name><name>b</name></names>', '/names/name'],
  [
    'a channel',
    '<rss version="2.0"><channel><title>t</title><item><title>a</title></item><item><title>b</title></item></channel></rss>',
    '/rss/channel/item',
  ],
  [
    'two lists',
    '<db><people><p id="1"/><p id="2"/></people><pets><q id="1"/><q id="2"/></pets></db>',
    '/db/people/p | /db/pets/q',
  ],
  [
    'an envelope',
    '<s:Envelope xmlns:s="urn:s"><s:Body><m:List xmlns:m="urn:m"><m:i n="1"/><m:i n="2"/></m:List></s:Body></s:Envelope>',
    '/Envelope/Body/m:List/i',
  ],
])('the records of %s', async (_, xml, records) => {
  const { feed, counts } = await infer(xml);
  expect(feed.records).toBe(records);
  expect(counts.loaded).toBeGreaterThan(0);
});

test('awkward names, foreign namespaces and mixed content all load', async () => {
  const long = 'VeryLongName'.repeat(8);
  const record = `<r xmlns:a="urn:a" xmin="1" name="x" xml:lang="en"><Name>y</Name><link>1st</link><a:link>2nd</a:link><null>n</null>
    <Größe>g</Größe><${long}A>a</${long}A><${long}B>b</${long}B><p>some <i>styled</i> text</p></r>`;
  const { tables, warnings } = await infer(`<all>${record}${record}</all>`, { name: 'odd [1].xml' });
  expect(Object.values(tables.r[0])).toEqual([1, 'x', 'en', 'y', '1st', '2nd', 'n', 'g', 'a', 'b', 'some styled text']);
  expect(Object.keys(tables.r[0]).slice(0, 8)).toEqual([
    'xmin_2',
    'name',
    'lang',
    'name_2',
    'link',
    'link_2',
    'null',
    'größe',
  ]);
  expect(warnings).toEqual([]);
});

test('what is too deep for columns is kept as xml', async () => {
  const nested = (depth) => `${'<d>'.repeat(depth)}v${'</d>'.repeat(depth)}`;
  const { tables } = await infer(`<all><r id="1">${nested(15)}</r><r id="2"/></all>`);
  expect(tables.r.map(Object.values)).toEqual([
    [1, nested(6)],
    [2, null],
  ]);
});

test('unreadable records are allowed for and pointed out, and a truncated file is an error', async () => {
  const { yaml, counts } = await infer('<a>\n<r>1</r>\n<r x=y/>\n<r>3</r></a>');
  expect(yaml).toMatch(/maxRejects: 1 # .* prices_2026-01-31\.xml, line 3: Not well-formed/);
  expect(counts).toMatchObject({ loaded: 2, rejected: 1 });
  await expect(infer('<a>\n<r>1</r><r>2</r>\n<r>3')).rejects.toThrow(/line 3: .*truncated/);
});

test('a grandchild can be joined to its own parent', async () => {
  const { tables } = await infer('<r><o><l><t>a</t><t>b</t></l><x/><l><ts><t>c</t><t>d</t></ts></l></o><o/></r>');
  expect(tables.o_l.map(({ position }) => position)).toEqual([1, 2]);
  expect([...tables.o_l_t, ...tables.o_l_ts_t].map(({ l_position, t }) => `${l_position}${t}`)).toEqual([
    '1a',
    '1b',
    '2c',
    '2d',
  ]);
});

test("ancestors' attributes, and the headers beside the records, become columns", async () => {
  const { tables } = await infer(
    '<all v="1"><day on="2026-01-02"><by><bank>ECB</bank></by><rate c="USD"/><rate c="JPY"/></day></all>',
  );
  expect(tables.rate).toEqual(['USD', 'JPY'].map((c) => ({ c, day_on: '2026-01-02', all_v: 1, day_by_bank: 'ECB' })));
});

test('a second list is found when it has one record, or starts after the sample', async () => {
  const people = (count) => `<people>${`<p id="1" pad="${'x'.repeat(1000)}"/>`.repeat(count)}</people>`;
  for (const count of [2, 9000]) {
    const { feed } = await infer(`<list>${people(count)}<firms><f id="2"/></firms></list>`);
    expect(feed.records).toBe('/list/people/p | /list/firms/f');
  }
});
