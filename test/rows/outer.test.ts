import { expect, test } from 'vitest';
import { feedOf, readRows } from '../support/rows.ts';

const LEDGER = `<audit>
  <journal no="A"><line>1</line><line>2</line><total>3</total></journal>
  <journal no="B"/>
  <journal no="C"><total>4</total><line>4</line></journal>
</audit>`;
const id = (path) => ({ path: `outer-id(${path})`, type: 'integer' });
const ledger = (columns = { id: id('.'), no: '@no', total: 'total' }) =>
  feedOf({
    records: '/audit/journal/line',
    tables: {
      line: { columns: { journal: id('..'), audit: id('../..'), amount: '.' } },
      journal: { rows: '/audit/journal', outer: true, columns },
    },
  });

test.each([1, 1000])(
  'an outer table has each element around the records, in batches of %i bytes',
  async (batchSize) => {
    const { tables, warnings } = await readRows(LEDGER, ledger(), { batchSize });
    expect(tables).toEqual({
      line: [
        { journal: 1, audit: 1, amount: '1' },
        { journal: 1, audit: 1, amount: '2' },
        { journal: 3, audit: 1, amount: '4' },
      ],
      journal: [
        { id: 1, no: 'A', total: '3' },
        { id: 2, no: 'B', total: null },
        { id: 3, no: 'C', total: '4' },
      ],
    });
    expect(warnings).toEqual([]);
  },
);

test('an outer table cannot read the records, and does not make an empty file count as full', async () => {
  for (const path of ['line[1]', '.', 'count(line)'])
    await expect(readRows(LEDGER, ledger({ path }))).rejects.toThrow(/reaches into other records/);
  expect(() => ledger({ other: '../journal' })).toThrow(/A column of an `outer` table can read/);
  await expect(readRows('<audit><journal no="B"/></audit>', ledger())).rejects.toThrow(/has no records/);
});

test('a header concerns only the records that its table names', async () => {
  const feed = feedOf({
    records: '/db/people/p | /db/tags/name',
    tables: {
      p: { rows: '/db/people/p', columns: { list: '../name' } },
      tag: { rows: '/db/tags/name', columns: { tag: '.' } },
    },
  });
  const { tables } = await readRows(
    '<db><people><name>staff</name><p/></people><tags><name>x</name></tags></db>',
    feed,
  );
  expect(tables).toEqual({ p: [{ list: 'staff' }], tag: [{ tag: 'x' }] });
});

test('`records` may have any number of branches', async () => {
  const names = Array.from({ length: 40 }, (_, index) => `k${index}`);
  const feed = feedOf({
    records: names.map((name) => `/r/list/${name}`).join(' | '),
    tables: {
      all: { columns: { name: 'local-name(.)' } },
      last: { rows: '/r/list/k39', columns: { at: 'position()' } },
    },
  });
  const { tables } = await readRows(
    `<r><list><other/>${names.map((name) => `<${name}/>`).join('')}<k39/></list></r>`,
    feed,
  );
  expect(tables.all.map(({ name }) => name)).toEqual([...names, 'k39']);
  expect(tables.last).toEqual([{ at: '1' }, { at: '2' }]);
});

test('a column can take the first of a union, and keep the tags in its text', async () => {
  const columns = { first: '(b | a)[1]', text: { path: 't', markup: 'keep' } };
  const xml =
    '<r><i><a>1</a><b>2</b><t>x &lt; 10<sup k="v">3<br/></sup><!-- c --><![CDATA[&]]></t></i><i><t>a&amp;b</t></i></r>';
  const { tables } = await readRows(xml, feedOf({ records: '/r/i', tables: { i: { columns } } }));
  expect(tables.i).toEqual([
    { first: '1', text: 'x < 10<sup k="v">3<br/></sup>&' },
    { first: null, text: 'a&b' },
  ]);
});
