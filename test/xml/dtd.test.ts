import { join } from 'node:path';
import { expect, test } from 'vitest';
import { folderWith } from '../support/files.ts';
import { failureOf, readColumn, rejectOf, valuesOf } from '../support/read.ts';

const withDtd = (subset, content) => `<!DOCTYPE r [${subset}]>\n<r>${content}</r>`;

test.each([
  ['an entity in text', '<!ENTITY e "é">', '<a>&e;</a>', '.', ['é']],
  ['an entity declared after its use in another', '<!ENTITY e "[&f;]"><!ENTITY f "x">', '<a>&e;</a>', '.', ['[x]']],
  ['the first of two declarations', '<!ENTITY e "1"><!ENTITY e "2">', '<a>&e;</a>', '.', ['1']],
  ['a reference that is escaped twice', '<!ENTITY e "&#38;#60;">', '<a>&e;</a>', '.', ['<']],
  ['a predefined entity declared again', '<!ENTITY lt "&#38;#60;">', '<a>&lt;</a>', '.', ['<']],
  ['no entity in CDATA', '<!ENTITY e "x">', '<a><![CDATA[&e;]]></a>', '.', ['&e;']],
  ['no text node from what is empty', '<!ENTITY e "">', '<a>&e;<b/><![CDATA[]]></a>', 'text()', [null]],
  ['an entity with markup', '<!ENTITY e "<b>x</b>">', '<a>&e;</a>', 'b', ['x']],
  ['an entity that holds records', '<!ENTITY e "<a>1</a><a>2</a>">', '&e;<a>3</a>', '.', ['1', '2', '3']],
  ['an entity that holds a header', '<!ENTITY e "<h>x</h>">', '&e;<a/>', '../h', ['x']],
  ['a quote inside an entity inside a tag', `<!ENTITY q '"'><!ENTITY e '<b k="&q;"/>'>`, '<a>&e;</a>', 'b/@k', ['"']],
  ['"]]>" made of two entities', '<!ENTITY b "]]"><!ENTITY e "&b;>">', '<a>&e;</a>', '.', [']]>']],
  ['white space from an entity in an attribute', '<!ENTITY e "1&#10;2">', '<a k="&e;&#10;"/>', '@k', ['1 2\n']],
  ['a parameter entity', `<!ENTITY % p '<!ENTITY e "x">'>%p;`, '<a>&e;</a>', '.', ['x']],
  ['"]>" in a comment and a value', '<!-- ]> --><!ELEMENT r ANY><!ENTITY e "]>">', '<a>&e;</a>', '.', [']>']],
  ['a default', '<!ATTLIST a k CDATA "x &amp; y">', '<a/><a k=""/>', '@k', ['x & y', '']],
  ['a fixed value', '<!ATTLIST a i ID #IMPLIED k (x|y) #FIXED "y">', '<a/>', '@k', ['y']],
  ['a default on an ancestor', '<!ATTLIST r k CDATA "x">', '<a/>', '../@k', ['x']],
  ['tokens, whose spaces collapse', '<!ATTLIST a k NMTOKENS #IMPLIED>', '<a k=" x\n y "/>', '@k', ['x y']],
  ['a prefix declared by a default', '<!ATTLIST a xmlns:p CDATA "urn:p">', '<a><p:b>x</p:b></a>', '*', ['x']],
])('%s', async (_, subset, content, column, expected) => {
  expect(await valuesOf(withDtd(subset, content), { column })).toEqual(expected);
});

test.each([
  ['an HTML entity', '', '<a>&nbsp;</a>', /&nbsp; is not defined.*`dtd`/],
  ['an undefined entity that no column reads', '', '<a k="&x;"/>', /&x; is not defined/],
  ['an undefined entity inside another', '<!ENTITY e "&x;">', '<a>&e;</a>', /&x; is not defined/],
  ['a loop', '<!ENTITY e "&f;"><!ENTITY f "&e;">', '<a>&e;</a>', /contains itself/],
  ['markup that its entity leaves open', '<!ENTITY e "<b>">', '<a>&e;</b></a>', /the text of the entity &e;/],
  ['markup in an attribute', '<!ENTITY e "<b/>">', '<a k="&e;"/>', /"<" in an attribute/],
])('%s rejects the record', async (_, subset, content, reason) => {
  expect((await rejectOf(withDtd(subset, `${content}<a/>`))).reason).toMatch(reason);
});

