import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { folderWith } from '../support/files.ts';
import { feedOf, readRows } from '../support/rows.ts';

const SAXON = '/usr/share/java/Saxon-HE.jar';
const hasSaxon = existsSync(SAXON) && spawnSync('java', ['-version']).status === 0;

const RECORD =
  '<i xmlns:x="urn:x" id="1" on="2026-02-28"><who xml:lang="en-GB">é𝄞 b</who>' +
  '<big>9007199254740993</big><big>9007199254740992</big><l p="1.10" q="2" k="b" same="1">t</l>' +
  '<l p="0.20" q="5" same="1"><x:n>n</x:n></l><l p="100.1" q="10" k="a" same="1"/><e/>' +
  '<mixed>a<![CDATA[<b>]]>c<!--d-->e<?pi f?></mixed></i>';
const LINES = readFileSync('test/standards/queries.txt', 'utf8')
  .split('\n')
  .filter((line) => line !== '' && !line.startsWith('#'))
  .map((line) => line.split(' ⇒ '));

const read = (xml, columns, more = {}) =>
  readRows(
    xml,
    feedOf({ records: '//i', namespaces: { y: 'urn:x' }, maxRejects: 1, tables: { t: { columns } }, ...more }),
  );
const asStrings = (query) => ({
  xquery: query.replace(/^(declare .*;)?(.*)/, '$1($2) ! string()'),
  type: 'text[]',
  trim: false,
});

test.runIf(hasSaxon)('the listed queries give what Saxon-HE gives', async () => {
  const queries = LINES.filter((line) => line.length === 1).flat();
  const prolog = ['map', 'array', 'math'].map(
    (name) => `declare namespace ${name} = "http://www.w3.org/2005/xpath-functions/${name}";`,
  );
  const all = queries.map((query) => `array { (${query}) ! string() }`).join(',\n');
  const cwd = folderWith({
    'a.xml': RECORD,
    'q.xq': `${prolog.join('')} declare namespace y = "urn:x"; /i ! [${all}]`,
  });
  const args = ['-cp', SAXON, 'net.sf.saxon.Query', '-s:a.xml', '-q:q.xq', '-strip:none', '!method=json'];
  const expected = JSON.parse(execFileSync('java', args, { cwd, stdio: 'pipe' }));

  const { tables, rejects } = await read(
    RECORD,
    Object.fromEntries(queries.map((query, at) => [`c${at}`, asStrings(query)])),
  );
  expect(rejects).toEqual([]);
  expect(queries.map((query, at) => [query, tables.t[0][`c${at}`]])).toEqual(
    queries.map((query, at) => [query, expected[at]]),
  );
});

test.each(LINES.filter((line) => line.length === 2))('%s gives %s', async (query, expected) => {
  const { tables, rejects } = await read(RECORD, { v: asStrings(query) });
  expect(/failed: \w+: /.test(rejects[0]?.reason) ? 'error' : tables.t[0].v.join(' ')).toBe(expected);
});

test.each([
  ['max(big)', 'bigint', 9007199254740993n],
  ['big[1] + 2', 'text', '9007199254740995'],
  ['sum(big) idiv 5', 'bigint', 3602879701896397n],
  ['floor(big[1] * 10 div 7)', 'numeric', '12867427506772847'],
  ['count(big[. = 9007199254740993])', 'integer', 1],
  ['l[3]/@p - 100', 'numeric', '0.1'],
  ['number(l[3]/@p) - 100', 'text', '0.1'],
  ['sum(l/(@p * @q))', 'numeric', '1004.2'],
  ['round((l[1]/@p - 0.095) * 100) div 100', 'numeric', '1.01'],
  ['l[3]/@q div 3', 'numeric', '3.33333333333333'],
  ['l[3]/@q div 3 * 3', 'integer', 10],
  ['xs:decimal(l[3]/@q) div 3', 'numeric', '3.333333333333333333'],
  ['l[1]/@q div 0', 'double precision', Number.POSITIVE_INFINITY],
  ['1e7', 'integer', 10_000_000],
  ['"n" || l[3]/@q * 1000000', 'text', 'n10000000'],
  ['l[1]/@q eq 2 and l[l[1]/@q or @q = 10]/@k = "a"', 'boolean', true],
  [
    "map { 'n': xs:integer(big[1]), 'j': parse-json('[9007199254740993]') }",
    'jsonb',
    '{"n":9007199254740993,"j":[9007199254740993]}',
  ],
  ["replace('éb b-', '\\bb\\u002d?', '')", 'text', 'éb '],
  ["replace('a &amp; b', '&amp;', '&')", 'text', 'a & b'],
])("%s keeps the digits and the meaning of the record's text", async (xquery, type, expected) => {
  expect((await read(RECORD, { v: { xquery, type } })).tables.t).toEqual([{ v: expected }]);
});

test("a computed number is not misread by the column's own separators", async () => {
  const v = { xquery: 'l[1]/@p + 0.011', type: 'numeric', decimal: ',', thousands: '.' };
  expect((await read(RECORD, { v })).tables.t).toEqual([{ v: '1.111' }]);
});

