import { describe, expect, test } from 'vitest';
import { failureOf, readColumn, rejectOf, valuesOf } from '../support/read.ts';

test.each([
  ['a repeated attribute', '<a k="1" k="2"/>', /repeated attribute/],
  ['"<" in an attribute', '<a k="<"/>', /must be written &lt;/],
  ['an attribute without quotes', '<a k=1>x</a>', /needs a value in quotes/],
  ['an attribute without its closing quote', '<a><b k="1>x</b></a>', /Not well-formed/],
  ['a bare ampersand', '<a>R&D</a>', /must be written &amp;/],
  ['a bare "<"', '<a>1 < 2</a>', /must be written &lt;/],
  ['a child left open', '<a><b></a>', /expected <\/b>/],
  ['an end tag in another case', '<a><b></B></a>', /expected <\/b>/],
  ['"]]>" in text', '<a>]]></a>', /"]]>" in text/],
  ['"--" in a comment', '<a><!-- -- --></a>', /"--" in a comment/],
  ['a name that starts with a digit', '<a><1/></a>', /expected a name/],
  ['an undeclared prefix', '<a><p:b/></a>', /has no xmlns:p/],
  ['a repeated declaration', '<a xmlns:p="u" xmlns:p="v"/>', /repeated/],
  ['one attribute under two prefixes', '<a xmlns:p="u" xmlns:q="u" p:k="" q:k=""/>', /under another prefix/],
  ['a declaration in a record', '<a><?xml version="1.0"?></a>', /XML declaration inside/],
])('%s rejects that record alone', async (_, record, reason) => {
  const { tables, rejects } = await readColumn(`<r>\n<a k="1">1</a>\n${record}\n<a k="3">3</a></r>`);
  expect(tables.t).toEqual([{ v: '1' }, { v: '3' }]);
  expect(rejects).toMatchObject([{ record: 2, line: 3, xml: record, reason: expect.stringMatching(reason) }]);
});

test.each([
  ['a record with no end tag', '<r>\n<a>1\n<a>2</a></r>', /line 2: The <a> that starts here never ends/],
  ['a fault between records', '<r><a/>\n<h>R&D</h></r>', /line 2: .*must be written &amp;/],
  ['a wrong end tag outside records', '<r><a/>\n</x>', /line 2: .*expected <\/r>/],
  ['text after the root', '<r><a/></r>\nok', /line 2: .*after the root/],
])('%s fails the load', async (_, xml, message) => {
  expect(await failureOf(xml)).toMatch(message);
});

test('line ends are normalised, and so is white space in attributes, unless written as references', async () => {
  const xml = '<r><a k="1\r\n2\t3\r4&#10;5">1\r\n2\r3&#13;4<![CDATA[\r\n5\r]]></a></r>';
  expect(await valuesOf(xml)).toEqual(['1\n2\n3\r4\n5\n']);
  expect(await valuesOf(xml, { column: '@k' })).toEqual(['1 2 3 4\n5']);
});

test('an attribute may be longer than 64 KB', async () => {
  const value = 'x'.repeat(100_000);
  expect(await valuesOf(`<r k="${value}"><a k="${value}"/></r>`, { column: '@k' })).toEqual([value]);
});

test('names that differ in one byte, or share a simple hash, are told apart', async () => {
  const names = ['Aa', 'BB', 'AaAa', 'AaBB', 'BBAa', 'abcdefgh1', 'abcdefgh2', 'xbcdefgh1'];
  const xml = `<r><a>${names.map((name) => `<${name}>${name}</${name}>`).join('')}</a></r>`;
  for (const name of names) expect(await valuesOf(xml, { column: name })).toEqual([name]);
});

describe.each([
  ['\x00', 'U+0000'],
  ['\x1b', 'U+001B'],
  ['\uffff', 'U+FFFF'],
  ['&#1;', 'U+0001'],
  ['&#xD800;', 'U+D800'],
  ['&#xFFFE;', 'U+FFFE'],
])('the forbidden character %j', (character, name) => {
  const xml = `<r><h>${character}</h><a k="${character}">\n1${character}2<![CDATA[&#1;]]></a></r>`;

  test('rejects its record', async () => {
    const { line, reason } = await rejectOf(`<r><a>\n${character}</a></r>`);
    expect([line, reason]).toEqual([2, expect.stringContaining(name)]);
  });

  test('fails the load outside a record', async () => {
    expect(await failureOf(xml)).toContain('`forbiddenCharacters`');
  });

  test.each([
    ['strip', '\n12&#1;'],
    ['replace', '\n1\ufffd2&#1;'],
  ])('is counted under %s', async (forbiddenCharacters, v) => {
    const { tables, counts } = await readColumn(xml, { forbiddenCharacters });
    expect([tables.t, counts.mended]).toEqual([[{ v }], 3]);
  });
});
