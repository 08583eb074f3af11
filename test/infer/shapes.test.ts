import { expect, test } from 'vitest';
import { zip } from '../support/archives.ts';
import { infer } from './inferred.ts';

test("a plist's keys become columns", async () => {
  const { tables } = await infer(`<plist><array>
    <dict><key>Track Name</key><string>One</string><key>Year</key><integer>1999</integer><key>Loved</key><true/></dict>
    <dict><key>Track Name</key><string>Two</string><key>Loved</key><false/></dict></array></plist>`);
  expect(tables).toEqual({
    dict: [
      { track_name: 'One', year: 1999, loved: 'true' },
      { track_name: 'Two', year: null, loved: 'false' },
    ],
  });
});

test("a plist's array of dictionaries becomes a table, which has its key", async () => {
  const dict = (size) => `<dict><key>Size</key><integer>${size}</integer></dict>`;
  const first = await infer('<plist><dict><key>Name</key><string>a</string><key>Icons</key><array/></dict></plist>');
  const xml = `<plist><dict><key>Name</key><string>b</string><key>Parts</key><array>${dict(1)}${dict(2)}</array></dict></plist>`;
  const { tables } = await infer(xml, { from: first.yaml });
  expect(tables.dict_array).toMatchObject([{ position: 1, key: 'Parts' }]);
  expect(tables.dict_array_dict).toMatchObject([1, 2].map((size) => ({ array_position: 1, size })));
});

test('a name beside an id is data', async () => {
  const record = '<r><part id="1" name="nut"/><part id="2" name="bolt"/></r>';
  expect((await infer(`<l>${record}${record}</l>`)).tables.r_part).toHaveLength(4);
});

test('a file with too many namespaces is refused', async () => {
  const records = Array.from({ length: 5001 }, (_, n) => `<r><p:a xmlns:p="urn:${n}"/></r>`);
  await expect(infer(`<l>${records.join('')}</l>`)).rejects.toThrow(/more than 5,000 namespaces/);
});

test.each([
  ['<ital>Mus</ital>', 'x', 'Mus'],
  ['<hi rend="i">Mus</hi>', 'x', '<t><hi rend="i">Mus</hi></t>'],
  ['<i>x</i><sup>2</sup>', '<i>y</i>', '<i>x</i><sup>2</sup>'],
])('a title that is all markup stays in its column: %s', async (title, other, expected) => {
  const { tables } = await infer(`<l><r><t>${title}</t></r><r><t>${other}</t></r></l>`);
  expect(tables.r[0]).toEqual({ t: expected });
});

test('named fields become columns, unless the names are data', async () => {
  const rows = (name) =>
    [1, 2, 3].map((n) => `<r><f name="${name(n)}">${n}</f><f name="b${name(n)}">x</f></r>`).join('');
  expect((await infer(`<all>${rows(() => 'a')}</all>`)).tables.r[2]).toEqual({ a: 3, ba: 'x' });
  expect((await infer(`<all>${rows((n) => `a${n}`)}</all>`)).tables.r_f).toHaveLength(6);
});

test('many names of one shape are one table, which takes new names tomorrow', async () => {
  const report = (from) => {
    const facts = Array.from(
      { length: 60 },
      (_, n) => `<f${from + n} at="a">1</f${from + n}><f${from + n} at="b">2</f${from + n}>`,
    );
    return `<report>${facts.join('')}<unit id="u"/></report>`;
  };
  const { yaml, tables } = await infer(report(0));
  expect(Object.keys(tables).sort()).toEqual(['report_item', 'unit']);
  expect(tables.report_item[3]).toEqual({ name: 'f1', at: 'b', value: 2, report_number: 1n });
  const next = await infer(report(100), { from: yaml });
  expect([next.notes, next.tables.report_item.length]).toEqual([[], 120]);
});

test('a stray character is kept, and does not make a record prose', async () => {
  const { tables } = await infer("<all><r><a>x</a><b>1</b></r><r><a>y</a>'<b>2</b></r></all>");
  expect(tables.r[1]).toEqual({ a: 'y', b: 2, text: ["'"] });
});

