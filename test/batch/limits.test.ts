import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { Split } from '../../lib/batch/split.ts';
import { failureOf, readColumn, rejectOf, valuesOf } from '../support/read.ts';
import { feedOf } from '../support/rows.ts';

const nested = (depth, content = '') => `${'<b>'.repeat(depth)}${content}${'</b>'.repeat(depth)}`;
const levels = Array.from({ length: 12 }, (_, level) => `<!ENTITY e${level + 1} "${`&e${level};`.repeat(10)}">`);
/** &eN; is ten to the N bytes. */
const POWERS = `<!ENTITY e0 "x">${levels.join('')}`;

test('a record may be as large as `recordSize`, and no larger', async () => {
  const xml = `<r>\n<a>${'x'.repeat(993)}</a></r>`;
  expect(await valuesOf(xml, { limits: { recordSize: 1000 } })).toHaveLength(1);
  expect(await failureOf(xml, { limits: { recordSize: 999 } })).toMatch(
    /line 2: The <a> .* larger .*`limits.recordSize`/,
  );
});

test.each(['<r><a>', '<r><a k="', '<r><!--', '<r><![CDATA[', '<r>', '<?', '<!DOCTYPE r [', '<r'])(
  'an endless %s is refused without reading on',
  async (start) => {
    let reached = 0;
    async function read(from, to) {
      reached = to;
      const bytes = Buffer.alloc(to - from, 'x');
      if (from === 0) bytes.write(start);
      return bytes;
    }
    const feed = feedOf({ records: '/r/a', limits: { recordSize: '64KB' }, tables: { t: { columns: { v: '.' } } } });
    const split = new Split({ name: 'endless.xml', size: 2 ** 40, read }, feed);
    await expect(split[Symbol.asyncIterator]().next()).rejects.toThrow(/line 1: .* is larger than 64 ?KB/);
    expect(reached).toBe(2 ** 20);
  },
);

test('an element that holds records may be larger than `recordSize`, even if it has their name', async () => {
  const xml = `<r><a>${'<a k="1">1</a>'.repeat(5000)}</a></r>`;
  expect(await valuesOf(xml, { records: '//a[@k]', limits: { recordSize: 100 } })).toHaveLength(5000);
});

test('nesting past `depth` rejects a record, or fails the load outside one', async () => {
  expect(await valuesOf(`<r><a>${nested(254, 'x')}</a></r>`)).toEqual(['x']);
  expect((await rejectOf(`<r><a>${nested(255)}</a></r>`)).reason).toMatch(/256 deep.*`limits.depth`/);
  expect((await rejectOf(`<r><a>${nested(100_000)}</a></r>`)).reason).toMatch(/256 deep/);
  expect(await failureOf(`<r>${nested(100_000)}</r>`)).toMatch(/line 1: .*256 deep/);
  expect(await valuesOf(`<r><a>${nested(1998, 'x')}</a></r>`, { limits: { depth: 2000 } })).toEqual(['x']);
});

test.each([
  ['nested entities', POWERS, '<a>&e12;</a>'],
  ['nested entities in an attribute', POWERS, '<a k="&e12;"/>'],
  ['many references to one entity', POWERS, `<a>${'&e5;'.repeat(11)}</a>`],
  ['many references to markup', `${POWERS}<!ENTITY m "<b>&e5;</b>">`, `<a>${'&m;'.repeat(11)}</a>`],
])('%s past `entityExpansion` reject the record', async (_, subset, record) => {
  const { reason } = await rejectOf(`<!DOCTYPE r [${subset}]><r>${record}<a>&e6;</a><a>&e6;</a></r>`);
  expect(reason).toMatch(/more than 1 ?MB.*`limits.entityExpansion`/);
});

