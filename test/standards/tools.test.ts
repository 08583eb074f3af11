import { describe, expect, test } from 'vitest';
import { feedOf, readRows } from '../support/rows.ts';

import { item, openShop, shopFeed } from '../support/shop.ts';

const ORDERS = `<r xmlns:x="urn:x"><i id="1" on="2026-01-31"><l p="1.10" q="2"/><!-- c --><l p="0.20" q="5"><x:n>é</x:n></l></i>
<i id="2"/></r>`;
const feedWith = (columns, more = {}, files = undefined) =>
  feedOf({ records: '/r/i', namespaces: { y: 'urn:x' }, maxRejects: 1, tables: { t: { columns } }, ...more }, files);
const values = async (column) => (await readRows(ORDERS, feedWith({ v: column }))).tables.t.map(({ v }) => v);

describe('xquery', () => {
  test.each([
    ["string-join(for $l in l order by number($l/@p) return $l/@q, '-')", 'text', ['5-2', '']],
    ['sum(l/@q)', 'integer', [7, 0]],
    ['exists(l)', 'boolean', [true, false]],
    ["xs:date(@on) + xs:dayTimeDuration('P1D')", 'date', ['2026-02-01', null]],
    ['l/@p', 'numeric[]', [['1.10', '0.20'], []]],
    ['upper-case(.//y:n)', 'text', ['É', '']],
    ['<n>{count(l)}</n>', 'xml', ['<n>2</n>', '<n>0</n>']],
    [
      'l[1]/@p + 2.2, string(1.1 + 2.2), 9007199254740991',
      'numeric[]',
      [
        ['3.3', '3.3000000000000003', '9007199254740991'],
        ['3.3000000000000003', '9007199254740991'],
      ],
    ],
    ['serialize(<n>{count(l)}</n>)', 'text', ['<n>2</n>', '<n>0</n>']],
    ["map { 'id': @id, 'q': array { l/xs:integer(@q) } }?q", 'jsonb', ['[2,5]', '[]']],
    ["map { 'id': @id }", 'jsonb', ['{"id":"1"}', '{"id":"2"}']],
    ['count(../i)', 'integer', [1, 1]],
  ])('%s', async (xquery, type, expected) => {
    expect(await values({ xquery, type })).toEqual(expected);
  });

  test("it starts from the row's element", async () => {
    const columns = { v: { xquery: 'concat(../@id, ":", @q)' } };
    const { tables, warnings } = await readRows(ORDERS, feedWith({}, { tables: { t: { rows: 'l', columns } } }));
    expect([tables.t, warnings]).toEqual([[{ v: '1:2' }, { v: '1:5' }], []]);
  });

  test.each([
    ['l/@p', /2 items/],
    ['xs:integer(l[1]/@p)', /FORG0001/],
    ["l[1] ! xs:decimal('12345678901234567.89')", /has lost digits/, 'numeric'],
    ["map { 'on': xs:date(@on) }", /cannot hold a date/, 'jsonb'],
  ])('%s rejects its record', async (xquery, reason, type = 'text') => {
    expect((await readRows(ORDERS, feedWith({ v: { xquery, type } }))).rejects).toMatchObject([
      { column: 't.v', reason: expect.stringMatching(reason) },
    ]);
  });

  test.each([
    [{ xquery: 'for $' }, /XPST0003/],
    [{ xquery: "doc('/etc/passwd')" }, /XPST0017/],
    [{ xquery: 'for $l in l group by $q := $l/@q return $q' }, /fontoxpath lacks/],
    [{ xquery: 'for $l in l order by $l/@q, $l/@p return $l' }, /fontoxpath lacks/],
    [{ xquery: "l ! replace(@q, 'a', 'b', 'i')" }, /fontoxpath lacks/],
    [{ xquery: 'for $l at $at in l order by $l/@q return $at' }, /`at` together with `order by`/],
    [{ xquery: 'for $l allowing empty in l return 1' }, /allowing empty/],
    [{ xquery: 'z:a' }, /XPST0081/],
    [{ xquery: '1', path: 'a' }, /either `path` or `xquery`/],
    ['upper-case(@id)', /xquery/],
  ])('%j is a feed error', (column, message) => {
    expect(() => feedWith({ v: column })).toThrow(message);
  });
});

