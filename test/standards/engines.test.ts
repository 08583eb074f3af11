// The same records and the same queries, rules and style sheet go to engines that share no code with ours.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { expect, test } from 'vitest';
import { folderWith } from '../support/files.ts';
import { feedOf, readRows } from '../support/rows.ts';
import { dice } from '../support/seeded.ts';

/** From Debian's libsaxonhe-java and python3-lxml. `.ci/run` installs them. */
const SAXON = '/usr/share/java/Saxon-HE.jar';
const PYTHON = '/usr/bin/python3';
const hasSaxon = existsSync(SAXON) && spawnSync('java', ['-version']).status === 0;
const hasLxml = spawnSync(PYTHON, ['-c', 'import lxml.isoschematron']).status === 0;

const { between, chance, pick, some } = dice(16);
const word = () =>
  pick(['tea', ' Cosy  pot ', 'é𝄞', 'a &amp; b', '<![CDATA[<raw>]]>', 'one<!-- c -->two', '&#9;x&#10;y', '']);
const line = () =>
  `<l sku="${pick(['A1', 'b-2', 'C3'])}" q="${between(0, 9)}">${chance(0.7) ? `<x:n>${word()}</x:n>` : ''}</l>`;
const order = (id) =>
  `<i id="${id}" on="2026-0${between(1, 9)}-2${between(0, 8)}">${chance(0.8) ? `<who>${word()}</who>` : ''}${some(0, 4, line).join(' ')}</i>`;
const XML = `<r xmlns="urn:orders" xmlns:x="urn:x">\n${some(60, 60, order).join('\n')}\n</r>`;
const FEED = { records: '/r/i', namespaces: { o: 'urn:orders', y: 'urn:x' }, maxRejects: '100%' };

/** Runs `body` with each `record` as a document of its own, and returns what it yields. */
function withLxml(files, body) {
  const script = `
import copy, json
from lxml import etree, isoschematron
ns = ${JSON.stringify(FEED.namespaces)}
def results():
  for record in map(copy.deepcopy, etree.parse('a.xml').getroot()):
    ${body.trim().replace(/\n */g, '\n    ')}
print(json.dumps(list(results())))`;
  return JSON.parse(execFileSync(PYTHON, ['-c', script], { cwd: folderWith({ ...files, 'a.xml': XML }) }));
}

test.runIf(hasSaxon)('xquery gives what Saxon-HE gives', async () => {
  const queries = [
    'who',
    'l/@sku',
    './/y:n',
    'normalize-space(who)',
    'string-length(who)',
    'upper-case(who)',
    'tokenize(who, "\\s+")[. != ""]',
    'replace(@on, "(\\d+)-(\\d+)-(\\d+)", "$3.$2.$1")',
    'xs:date(@on) + xs:dayTimeDuration("P10D")',
    'sum(l/@q), max(l/@q), count(l[y:n])',
    'l[last()]/preceding-sibling::l[1]/@q',
    'array:size(array { distinct-values(l/@sku) })',
    'for $l at $at in l where $l/@q > 2 return $at || ":" || $l/@sku',
    'for $l in l let $q := number($l/@q) order by $q return $q || $l/@sku',
    'if (every $q in l/@q satisfies $q mod 2 = 0) then "even" else ()',
    'reverse(l)[position() <= 2] ! substring(y:n, 2, 3)',
    'let $names := map { "A1": "pot", "C3": "cup" } return l ! $names(string(@sku))',
    'l/y:n ! (name(), namespace-uri())',
  ];
  const columns = queries.map((xquery, at) => [`c${at}`, { xquery, type: 'text[]', trim: false }]);
  const { tables, rejects } = await readRows(
    XML,
    feedOf({ ...FEED, tables: { t: { columns: Object.fromEntries(columns) } } }),
  );

  const fields = queries.map((query, at) => `"c${at}": array { (${query}) ! string() }`);
  const query = `
    declare default element namespace "urn:orders"; declare namespace y = "urn:x";
    declare namespace array = "http://www.w3.org/2005/xpath-functions/array";
    array { /r/i ! map { ${fields} } }`;
  const cwd = folderWith({ 'a.xml': XML, 'q.xq': query });
  const args = ['-cp', SAXON, 'net.sf.saxon.Query', '-s:a.xml', '-q:q.xq', '-strip:none', '!method=json'];
  expect([tables.t, rejects]).toEqual([JSON.parse(execFileSync('java', args, { cwd })), []]);
});

