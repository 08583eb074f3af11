import { expect, test } from 'vitest';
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