describe('schematron', () => {
  const withRules = (rules) =>
    feedWith(
      { id: '@id' },
      { schematron: 'r.sch' },
      { 'r.sch': `<schema xmlns="http://purl.oclc.org/dsdl/schematron"><pattern>${rules}</pattern></schema>` },
    );

  test.each(['i', '/r/i'])("a failed assertion on %s is a reject with the rule's message", async (context) => {
    const feed =
      withRules(`<rule context="${context}"><assert test="l">order <value-of select="@id"/> is empty</assert></rule>
      <rule context="r"><assert test="false()">outside the record</assert></rule>`);
    const { tables, rejects } = await readRows(ORDERS, feed);
    expect(tables.t).toEqual([{ id: '1' }]);
    expect(rejects).toMatchObject([{ line: 2, reason: 'Not valid by the Schematron rules: order 2 is empty' }]);
  });

  test.each([
    [
      '<let name="on" value="xs:date((@on, \'2027-01-01\')[1])"/><assert test="$on lt xs:date(\'2026-06-01\')">no</assert>',
    ],
    ['<report test="not(l)" role="error">no</report><report test="l">fine</report>'],
    ['<assert test="../@kind = \'sales\' and l"><emph>n<span class="a">o</span></emph></assert>'],
  ])('%s', async (body) => {
    const feed = withRules(`<rule context="r[@kind]/i">${body}</rule>`);
    const { rejects } = await readRows(ORDERS.replace('<r ', '<r kind="sales" '), feed);
    expect(rejects).toMatchObject([{ record: 2, reason: 'Not valid by the Schematron rules: no' }]);
  });

  test.each([
    ['<rule context="i"><assert test="l[">x</assert></rule>', /"l\[" in r.sch is wrong. XPST0003/],
    ['<rule context="i"><let name="a">1</let><assert test="$a">x</assert></rule>', /no `value`/],
    ['<rule context="i"><assert test="$a">x</assert></rule>', /XPST0008/],
    [
      '<active pattern="absent"/><rule context="i"><assert test="l">x</assert></rule>',
      /a pattern that it does not have/,
    ],
    ['<rule context="i/@id"><assert test="l">x</assert></rule>', /context is an attribute/],
    ['<rule context="i"><extends rule="a"/><assert test="l">x</assert></rule>', /includes or extends/],
    ['<rule context="i"/>', /has no assertion/],
    ['<rule', /not well-formed/],
  ])('%s is a feed error', (rules, message) => {
    expect(() => withRules(rules)).toThrow(message);
  });
});

describe('xslt', () => {
  const withSheet = (templates) =>
    feedWith(
      { total: { path: '@total', type: 'numeric' } },
      { xslt: 's.xsl' },
      {
        's.xsl': `<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:xs="http://www.w3.org/2001/XMLSchema">${templates}</xsl:stylesheet>`,
      },
    );

  test('it reshapes a record, leaves one out, or rejects it', async () => {
    const feed =
      withSheet(`<xsl:template match="i[l]"><o total="{sum(l/(xs:decimal(@p) * xs:decimal(@q)))}"/></xsl:template>
      <xsl:template match="i[@id = 2]"/>
      <xsl:template match="i[@id = 3]"><xsl:message terminate="yes">no threes</xsl:message></xsl:template>
      <xsl:template match="i[@id = 4]"><o/><o/></xsl:template>`);
    const { tables, counts, rejects } = await readRows(ORDERS.replace('</r>', '<i id="3"/><i id="4"/></r>'), {
      ...feed,
      maxRejects: { count: 2 },
    });
    expect([tables.t, counts.filtered]).toEqual([[{ total: '3.2' }], 1]);
    expect(rejects.map(({ reason }) => reason)).toEqual([
      'The style sheet failed: no threes',
      expect.stringContaining('one element'),
    ]);
  });

  test('one that was written for the whole document cannot empty the tables', async () => {
    const shop = await openShop();
    await shop.load('first.xml', [item(1)]);
    shop.write(
      's.xsl',
      `<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
      <xsl:template match="/"><xsl:copy-of select="shop/item"/></xsl:template></xsl:stylesheet>`,
    );
    shop.useFeed(shopFeed({ xslt: 's.xsl' }));
    expect((await shop.load('next.xml', [item(2)])).reason).toContain('gave nothing for any record');
    expect(await shop.load('add.xml', [item(3)])).toMatchObject({
      warnings: [expect.stringContaining('filtered out every')],
    });
    expect(await shop.items()).toEqual(['1|item 1']);
    await expect(readRows(ORDERS, withSheet('<xsl:template match="/"/>'))).rejects.toThrow('gave nothing');
  });

  test.each([
    ['<o total="{1 +}"/>', /does not compile/],
    ['<o total="{unparsed-text(@id)}"/>', /uses unparsed-text\(\)/],
    ['<o total="{for-each(@id, doc#1)}"/>', /uses doc\(\)/],
    ['<xsl:result-document href="out.xml"><o/></xsl:result-document>', /opens files/],
  ])('%s is a feed error', (body, message) => {
    expect(() => withSheet(`<xsl:template match="i">${body}</xsl:template>`)).toThrow(message);
  });
});