test.each([
  '<r xmlns="urn:a"><s xmlns=""><i><b>x</b></i></s></r>',
  '<r xmlns="urn:a"><i><b>x</b></i></r>',
  '<r xmlns="urn:a"><i xmlns="urn:b"><b>x</b><b xmlns="urn:a"/></i></r>',
])('a name with no prefix is in the default namespace at the row of %s', async (xml) => {
  expect((await read(xml, { v: { xquery: 'b' } })).tables.t).toEqual([{ v: 'x' }]);
});

describe('the edge of the record', () => {
  const FILE =
    '<r date="d"><head><to>x</to></head><i id="1"><l n="a"/><l n="b"/></i><i id="2"><l n="c"/><l n="d"/></i></r>';
  const ofLastLines = (xquery) => read(FILE, {}, { tables: { t: { rows: 'l[2]', columns: { v: { xquery } } } } });

  test.each([
    '../../@date',
    'count(../../i)',
    'ancestor::r/@date',
    'ancestor::*[@date]/name()',
    'string(../..)',
    '/r/head/to',
    '/*/@date',
    '/*/head/to',
    'id("2")/@id',
    'root()/r/@date',
    'concat("to ", //head/to)',
    '//@date',
    'count(//i)',
    '../preceding-sibling::i/@id',
    'count(preceding::l)',
    'following::l[1]/@n',
    'exists(following::l)',
    '(preceding::l)[1]/@n',
    '(../l[1]/following::l)[last()]/@n',
    'head(preceding::l)/@n',
    'exists(preceding::l[last()][@n = "a"])',
    '(ancestor::*[@id | @date])[1]/name()',
    'serialize(/)',
    'path()',
  ])('%s fails the load', async (xquery) => {
    await expect(ofLastLines(xquery)).rejects.toMatchObject({
      name: 'LoadError',
      message: expect.stringContaining('sees only its record'),
    });
  });

  test.each([
    ['ancestor::i/@id', ['1', '2']],
    ['ancestor::*[@id | @date][1]/@id', ['1', '2']],
    ['lang("en") or ../../@absent', ['false', 'false']],
    ['/i/@id', ['1', '2']],
    ['/*/@id', ['1', '2']],
    ['root()/*[1]/l[1]/@n', ['a', 'c']],
    ['id(../@id)/l[1]/@n', ['a', 'c']],
    ['let $row := . return //l[. << $row]/@n', ['a', 'c']],
    ['string-join(//l/@n)', ['ab', 'cd']],
    ['string-join(//@*)', ['1ab', '2cd']],
    ['preceding::l[1]/@n', ['a', 'c']],
    ['preceding::l[position() = 1]/@n', ['a', 'c']],
    ['preceding::l[1][@n = "a"]/@n', ['a', null]],
    ['(preceding::l)[last()]/@n', ['a', 'c']],
    ['../l[1] ! (head(following::l)/@n || (following::l)[1]/@n)', ['bb', 'dd']],
    ['exists(preceding::l) and .[preceding::l]', ['true', 'true']],
    ['(../l[1]/following::l)[1]/@n || exists(../l[1]/following::l)', ['btrue', 'dtrue']],
    ['(ancestor::*[l])[last()]/@id', ['1', '2']],
    ['count(//absent) || name(../..)', ['0r', '0r']],
  ])('%s stays inside', async (xquery, expected) => {
    expect((await ofLastLines(xquery)).tables.t.map(({ v }) => v)).toEqual(expected);
  });
});

test('an xml column keeps the CDATA sections of its element', async () => {
  const { tables } = await read(RECORD, { v: { xquery: 'mixed[text() = "a<b>c"]', type: 'xml' } });
  expect(tables.t).toEqual([{ v: '<mixed>a<![CDATA[<b>]]>c<!--d-->e<?pi f?></mixed>' }]);
});

test.each([
  [
    'declare function local:f() { $a }; declare variable $a := $b + 1; declare variable $b external := 2; local:f()',
    '3',
  ],
  [
    'declare default function namespace "urn:f"; declare %y:a("b") function count($a) { 7 }; count(l) + fn:count(l)',
    '10',
  ],
  ['xquery encoding "utf-8"; (%y:a function() { 1 })()', '1'],
  ['string-join(idref("b")/@n) || id("c")/@n || count(id("absent"))', '120'],
  [String.raw`replace("a-&#9;b", "[\x00-\x1f\f\v\0]|\x2d", "")`, 'ab'],
  [String.raw`replace("{a]bb} c", "{|]|}|b{2}|\Bc", "")`, 'a c'],
  ['replace("5 USD", "USD", "$") || replace("ab", "a", "[$&]")', '5 $[a]b'],
  [String.raw`replace("a/b", "/", "\")`, String.raw`a\b`],
  ['let $n as xs:string := l[1]/@n return $n', '1'],
])('%s gives what it gave with fontoxpath', async (xquery, v) => {
  const xml = '<i><l n="1" idref="a b"/><l n="2" id="c"/><l/></i>';
  expect((await read(xml, { v: { xquery } })).tables.t).toEqual([{ v }]);
});
