import { expect, test } from 'vitest';
import { feedOf, readRows } from '../support/rows.ts';

const schema = (body, attributes = 'targetNamespace="urn:shop" xmlns="urn:shop" elementFormDefault="qualified"') =>
  `<?xml version="1.0"?>\n<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" ${attributes}>${body}</xs:schema>`;
const TYPE =
  '<xs:complexType name="Item"><xs:sequence><xs:element name="count" type="xs:positiveInteger"/></xs:sequence></xs:complexType>';
const ROOT =
  '<xs:element name="shop"><xs:complexType><xs:sequence><xs:element name="item" type="Item" maxOccurs="unbounded"/></xs:sequence></xs:complexType></xs:element>';
const XML = `<s:shop xmlns:s="urn:shop">
<s:item><s:count>1</s:count></s:item>
<s:item>
<s:count>-2</s:count></s:item>
<s:item><s:count>3</s:count><s:extra/></s:item></s:shop>`;

const feedWith = (files) =>
  feedOf({ records: '//item', maxRejects: 5, xsd: 'main.xsd', tables: { t: { columns: { count: 'count' } } } }, files);

test.each([
  ['at the top', { 'main.xsd': schema(`${TYPE}<xs:element name="item" type="Item"/>`) }],
  ["inside the root's type", { 'main.xsd': schema(TYPE + ROOT) }],
  [
    'with an included type',
    { 'main.xsd': schema(`<xs:include schemaLocation="parts/types.xsd"/>${ROOT}`), 'parts/types.xsd': schema(TYPE) },
  ],
])('records that break a schema which declares them %s are rejects', async (_, files) => {
  const { tables, rejects } = await readRows(XML, feedWith(files));
  expect(tables.t).toEqual([{ count: '1' }]);
  expect(rejects).toMatchObject([
    { line: 4, recordLine: 3, reason: expect.stringContaining("'-2' is not a valid value") },
    { line: 5, reason: expect.stringContaining('extra') },
  ]);
});

test('a schema that names a URL is refused, and one that does not compile fails the load', async () => {
  const remote = schema('<xs:import namespace="urn:x" schemaLocation="https://example.invalid/x.xsd"/>');
  expect(() => feedWith({ 'main.xsd': remote })).toThrow('which is never fetched');
  await expect(readRows(XML, feedWith({ 'main.xsd': schema(ROOT) }))).rejects.toThrow(
    "The feed's xsd, main.xsd, cannot be used",
  );
});

const element = (name, type, more = '') => `<xs:element name="${name}" type="${type}" ${more}/>`;
const sequence = (...particles) =>
  `<xs:sequence minOccurs="0" maxOccurs="unbounded">${particles.join('')}</xs:sequence>`;
const holding = (name, content, more = '') =>
  `<xs:element name="${name}"><xs:complexType>${content}</xs:complexType>${more}</xs:element>`;
const derived = (name, how, base, content) =>
  `<xs:complexType name="${name}"><xs:complexContent><xs:${how} base="${base}">${content}</xs:${how}></xs:complexContent></xs:complexType>`;
const NUMBER = element('v', 'xs:int');
/** Declarations of the same name, which accept what the right one refuses. */
const DECOYS = holding('other', sequence(element('v', 'xs:string'))) + element('v', 'xs:string');
const BASE = `<xs:complexType name="Base">${sequence(NUMBER)}</xs:complexType>`;
const inShop = (records) => `<r xmlns="urn:shop">${records}</r>`;
const VALUES = '<v>1</v><v>x</v>';
const XSI = 'xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"';

