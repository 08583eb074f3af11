import { expect, test } from 'vitest';
import { readRows } from '../support/rows.ts';
import { infer } from './inferred.ts';

const MINE = `# My feed
name: shop
records: //line
ignore: ["**/secret"]
tables:
  sale: # one for each line
    columns:
      total: { path: amount, type: integer } # in pence
      paid: { path: paid, type: boolean }
      on: { path: day, type: date, format: dd.MM.yyyy }
      what: event
`;

test('a feed that fits is returned as it is', async () => {
  const xml = '<l><line><amount>4</amount><paid>Y</paid><day>07.01.2026</day><secret>s</secret></line></l>';
  expect(await infer(xml, { from: MINE })).toMatchObject({ yaml: MINE, notes: [] });
});

test('types widen, values that repeat and new ones get a place, and the comments stay', async () => {
  const xml =
    '<l><line><amount>4.50</amount><day>soon</day><event>c</event><event>d</event><gift>bow</gift></line><sum>9</sum></l>';
  const { yaml, notes, tables } = await infer(xml, { from: MINE });
  for (const comment of ['# My feed', '# one for each line', '# in pence']) expect(yaml).toContain(comment);
  expect(notes).toEqual([
    'Widened sale.total from integer to numeric.',
    'Widened sale.on from date to text.',
    'sale.what now repeats, so that column holds only the first.',
    'Added to sale: record_number, gift.',
    'Added the table sale_event.',
    'Added the table l.',
  ]);
  expect(tables).toEqual({
    sale: [{ total: '4.50', paid: null, on: 'soon', what: 'c', record_number: 1n, gift: 'bow' }],
    sale_event: [
      { record_number: 1n, position: 1, event: 'c' },
      { record_number: 1n, position: 2, event: 'd' },
    ],
    l: [{ sum: 9 }],
  });
});

test("a header that moves behind the records goes to its container's table", async () => {
  const first = await infer('<l><day>a</day><r n="1"/><r n="2"/></l>');
  const { tables } = await infer('<l><r n="3"/><r n="4"/><day>b</day></l>', { from: first.yaml });
  expect(tables).toMatchObject({ r: [{ n: 3 }, { n: 4 }], l: [{ day: 'b' }] });
});

test('a text column keeps a superscript that comes later, and does not run later fields together', async () => {
  const first = await infer('<l><r><t>a</t><by>Bo</by></r><r><t><em>b</em></t><by/></r></l>');
  const xml = '<l><r><t>10<sup>3</sup></t><by><first>A</first><last>B</last></by></r><r><t>c</t><by>Cy</by></r></l>';
  expect(first.tables.r.map(({ t }) => t)).toEqual(['a', 'b']);
  expect((await infer(xml, { from: first.yaml })).tables.r).toEqual([
    { t: '10<sup>3</sup>', by: null, by_first: 'A', by_last: 'B' },
    { t: 'c', by: 'Cy', by_first: null, by_last: null },
  ]);
});

test('a named field does not lose a superscript that comes later', async () => {
  const file = (dose) => `<l>${`<r><f name="dose">${dose}</f><f name="n">1</f></r>`.repeat(2)}</l>`;
  const first = await infer(file('5'));
  const { tables, yaml } = await infer(file('10<sup>3</sup>'), { from: first.yaml });
  expect(tables.r[0]).toMatchObject({ dose: null, n: 1 });
  expect(tables.r_f[0]).toMatchObject({ name: 'dose', f: '10<sup>3</sup>' });
  expect((await infer(file('10<sup>3</sup>'), { from: yaml })).yaml).toBe(yaml);
});

test('an empty element beside the records keeps its attributes when it repeats', async () => {
  const first = await infer('<l><r n="1"/><r n="2"/><alias to="a"/></l>');
  const { tables } = await infer('<l><r n="1"/><r n="2"/><alias to="b"/><alias to="c"/></l>', { from: first.yaml });
  expect(tables.l).toMatchObject([{ alias_to: 'b', alias: ['<alias to="b"/>', '<alias to="c"/>'] }]);
});

test('an empty element that lacks its attribute today gets no warning, but one with unread text does', async () => {
  const { feed } = await infer('<l><r><o at="x"/></r><r/></l>');
  expect((await readRows('<l><r><o/></r></l>', feed)).warnings).toEqual([]);
  expect((await readRows('<l><r><o>new</o></r></l>', feed)).warnings).toEqual([expect.stringContaining('/l/r/o')]);
});

test('a list that is empty today, and a field that is absent, get no warning', async () => {
  const first = await infer('<l><r><n>1</n><o>x</o><tags><tag>a</tag><tag>b</tag></tags></r><r/></l>');
  const next = await infer('<l><r><n>2</n><tags>\n</tags></r><r/></l>', { from: first.yaml });
  expect(next).toMatchObject({ yaml: first.yaml, warnings: [] });
});

test('many lists keep their tables, and an empty container keeps its header', async () => {
  const lists = Array.from({ length: 20 }, (_, n) => `<k${n}s><k${n} a="1"/><k${n} a="2"/></k${n}s>`).join('');
  const book = (name, lines) => `<book><name>${name}</name>${'<line n="1"/>'.repeat(lines)}</book>`;
  const first = await infer(`<l>${lists}${book('A', 9)}</l>`);
  const { tables } = await infer(`<l>${lists}${book('B', 1)}${book('C', 0)}</l>`, { from: first.yaml });
  expect(Object.keys(tables)).toEqual([...Object.keys(first.tables), 'book']);
  expect(tables.book).toMatchObject([
    { book_number: 1n, name: 'B' },
    { book_number: 2n, name: 'C' },
  ]);
  expect(tables.line).toMatchObject([{ book_number: 1n, book_name: 'B' }]);
});
