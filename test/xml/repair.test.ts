import { expect, test } from 'vitest';
import { failureOf, readColumn, rejectOf, valuesOf } from '../support/read.ts';

test.each([
  ['ampersands', '?p=1&size=2&amp;x &#; <![CDATA[&]]>', '?p=1&size=2&x &#; &', 2],
  ['entities', 'Caf&eacute;&nbsp;&LT;&fjlig;<![CDATA[&eacute;]]>', 'Café\xa0<fj&eacute;', 4],
])('`repair: [%s]` is named, and counts what it does', async (kind, text, v, count) => {
  const xml = `<r><h k="${text.replace(/<.*/, '')}"/><a>${text}</a></r>`;
  expect((await rejectOf(`<r><a>${text}</a></r>`)).reason).toContain(`\`repair: [${kind}]\``);
  expect(await failureOf(xml)).toContain(`\`repair: [${kind}]\``);
  const { tables, counts } = await readColumn(xml, { repair: [kind] });
  expect([tables.t, counts.repaired[kind]]).toEqual([[{ v }], 2 * count]);
});

test("the DTD's entities beat HTML's, and an unknown one is never taken for text", async () => {
  const repair = ['ampersands', 'entities'];
  const doctype = '<!DOCTYPE r [<!ENTITY copy "mine"><!ENTITY m "<b>x</b>">]>';
  expect(await valuesOf(`${doctype}<r><a>&m;&copy; & &reg;</a></r>`, { repair })).toEqual(['xmine & ®']);
  expect((await rejectOf('<r><a>&company;</a></r>', { repair })).reason).toContain('`dtd`');
});

test('two surrogate references are one character, and one alone is forbidden', async () => {
  const xml = '<r><a k="&#55357;&#56832;">&#xD83D;&#xde00;&#1;</a></r>';
  const column = { path: '.|@k', type: 'text[]' };
  expect(await valuesOf(xml, { column, forbiddenCharacters: 'strip' })).toEqual([['😀', '😀']]);
  expect((await rejectOf('<r><a>&#55357;&#55357;</a></r>')).reason).toContain('U+D83D');
});

test("`xsi` and the feed's prefixes need no declaration, and an xml column gets one", async () => {
  const options = { namespaces: { p: 'urn:p' }, column: { path: 'p:b', type: 'xml' } };
  expect(await valuesOf('<r><a xsi:type="t"><p:b/></a></r>', options)).toEqual(['<p:b xmlns:p="urn:p"/>']);
});

test('a changed namespace is named', async () => {
  const options = { records: '//o:a', namespaces: { o: 'urn:old' } };
  expect(await failureOf('<r xmlns="urn:new"><a/></r>', options)).toMatch(/"urn:old" \(o\), but it has "urn:new"/);
  const { warnings } = await readColumn('<r><a><o:b xmlns:o="urn:new"/></a></r>', {
    ...options,
    records: '/r/a',
    column: 'o:b',
  });
  expect(warnings.at(-1)).toMatch(/"urn:old" \(o\), but it has "urn:new"/);
});
