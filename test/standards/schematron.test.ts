import { expect, test } from 'vitest';
import { feedOf, readRows } from '../support/rows.ts';
import { item, openShop, shopFeed } from '../support/shop.ts';

const NS = 'xmlns="http://purl.oclc.org/dsdl/schematron"';
const XSL = 'xmlns:xsl="http://www.w3.org/1999/XSL/Transform"';
const ORDERS = `<r kind="sales"><head/><i id="1" on="2026-01-31" total="0.3"><l p="0.1" q="10"/><l p="0.2" q="9"/></i>
<i id="2"/></r>`;

const schema = (body, attributes = 'queryBinding="xslt2"') => `<schema ${NS} ${XSL} ${attributes}>${body}</schema>`;
const rule = (context, body) => `<pattern><rule context="${context}">${body}</rule></pattern>`;
const assert = (query, more = '') => `<assert test="${query}" ${more}>no</assert>`;
const feedWith = (rules, files = {}, more = {}) =>
  feedOf(
    {
      records: '/r/i',
      maxRejects: '100%',
      schematron: 'r.sch',
      ignore: ['**'],
      tables: { t: { columns: { id: '@id' } } },
      ...more,
    },
    { 'r.sch': rules.startsWith('<schema') ? rules : schema(rules), ...files },
  );
const rejectsOf = async (...args) =>
  (await readRows(ORDERS, feedWith(...args))).rejects.map(({ record, reason }) => [
    record,
    reason.replace('Not valid by the Schematron rules: ', ''),
  ]);

test.each([
  ...['i', '/r/i', '//i', '/i', 'r[@kind]/i', '(/x | /r)/i', 'x | *[@id]'].map((context) => rule(context, assert('l'))),
  rule('/', assert('i/l')),
  rule('/i', assert('not(..[self::r])')) + rule('/*/@id', assert('/*/l')),
  rule('i/@id', assert('. = 1')),
  rule("@*[. = '2']", assert('false()')),
  rule('*[not(*)][not(@p)]', assert('false()')),
  rule('i', `<let name="on" value="xs:date((@on, '2027-01-01')[1])"/>${assert("$on lt xs:date('2026-06-01')")}`),
  rule('i', `<let name="unused" value="xs:integer(@on)"/><let name="l" value="l"/>${assert('$l')}`),
  rule('i', '<report test="not(l)" role="error">no</report><report test="l">fine</report>'),
  rule('i', '<assert test="../@kind = \'sales\' and l"><emph>n<span class="a">o</span></emph></assert>'),
  rule('i', assert('l', 'flag="warning"')),
  rule('i', assert('sum(l/xs:decimal(@p)) = xs:decimal(@total) and l[1]/@p + l[2]/@p = @total')),
  rule('i', assert('round(xs:decimal(@total) * 3.35 * 100) div 100 = 1.01')),
  `<let name="a" value="$b"/><let name="b" value="//l"/>${rule('i[not($a)]', assert('false()'))}`,
  `<pattern><rule context="i[l]"/><rule context="i">${assert('false()')}</rule></pattern>`,
  `<pattern><rule abstract="true" id="a"><let name="n" value="count(l)"/><extends rule="b"/></rule>
    <rule context="i"><extends rule="a"/></rule></pattern><pattern><rule abstract="true" id="b">${assert('$n')}</rule></pattern>`,
  schema(
    `<phase id="p"><let name="n" value="2"/><active pattern="a"/></phase>${rule('i', assert('false()'))}
    <pattern id="a"><rule context="i">${assert('count(l) = $n')}</rule></pattern>`,
    'defaultPhase="p"',
  ),
  schema(rule('i', assert("l[1]/@q > l[2]/@q and starts-with(l/@p, 0.1) and @on &lt; '2027-01-01'")), ''),
  `<ns prefix="u" uri="u"/><xsl:function name="u:has" as="xs:boolean"><xsl:param name="all"/>
    <xsl:variable name="least">2</xsl:variable><xsl:choose><xsl:when test="count($all) >= $least"><xsl:value-of select="true()"/></xsl:when>
    <xsl:otherwise><xsl:value-of select="false()"/></xsl:otherwise></xsl:choose></xsl:function>${rule('i', assert('u:has(l)'))}`,
])('only the second order fails %s', async (rules) => {
  expect(await rejectsOf(rules)).toEqual([[2, 'no']]);
});

test('included files and abstract patterns are applied', async () => {
  const files = {
    'model.sch': `<pattern ${NS} abstract="true" id="model"><rule context="$Order"><extends href="more.sch#lines"/>
      <assert test="$BR-1">BR-1 for <name/> <value-of select="@id"/></assert><assert test="$BR-10">BR-10</assert></rule></pattern>`,
    'more.sch': schema(`<pattern><rule abstract="true" id="lines">${assert('l')}</rule></pattern>`),
    'binding.sch': `<pattern ${NS} is-a="model"><param name="Order " value="i"/><param name="BR-1" value="@on"/>
      <param name="BR-10" value="@id = 2"/></pattern>`,
  };
  expect(await rejectsOf('<include href="model.sch"/><include href="binding.sch"/>', files)).toEqual([
    [1, 'BR-10'],
    [2, 'no, BR-1 for i 2'],
  ]);
  const fingerprintWith = (changed) =>
    feedWith('<include href="model.sch"/><include href="binding.sch"/>', { ...files, ...changed }).fingerprint;
  expect(fingerprintWith({})).toBe(fingerprintWith({}));
  expect(fingerprintWith({ 'more.sch': files['more.sch'].replace('"l"', '"m"') })).not.toBe(fingerprintWith({}));
});