test.each([
  ['between records', POWERS, '&e12;'],
  ['in a default', `${POWERS}<!ATTLIST a k CDATA "${'&e5;'.repeat(11)}">`, ''],
  ['of parameters', `<!ENTITY % e0 "x">${levels.join('').replaceAll('&', '%').replaceAll('ENTITY', 'ENTITY %')}`, ''],
])('expansion %s fails the load', async (_, subset, content) => {
  expect(await failureOf(`<!DOCTYPE r [${subset}]><r>${content}<a/></r>`)).toContain('`limits.entityExpansion`');
});

test('nested entities that are empty end at once', async () => {
  expect(await valuesOf(`<!DOCTYPE r [${POWERS.replace('"x"', '""')}]><r><a>&e12;</a></r>`)).toEqual(['']);
});

test('`inflatedSize` bounds the XML of a file', async () => {
  const xml = `<r><a/>${' '.repeat(9989)}</r>`;
  expect(await valuesOf(gzipSync(xml), { limits: { inflatedSize: 10_000 } })).toEqual(['']);
  expect(await failureOf(gzipSync(xml), { limits: { inflatedSize: 9999 } })).toContain('`limits.inflatedSize`');
});

test('`inflatedSize` also bounds the records that entities make', async () => {
  const xml = `<!DOCTYPE r [${POWERS}<!ENTITY m "<a>&e4;</a>">]><r>${'&m; <h/>'.repeat(20)}</r>`;
  expect(await valuesOf(xml, { limits: { inflatedSize: 300_000 } })).toHaveLength(20);
  expect(await failureOf(xml, { limits: { inflatedSize: 100_000 } })).toContain('`limits.inflatedSize`');
});

test('`headerSize` bounds the DOCTYPE and the headers that are read, but not the others', async () => {
  const limits = { headerSize: 500 };
  const xml = `<r>${'<h>0123456789</h>'.repeat(100)}<a/></r>`;
  expect(await valuesOf(xml, { limits })).toEqual(['']);
  expect(await failureOf(xml, { limits, column: { path: '../h', type: 'text[]' } })).toContain('`limits.headerSize`');
  expect(await failureOf(`<!DOCTYPE r [${' '.repeat(500)}]><r/>`, { limits })).toMatch(/DOCTYPE is larger.*headerSize/);
});

test("a group's header is let go when the group ends", async () => {
  const xml = `<r>${'<g><h>0123456789</h><a/></g>'.repeat(200)}</r>`;
  const options = { records: '/r/g/a', column: '../h', limits: { headerSize: 100 } };
  expect(await valuesOf(xml, options)).toEqual(Array(200).fill('0123456789'));
});

test('a file may use an id as the name of each record and group', async () => {
  const ids = Array.from({ length: 21_000 }, (_, id) => id);
  const xml = `<r>${ids.map((id) => `<g${id}><n${id}/></g${id}>`).join('')}</r>`;
  const { tables } = await readColumn(xml, { records: '/r/*/*', column: 'local-name()' });
  expect(tables.t.map(({ v }) => v).join()).toBe(ids.map((id) => `n${id}`).join());
});

test("a record's rows are bounded, though each repeats a value that the XML has once", async () => {
  const xml = `<r><a><d>${'x'.repeat(1000)}</d>${'<c/>'.repeat(100)}</a></r>`;
  const options = { rows: 'c', column: '../d' };
  expect(await valuesOf(xml, { ...options, limits: { recordRows: '101KB' } })).toHaveLength(100);
  expect((await rejectOf(xml, { ...options, limits: { recordRows: '90KB' } })).reason).toContain('`limits.recordRows`');
});

test('values are right when the memory grows in the middle of a record', async () => {
  const count = 30_000;
  const xml = `<r xmlns:p="urn:p"><a>${'&lt;<p:b k="&amp;"/>'.repeat(count)}</a></r>`;
  expect(await valuesOf(xml, { column: { path: 'text()', type: 'text[]' } })).toEqual([Array(count).fill('<')]);
  expect(await valuesOf(xml, { column: "count(*[@k='&'])" })).toEqual([String(count)]);
  expect(await valuesOf(xml)).toEqual(['<'.repeat(count)]);
});
