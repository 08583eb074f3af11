import { expect, test } from 'vitest';
import { feedOf, readRows } from '../support/rows.ts';

const XML = `<f>
  <r id="1" other="1"><a id="1"/><a id="1"/></r>
  <r id="2" other="2"><a id="2"/><a id="9"/></r>
  <r id="3" other="9"><a id="3"/><a id="3"/></r>
  <r id="4" other="9"/>
  <r id="5" other="5"><b id="5"><a/></b><b id="9"><a/></b></r>
</f>`;
const MODULE =
  "export const last = ({ t }) => ({ t: t.map((row, at) => (at === 1 && row.id === '1' ? { id: '9' } : row)) });";

test.each([
  ['the record', { rows: 'a', columns: { id: '../@other' } }, [3]],
  ['the row', { rows: 'a', columns: { id: '@id' } }, [2]],
  ['an element between the two', { rows: 'b/a', columns: { id: '../@id' } }, [5]],
  ['a parent that is not always the record', { rows: './/a', columns: { id: '../@id' } }, [5]],
  ['a transform', { rows: 'a', columns: { id: '../@id' } }, [1], { module: 'm.ts', transform: 'last' }],
])('a merge rejects a record with any row of another key, which comes from %s', async (_, t, rejected, more) => {
  const keys = { records: '/f/r', maxRejects: 5, merge: { key: { id: '@id' } }, tables: { t }, ...more };
  const { rejects } = await readRows(XML, feedOf(keys, { 'm.ts': MODULE }), { mode: 'merge' });
  expect(rejects.map(({ record }) => record)).toEqual(rejected);
  expect(rejects[0].reason).toContain("does not hold its record's `merge.key`");
});