test.runIf(hasLxml)('schematron refuses what the ISO reference implementation refuses, in the same words', async () => {
  const files = {
    'r.sch': `<schema xmlns="http://purl.oclc.org/dsdl/schematron">
      <ns prefix="o" uri="urn:orders"/><ns prefix="y" uri="urn:x"/>
      <let name="most" value="20"/>
      <pattern><rule context="o:i">
        <let name="lines" value="o:l"/>
        <let name="total" value="sum($lines/@q)"/>
        <let name="id" value="@id"/>
        <assert test="$lines or $id > 30">No lines: <value-of select="count($lines)"/>.</assert>
        <assert test="$total &lt; $most">Order <value-of select="@id"/> has <value-of select="$total"/> items.</assert>
        <report test="o:who">It has a buyer.</report>
      </rule></pattern>
      <pattern>
        <rule context="o:l[@sku = 'A1']"><assert test="y:n">An <name/> for A1 needs a name.</assert></rule>
        <rule context="o:l"><assert test="@q > 0">Nothing of <value-of select="@sku"/>.</assert>
          <assert test="count(../o:l[@sku = current()/@sku]) &lt; 3">Too often.</assert></rule>
      </pattern></schema>`,
  };
  const expected = withLxml(
    files,
    `rules = isoschematron.Schematron(etree.parse('r.sch'), store_report=True)
     rules.validate(record)
     yield sorted(' '.join(''.join(each.itertext()).split()) for each in rules.validation_report.iter('{*}failed-assert'))`,
  );
  const feed = feedOf({ ...FEED, schematron: 'r.sch', tables: { t: { columns: { id: '@id' } } } }, files);
  const { rejects } = await readRows(XML, feed);
  const messagesOf = (_, at) =>
    rejects
      .find(({ record }) => record === at + 1)
      ?.reason.replace(/^.*?: /, '')
      .split(', ')
      .sort() ?? [];
  expect(expected.map(messagesOf)).toEqual(expected);
  expect(new Set(expected.map(({ length }) => Math.min(length, 2)))).toEqual(new Set([0, 1, 2]));
});

test.runIf(hasLxml)('xslt gives what libxslt gives', async () => {
  const sheet = (content) =>
    `<xsl:stylesheet version="1.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" xmlns:o="urn:orders">${content}</xsl:stylesheet>`;
  const files = {
    'copy.xsl': sheet(
      '<xsl:template match="@*|node()"><xsl:copy><xsl:apply-templates select="@*|node()"/></xsl:copy></xsl:template>',
    ),
    's.xsl': sheet(`<xsl:import href="copy.xsl"/>
      <xsl:key name="lines" match="o:l" use="@sku"/>
      <xsl:template match="o:i"><out id="{@id}" total="{format-number(sum(o:l/@q) div 4, '0.00')}">
        <xsl:apply-templates select="o:who"/>
        <skus><xsl:for-each select="o:l[generate-id() = generate-id(key('lines', @sku)[1])]">
          <xsl:sort select="@q" data-type="number" order="descending"/>
          <xsl:value-of select="concat(position(), '=', @sku, '*', count(key('lines', @sku)), '[', ., ']')"/>
        </xsl:for-each></skus>
      </out></xsl:template>`),
  };
  const paths = ['@id', '@total', 'o:who', 'skus'];
  const expected = withLxml(
    files,
    `out = etree.XSLT(etree.parse('s.xsl'))(record).getroot()
     yield [out.xpath(f'string({path})', namespaces=ns) for path in ${JSON.stringify(paths)}]`,
  );
  const columns = Object.fromEntries(paths.map((path, at) => [`c${at}`, { path, trim: false }]));
  const { tables } = await readRows(XML, feedOf({ ...FEED, xslt: 's.xsl', tables: { t: { columns } } }, files));
  expect(tables.t.map((row) => Object.values(row).map((value) => value ?? ''))).toEqual(expected);
});
