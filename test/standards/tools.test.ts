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
        ['3.3', '3.3', '9007199254740991'],
        ['3.3', '9007199254740991'],
      ],
    ],
    ['serialize(<n>{count(l)}</n>)', 'text', ['<n>2</n>', '<n>0</n>']],
    ["map { 'id': @id, 'q': array { l/xs:integer(@q) } }?q", 'jsonb', ['[2,5]', '[]']],
    ["map { 'id': @id }", 'jsonb', ['{"id":"1"}', '{"id":"2"}']],
    ["map { 'on': xs:date(@on) }", 'jsonb', ['{"on":"2026-01-31"}', '{"on":null}']],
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
    ["l[1] ! xs:double('12345678901234567.89')", /has lost digits/, 'numeric'],
    ['l[1] ! 9007199254740993e0', /has lost digits/, 'bigint'],
    ["map { 'q': l/@q }", /cannot be 2 items/, 'jsonb'],
    ['l[1] ! [@q div 0]', /cannot hold NaN/, 'jsonb'],
    ['l[1] ! (let $f := function($f) { $f($f) } return $f($f))', /call stack/],
  ])('%s rejects its record', async (xquery, reason, type = 'text') => {
    expect((await readRows(ORDERS, feedWith({ v: { xquery, type } }))).rejects).toMatchObject([
      { column: 't.v', reason: expect.stringMatching(reason) },
    ]);
  });

  test.each([
    [{ xquery: 'for $' }, /XPST0003/],
    [{ xquery: "doc('/etc/passwd')" }, /XPST0017/],
    [{ xquery: 'for $l in l group by $q := $l/@q return $q' }, /`group by` is not supported/],
    [{ xquery: 'try { 1 } catch * { 2 }' }, /`try` is not supported/],
    [{ xquery: "l[false()] ! format-date(@on, '[Y]')" }, /format-date#2 is unknown or not supported/],
    [{ xquery: 'l[false()] ! $absent' }, /XPST0008/],
    [{ xquery: 'for $l allowing empty in l return 1' }, /allowing empty/],
    [{ xquery: 'z:a' }, /XPST0081/],
    [{ xquery: '1', path: 'a' }, /either `path` or `xquery`/],
    ['upper-case(@id)', /xquery/],
  ])('%j is a feed error', (column, message) => {
    expect(() => feedWith({ v: column })).toThrow(message);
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
    'omit-xml-declaration="no" standalone="yes"',
    'method="html" version="5" doctype-system="a>b" doctype-public="c"',
    'method="text" encoding="US-ASCII" byte-order-mark="yes"',
    'method="json" build-tree="no" item-separator="|"',
    'version="1.1" undeclare-prefixes="yes" indent="yes" cdata-section-elements="o"',
    'method="xhtml" use-character-maps="m" normalization-form="NFC"',
  ])('xsl:output with %s changes nothing', async (settings) => {
    const sheet = `<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform"><xsl:output ${settings}/>
      <xsl:character-map name="m"><xsl:output-character character="é" string="&amp;eacute;"/></xsl:character-map>
      <xsl:template match="/"><o>é<br/><xsl:sequence select="1, 2"/></o></xsl:template></xsl:stylesheet>`;
    const { tables } = await readRows(ORDERS, feedWith({ v: '.' }, { xslt: 's.xsl' }, { 's.xsl': sheet }));
    expect(tables.t).toEqual([{ v: 'é1 2' }, { v: 'é1 2' }]);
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