const PLACES = {
  'beside a top-level element of its name': [
    { 'main.xsd': schema(DECOYS + holding('r', sequence(NUMBER))) },
    inShop(VALUES),
  ],
  'at two paths': [
    {
      'main.xsd': schema(
        holding('r', sequence(holding('a', sequence(element('v', 'xs:string'))), holding('b', sequence(NUMBER)))),
      ),
    },
    inShop('<a><v>x</v></a><b><v>x</v></b>'),
  ],
  'by reference': [
    { 'main.xsd': schema(holding('r', sequence('<xs:element ref="a"/>')) + DECOYS + holding('a', sequence(NUMBER))) },
    inShop(`<a>${VALUES}</a>`),
  ],
  'in a group': [
    {
      'main.xsd': schema(
        `${DECOYS}<xs:group name="g"><xs:choice>${NUMBER}</xs:choice></xs:group>${holding('r', sequence('<xs:group ref="g"/>'))}`,
      ),
    },
    inShop(VALUES),
  ],
  'in the base of an extension': [
    { 'main.xsd': schema(DECOYS + BASE + derived('More', 'extension', 'Base', '') + element('r', 'More')) },
    inShop(VALUES),
  ],
  'in a restriction': [
    {
      'main.xsd': schema(
        BASE + derived('Less', 'restriction', 'Base', sequence(element('v', 'xs:byte'))) + element('r', 'Less'),
      ),
    },
    inShop('<v>1</v><v>300</v>'),
  ],
  "in the type that an ancestor's xsi:type names": [
    {
      'main.xsd': schema(
        `${DECOYS}<xs:complexType name="Empty"/>${derived('More', 'extension', 'Empty', sequence(NUMBER))}${element('r', 'Empty')}`,
      ),
    },
    `<r xmlns="urn:shop" ${XSI} xsi:type="More">${VALUES}</r>`,
  ],
  'below a substitute that has no type': [
    {
      'main.xsd': schema(
        `${DECOYS + BASE + element('head', 'Base', 'abstract="true"')}<xs:element name="a" substitutionGroup="head"/>${holding('r', sequence('<xs:element ref="head"/>'))}`,
      ),
    },
    inShop(`<a>${VALUES}</a>`),
  ],
  'below a wildcard': [
    { 'main.xsd': schema(DECOYS + BASE + element('a', 'Base') + holding('r', sequence('<xs:any/>'))) },
    inShop(`<a>${VALUES}</a>`),
  ],
  'in no namespace': [
    { 'main.xsd': schema(DECOYS + holding('r', sequence(NUMBER)), 'targetNamespace="urn:shop"') },
    `<s:r xmlns:s="urn:shop">${VALUES}</s:r>`,
  ],
  'in an imported file': [
    {
      'main.xsd': schema(
        `<xs:import namespace="urn:b" schemaLocation="parts/b.xsd"/>${DECOYS}${element('r', 'b:Base', 'xmlns:b="urn:b"')}`,
      ),
      'parts/b.xsd': schema(BASE, 'targetNamespace="urn:b" elementFormDefault="qualified"'),
    },
    '<r xmlns="urn:shop" xmlns:b="urn:b"><b:v>1</b:v><b:v>x</b:v></r>',
  ],
  "in a file that takes its includer's namespace": [
    {
      'main.xsd': schema(`<xs:include schemaLocation="b.xsd"/>${DECOYS}`),
      'b.xsd': schema(BASE + element('r', 'Base'), 'elementFormDefault="qualified"'),
    },
    inShop(VALUES),
  ],
  'in a type that is redefined': [
    {
      'main.xsd': schema(
        `<xs:redefine schemaLocation="b.xsd">${derived('Base', 'extension', 'Base', '')}</xs:redefine>${DECOYS}${element('r', 'Base')}`,
      ),
      'b.xsd': schema(BASE),
    },
    inShop(VALUES),
  ],
  'with a key of its own': [
    {
      'main.xsd': schema(
        holding(
          'r',
          sequence(
            holding(
              'v',
              sequence(element('n', 'xs:int')),
              '<xs:unique id="u" name="u" xmlns:s="urn:shop"><xs:selector xpath="s:n"/><xs:field xpath="."/></xs:unique>',
            ),
          ),
        ),
      ),
    },
    inShop('<v><n>1</n></v><v><n>1</n><n>1</n></v>'),
  ],
  'with prefixes in its values': [
    { 'main.xsd': schema(holding('r', sequence(element('v', 'xs:QName', 'nillable="true"')))) },
    '<r xmlns="urn:shop" xmlns:p="urn:p"><v>p:a</v><v>q:a</v></r>',
  ],
  'where the second is not allowed': [
    { 'main.xsd': schema(DECOYS + holding('r', sequence(NUMBER, holding('a', '')))) },
    inShop('<v>1</v><a><v>1</v></a>'),
  ],
};

test.each(Object.entries(PLACES))(
  'of two records that are declared %s, the second is rejected',
  async (_, [files, xml]) => {
    const feed = feedOf(
      {
        records: '//v | //b:v',
        namespaces: { b: 'urn:b' },
        maxRejects: 2,
        xsd: 'main.xsd',
        tables: { t: { columns: { v: '.' } } },
      },
      files,
    );
    expect((await readRows(xml, feed)).rejects).toMatchObject([
      { record: 2, reason: expect.stringContaining('Not valid by the XSD') },
    ]);
  },
);
