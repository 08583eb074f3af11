import { expect, test } from 'vitest';
import { cut, mapBatches } from '../support/cut.ts';
import { failureOf, readColumn, valuesOf } from '../support/read.ts';
import { feedOf } from '../support/rows.ts';

const MANY = { documents: 'many' };
const declaration = (encoding = 'UTF-8') => `<?xml version="1.0" encoding="${encoding}"?>\n`;

test('each document has its own prolog and headers, wherever the file is cut', async () => {
  const xml = Buffer.from(
    `${declaration()}<!DOCTYPE r [<!ENTITY e "1">]><r><h>x</h><a>&e;</a></r><!-- end -->\n` +
      `\ufeff${declaration('utf8')}<!DOCTYPE r [<!ENTITY e "2">]><r><a>&e;</a></r><r><h>y</h><a>3</a></r>\n`,
  );
  const feed = feedOf({ ...MANY, records: '/r/a', tables: { t: { columns: { v: '.', h: '/r/h' } } } });
  for (let at = 1; at < xml.length; at++) {
    const sizes = [xml.length, at];
    const { batches, failure } = cut(xml, feed, { nextSize: () => sizes.pop() });
    expect([failure, (await mapBatches(batches, feed)).tables.t]).toEqual([
      undefined,
      [
        { v: '1', h: 'x' },
        { v: '2', h: null },
        { v: '3', h: 'y' },
      ],
    ]);
  }
});

test('elements with no root are records, and keep their lines', async () => {
  const { tables, rejects } = await readColumn('<a>1</a>\r\n<b/><a>&</a><a>3</a>', { ...MANY, records: '/a' });
  expect([tables.t, rejects]).toMatchObject([[{ v: '1' }, { v: '3' }], [{ line: 2, record: 2 }]]);
});

test("one document's entities do not reach the next", async () => {
  const { rejects } = await readColumn('<!DOCTYPE a [<!ENTITY e "1">]><a>&e;</a><a>&e;</a>', {
    ...MANY,
    records: '/a',
  });
  expect(rejects).toMatchObject([{ record: 2 }]);
});

test.each([
  ['a last document with no root', `<r><a/></r>${declaration()}`, /ends before its root/],
  ['text between documents', '<r><a/></r>ok<r/>', /text before the root/],
  [
    'another encoding',
    `<r><a/></r>${declaration('ISO-8859-1')}<r/>`,
    /declares "ISO-8859-1", and the first one "UTF-8"/,
  ],
])('%s fails the load', async (_, xml, message) => {
  expect(await failureOf(xml, MANY)).toMatch(message);
});

test.each([`${declaration()}<r/>`, '<!DOCTYPE r><r/>', '<r/>'])(
  'without the key, %j after a root names it',
  async (more) => {
    expect(await failureOf(`<r><a/></r>${more}`)).toContain('`documents: many`');
  },
);

test('a file that is one document has a name, but no entry', async () => {
  expect(await valuesOf('<r><a/></r>', { column: 'file-name()', name: 'a.xml' })).toEqual(['a.xml']);
  expect(await valuesOf('<r><a/></r>', { column: 'entry-name()' })).toEqual([null]);
});