test.each([
  [rule('i', assert('l[')), /"l\[" in r.sch is wrong. XPST0003/],
  [rule('i[', assert('l')), /"i\[" in r.sch is wrong/],
  [rule('i', assert('$a')), /XPST0008/],
  [rule('i', `<let name="unused" value="l["/>${assert('l')}`), /XPST0003/],
  [rule('i', `<report test="nothing()">x</report>${assert('l')}`), /XPST0017/],
  [rule('i', assert("document('codes.xml')")), /document#1 is unknown or not supported/],
  [rule('i[current()/l]', assert('l')), /current#0/],
  [rule('i', '<assert>x</assert>'), /<assert> with no `test`/],
  [rule('i', `<asert test="l"/>${assert('l')}`), /<asert> in a <rule>/],
  [rule('i', `<assert xmlns="" test="l"/>${assert('l')}`), /<assert> of the namespace ""/],
  [rule('i', `<xsl:if test="l">${assert('l')}</xsl:if>`), /<xsl:if>/],
  [rule('i', '<extends rule="a"/>'), /a rule that it does not have/],
  ['<pattern><rule id="a" context="i"><extends rule="a"/></rule></pattern>', /extends itself/],
  ['<pattern is-a="a"/>', /a pattern that it does not have/],
  ['<pattern documents="@href"/>', /`documents`/],
  ['<phase id="p"><active pattern="a"/></phase>', /a pattern that it does not have/],
  ['<include href="r.sch"/>', /includes itself/],
  ['<include href="absent.sch"/>', /no such file/],
  ['<include href="https://example.invalid/a.sch"/>', /never fetched/],
  ['<xsl:function name="local:f"><xsl:number/></xsl:function>', /<xsl:number>/],
  [schema('', 'queryBinding="stx"'), /queryBinding "stx"/],
  [schema('', 'defaultPhase="p"'), /a phase that it does not have/],
  [rule('i', '<report test="l">x</report>'), /has no assertion/],
  ['<rule', /not well-formed/],
])('%s is a feed error', (rules, message) => {
  expect(() => feedWith(rules)).toThrow(message);
});

test.each([
  rule('i', assert('count(../i[@id = current()/@id]) = 1')),
  rule('i', assert('/r/head')),
  rule('i', assert('not(preceding-sibling::i)')),
  rule('i', assert('not(preceding::i/@id = @id)')),
  rule('i[1]', assert('l')),
  rule('r[head]/i', assert('l')),
])('%s needs more than the record, and fails the load', async (rules) => {
  await expect(rejectsOf(rules)).rejects.toThrow('sees only its record');
});

test('rules that match nothing, or match outside the records, get a warning', async () => {
  const warningsOf = async (rules) => (await readRows(ORDERS, feedWith(rules), { batchSize: 1 })).warnings;
  expect(await warningsOf(rule('l', assert('@p')) + rule('absent', assert('@p')))).toEqual([]);
  expect(await warningsOf(rule('l', assert('not(preceding::l/@p = @p)')))).toEqual([
    expect.stringContaining('only their own record'),
  ]);
  expect(await warningsOf(rule('order', assert('l')))).toEqual([expect.stringContaining('No Schematron rule matched')]);
  expect(await warningsOf(rule('i', assert('not(//head)')) + rule('/r[@kind]', assert('false()')))).toEqual([
    expect.stringContaining('rules name /r/head, /r, which'),
  ]);
});

test('a kept warning is counted, and an error still rejects', async () => {
  const rules =
    rule('l', `<assert test="false()" role="warning">line <value-of select="@p"/></assert>`) +
    rule('i', assert('l', 'flag="fatal"'));
  const xml = ORDERS.replace('</r>', '<i id="3"><l p="7"/></i><i id="4"><l/></i></r>');
  const { tables, warnings } = await readRows(xml, feedWith(rules, {}, { schematronWarnings: 'keep' }), {
    batchSize: 1,
  });
  expect(tables.t).toEqual([{ id: '1' }, { id: '3' }, { id: '4' }]);
  expect(warnings).toEqual(['3 records have a Schematron warning, first record 1: line 0.1']);
});

test('warnings hold across the batches of a load, and when it skips the records that it knows', async () => {
  const shop = await openShop();
  const warningsOf = async (name, count) => {
    const items = Array.from({ length: count }, (_, id) => item(id + 1));
    const { warnings, unchanged } = await shop.load(name, items, { batchSize: 200 });
    return [unchanged, warnings.filter((warning) => warning.includes('Schematron'))];
  };
  shop.write('r.sch', schema(rule('item[@id &lt;= 20]', assert('@id mod 2 = 1', 'flag="warning"'))));
  shop.useFeed(shopFeed({ schematron: 'r.sch', schematronWarnings: 'keep' }));
  const kept = ['10 records have a Schematron warning, first record 2: no'];
  expect(await warningsOf('a.xml', 30)).toEqual([0, kept]);
  expect(await warningsOf('b.xml', 31)).toEqual([20, kept]);

  shop.write('r.sch', schema(rule('item[@id = 1]', assert('true()'))));
  shop.useFeed(shopFeed({ schematron: 'r.sch' }));
  expect(await warningsOf('c.xml', 30)).toEqual([0, []]);
  expect(await warningsOf('d.xml', 31)).toEqual([30, []]);

  shop.write('r.sch', schema(rule('absent', assert('false()'))));
  shop.useFeed(shopFeed({ schematron: 'r.sch' }));
  const none = [expect.stringContaining('No Schematron rule matched')];
  expect(await warningsOf('e.xml', 31)).toEqual([0, none]);
  expect(await warningsOf('f.xml', 30)).toEqual([30, none]);
});
