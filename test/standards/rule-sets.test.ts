// Forms that published rule sets and style sheets have.
import { expect, test } from 'vitest';
import { feedOf, readRows } from '../support/rows.ts';

const FEED = { records: '/r/i', maxRejects: '100%', tables: { t: { columns: { n: '@n' } } } };
const check = (patterns, more = {}) =>
  readRows(
    '<r><i n="1"/><i n="5"/></r>',
    feedOf(
      { ...FEED, schematron: 'r.sch', ...more },
      { 'r.sch': `<schema xmlns="http://purl.oclc.org/dsdl/schematron">${patterns}</schema>` },
    ),
  );
const BELOW_MOST = '<rule context="i"><assert test="@n &lt; $most">Too many.</assert></rule>';

test("a pattern reads another pattern's variables", async () => {
  const constants = '<pattern><let name="one" value="1"/><let name="most" value="$one + 1"/></pattern>';
  expect((await check(`<pattern>${BELOW_MOST}</pattern>${constants}`)).tables.t).toEqual([{ n: '1' }]);
});

test('a variable that two patterns declare is known only in them', async () => {
  const two = [9, 2].map((most) => `<pattern><let name="most" value="${most}"/>${BELOW_MOST}</pattern>`);
  expect((await check(two.join(''))).tables.t).toEqual([{ n: '1' }]);
  expect(() => check(`${two.join('')}<pattern>${BELOW_MOST}</pattern>`)).toThrow('$most is not declared');
});

test('a rule that is marked as a warning passes that to assertions with no mark', async () => {
  const rule = `<pattern><rule context="i" role="warning">
    <assert test="@n = 5">Not five.</assert><assert test="@n = 1" flag="fatal">Not one.</assert></rule></pattern>`;
  expect((await check(rule, { schematronWarnings: 'keep' })).tables.t).toEqual([{ n: '1' }]);
});

test('xsl:output neither loses a carriage return nor makes markup of text', async () => {
  const sheet = `<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
    <xsl:output cdata-section-elements="a" normalization-form="NFKC"/>
    <xsl:template match="/i"><i c="{b}"><a><xsl:value-of select="a"/></a><xsl:copy-of select="b"/></i></xsl:template>
  </xsl:stylesheet>`;
  const tables = { t: { columns: { a: 'a', b: 'b', c: '@c' } } };
  const feed = feedOf({ ...FEED, xslt: 's.xsl', tables }, { 's.xsl': sheet });
  const read = await readRows('<r><i><a>x&#13;y］］＞</a><b>＜A＆B＂</b></i></r>', feed);
  expect([read.tables.t, read.rejects]).toEqual([[{ a: 'x\ry]]>', b: '<A&B"', c: '<A&B"' }], []]);
});

const ORDERS = '<r><i n="1" on="false"><who/><l q="2" off="1"/><l q="3"/></i><i n="5" on="true"><l q="0"/></i></r>';

test.each([
  ['i', '@on = true()', ['5']],
  ['i', '@on = false()', ['1']],
  ['i', 'who = true()', ['1']],
  ['i', 'sum(l/(@q * @off)) = 2', ['1']],
  ['i', 'empty(l[1]/@off + 1)', ['5']],
  ['i', "string(l[1]/@off + 1) = 'NaN'", ['5']],
  ['i', "not(xs:date(@due) - xs:date('2026-01-01') > xs:dayTimeDuration('P1D'))", ['1', '5']],
  ['*[who]/l', '@off', ['5']],
  ['*[count(l) = 1]/@n', '. = 1', ['1']],
])('with no queryBinding, the context %s and the test %s keep %j', async (context, query, kept) => {
  const rules = `<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern>
    <rule context="${context}"><assert test="${query}">No.</assert></rule></pattern></schema>`;
  const { tables } = await readRows(ORDERS, feedOf({ ...FEED, schematron: 'r.sch' }, { 'r.sch': rules }));
  expect(tables.t.map(({ n }) => n)).toEqual(kept);
});

test('a context fails the load if it depends on the children of an ancestor', async () => {
  const rule = '<pattern><rule context="*[head]/i"><assert test="@n = 1">No.</assert></rule></pattern>';
  await expect(check(rule)).rejects.toThrow('reads the children of <r>');
});