test.each([
  ['an entity with no value', '<!ENTITY e>', '', /line 1: The DTD is not well-formed at "<!ENTITY e>"/],
  ['a bare ampersand', '<!ENTITY e "R&D">', '', /line 1: The DTD is not well-formed/],
  ['a forbidden character', '<!ENTITY e "\x01">', '', /line 1: The DTD is not well-formed at .*u0001/],
  ['a section with an unknown condition', '<![%unset;[<!ENTITY e "x">]]>', '', /not well-formed at "<!\[%unset;/],
  ['a percent sign that reads as a reference', '<!ENTITY u "caf%C3%A9;x">', '', /not well-formed at "<!ENTITY u/],
  [
    'a declaration that swallows the next',
    '<!NOTATION n SYSTEM "x" <!ATTLIST a k CDATA "1">',
    '',
    /not well-formed at "<!NOTATION/,
  ],
  ['an unknown type of attribute', '<!ATTLIST a k TEXT " x ">', '', /line 1: The DTD is not well-formed/],
  ['"<" in a default', '<!ATTLIST a k CDATA "<">', '', /the default of k on <a>/],
  ['an undefined entity in a default', '<!ATTLIST a k CDATA "&x;">', '', /&x; is not defined/],
  ['an undefined entity between records', '', '&x;', /line 2: The entity &x; is not defined/],
])('%s fails the load', async (_, subset, content, message) => {
  expect(await failureOf(withDtd(subset, `${content}<a/>`))).toMatch(message);
});

test('no file that a document names is opened', async () => {
  const folder = folderWith({ 'text.txt': 'x', 'more.dtd': '<!ENTITY e "x">' });
  const [text, dtd] = ['text.txt', 'more.dtd'].map((name) => JSON.stringify(join(folder, name)));
  const reasonOf = async (doctype) => (await rejectOf(`<!DOCTYPE r ${doctype}><r><a>&e;</a></r>`)).reason;
  expect(await reasonOf(`[<!ENTITY e SYSTEM ${text}>]`)).toMatch(/is external, and is never opened/);
  expect(await reasonOf(`SYSTEM ${dtd}`)).toMatch(/is not defined/);
  expect(await reasonOf(`[<!ENTITY % more SYSTEM ${dtd}>%more;]`)).toMatch(/is not defined/);
});

test("the feed's `dtd` stands in for the external one, and the internal subset beats it", async () => {
  const dtd = `<?xml version="1.0" encoding="UTF-8"?>
    <!ENTITY % old "IGNORE"><!ENTITY % common "k CDATA 'd'">
    <![%old;[<!ENTITY e "ignored"><![INCLUDE[]]>]]>
    <![INCLUDE[<!ENTITY e "&#233;">]]><!ENTITY f "outer"><!ATTLIST a %common;>`;
  const xml = '<!DOCTYPE r PUBLIC "-//R" "r.dtd" [<!ENTITY f "inner">]><r><a>&e; &f;</a></r>';
  const options = { dtd: 'r.dtd', beside: { 'r.dtd': dtd }, column: { path: '.|@k', type: 'text[]' } };
  expect(await valuesOf(xml, options)).toEqual([['é inner', 'd']]);
});

test('a faulty DTD that gives no values is passed over, with a warning', async () => {
  const { tables, warnings } = await readColumn(withDtd('<!ATTLIST a k CDATA #IMPLIED <!ELEMENT e EMPTY>', '<a>1</a>'));
  expect([tables.t, warnings]).toEqual([[{ v: '1' }], [expect.stringContaining('Passed over the DOCTYPE')]]);
});

test('an xml column has what the DTD did to the values written out', async () => {
  const subset = '<!ENTITY e "&#13;"><!ENTITY m "<b>&#13;</b>"><!ATTLIST a k NMTOKENS #IMPLIED>';
  const xml = withDtd(subset, '<a k=" x  y " e="1&e;2">1&e;2&m;&#55357;&#56832;</a>');
  expect(await valuesOf(xml, { column: { path: '.', type: 'xml' } })).toEqual([
    '<a k="x y" e="1 2">1&#13;2<b>&#13;</b>😀</a>',
  ]);
});

test('what a DTD adds is bounded, in a record and in a file', async () => {
  const defaults = withDtd(`<!ATTLIST b k CDATA "${'x'.repeat(1000)}">`, `<a>${'<b/>'.repeat(2000)}</a>`);
  expect((await rejectOf(defaults)).reason).toContain('`limits.entityExpansion`');
  const entities = withDtd(
    `<!ENTITY e "${'x'.repeat(1000)}"><!ENTITY f "${'&e;'.repeat(1000)}">`,
    '<a>&f;</a>'.repeat(200),
  );
  expect(await failureOf(entities, { column: '@k' })).toMatch(/1,000 times as large.*`limits.entityExpansion`/);
  expect(await failureOf(entities, { column: '@k', limits: { inflatedSize: '10MB' } })).toContain(
    '`limits.inflatedSize`',
  );
});