test('an invoice is one record, however many lines it has', async () => {
  const parts = ['seller', 'buyer', 'total'].map((name) => `<${name}><v>${name}</v></${name}>`).join('');
  const { feed } = await infer(
    `<invoice><no>1</no><on>x</on><due>y</due>${parts}${'<line><n>1</n></line>'.repeat(500)}</invoice>`,
  );
  expect([feed.records, feed.tables.map(({ name }) => name)]).toEqual(['/invoice', ['invoice', 'invoice_line']]);
});

test('codes are text, and a number column rejects a leading zero', async () => {
  const { feed } = await infer(
    '<all><r zip="12345" x="4006381333931" n="7"/><r zip="54321" x="5901234123457" n="8"/></all>',
  );
  expect(feed.tables[0].columns).toMatchObject([
    { type: 'text' },
    { type: 'text' },
    { type: 'integer', leadingZeros: 'reject' },
  ]);
});

test('a unique identifier is suggested as the key, and a repeated one is not', async () => {
  expect((await infer('<all><r id="a"/><r id="b"/></all>')).yaml).toContain('# key: [id]');
  expect((await infer('<all><r id="a"/><r id="b"/><r id="a"/></all>')).yaml).not.toContain('# key:');
});

test.each([
  ['documents', '<?xml version="1.0"?><r><t>a</t></r>\n<?xml version="1.0"?><r><t>é</t></r>', 'many', 'é'],
  ['repair', '<all><r><t>a</t></r><r><t>&eacute; & b</t></r></all>', ['ampersands', 'entities'], 'é & b'],
  ['encoding', Buffer.from('<all><r><t>a</t></r><r><t>caf\xe9</t></r></all>', 'latin1'), 'auto', 'café'],
  ['encoding', '<?xml version="1.0" encoding="ISO-8859-1"?><all><r><t>a</t></r><r><t>é</t></r></all>', 'auto', 'é'],
  ['repair', Buffer.from('<all><r><t>\xc3\xa9</t></r><r><t>\xe9</t></r></all>', 'latin1'), ['bytes'], '\ufffd'],
  ['namespaces', '<all><r><t>a</t></r><r><t x:y="">b</t></r></all>', { x: 'x' }, 'b'],
])('it sets %s when the file needs it', async (key, xml, value, text) => {
  const { feed, tables } = await infer(xml);
  expect([feed[key], tables.r[1].t]).toEqual([value, text]);
});

test('in an archive of one document for each record, the roots are the records', async () => {
  const study = (id, sites) => `<study><id>${id}</id>${'<site><n>a</n></site>'.repeat(sites)}</study>`;
  const { feed, tables } = await infer(
    zip([
      { name: 'a.xml', content: study(1, 2) },
      { name: 'b.xml', content: study(2, 5000) },
      { name: 'notes.txt', content: 'hello' },
    ]),
  );
  expect([feed.records, feed.entries, tables.study.length]).toEqual(['/study', '*.xml', 2]);
});

test('--records names the records, and what is beside them is kept', async () => {
  const xml = '<a><b n="1"><c>x</c><c>y</c></b><b n="2"><c>z</c></b><end>e</end></a>';
  const { tables } = await infer(xml, { records: '//c' });
  expect(tables).toEqual({
    c: [
      { c: 'x', b_n: 1, b_number: 1n, a_number: 1n },
      { c: 'y', b_n: 1, b_number: 1n, a_number: 1n },
      { c: 'z', b_n: 2, b_number: 2n, a_number: 1n },
    ],
    a: [{ a_number: 1n, end: 'e' }],
  });
  await expect(infer(xml, { records: '/a/d' })).rejects.toThrow(/--records \/a\/d matches nothing/);
});

test('nesting beyond the limit is refused', async () => {
  await expect(infer(`${'<a>'.repeat(100_000)}x${'</a>'.repeat(100_000)}`)).rejects.toThrow(/limits\.depth/);
  await expect(infer('<a>'.repeat(100_000))).rejects.toThrow(/never ends.*limits\.depth/);
});

test('it says what it repairs', async () => {
  const { notes } = await infer('<all><r>a & b</r><r>c</r></all>');
  expect(notes).toEqual(['Set repair: [ampersands] # the file has 1 bare ampersand']);
});
