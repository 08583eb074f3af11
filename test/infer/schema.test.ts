import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseFeed } from '../../lib/feed/read.ts';
import { inferFeed } from '../../lib/infer/infer-feed.ts';
import { folderWith } from '../support/files.ts';
import { readRows } from '../support/rows.ts';
import { infer } from './inferred.ts';

const schema = (attributes, body) =>
  `<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema" ${attributes}>${body}</xs:schema>`;
const FILES = {
  'shop.xsd': schema(
    'targetNamespace="urn:shop" xmlns="urn:shop" xmlns:m="urn:money" elementFormDefault="qualified"',
    `<xs:include schemaLocation="parts.xsd"/><xs:import namespace="urn:money" schemaLocation="money.xsd"/>
    <xs:element name="parts"><xs:complexType><xs:sequence>
      <xs:element name="part" type="Part" maxOccurs="unbounded"/></xs:sequence></xs:complexType></xs:element>
    <xs:complexType name="Part"><xs:complexContent><xs:extension base="Thing"><xs:sequence>
      <xs:element ref="m:price"/><xs:element name="tag" type="xs:string" minOccurs="0" maxOccurs="3"/>
      <xs:element name="spare" type="Part" minOccurs="0"/></xs:sequence></xs:extension></xs:complexContent></xs:complexType>`,
  ),
  'parts.xsd': schema(
    '',
    '<xs:complexType name="Thing"><xs:attribute name="no" type="xs:string"/><xs:attribute name="since" type="xs:date"/></xs:complexType>',
  ),
  'money.xsd': schema(
    'targetNamespace="urn:money" xmlns="urn:money"',
    `<xs:element name="price" type="Amount"/><xs:simpleType name="Amount"><xs:restriction base="xs:decimal"/></xs:simpleType>`,
  ),
};
const parts = (body) => `<parts xmlns="urn:shop" xmlns:m="urn:money">${body}</parts>`;

test('a schema alone gives types, repeats, and xml where it recurses', async () => {
  const { yaml } = await inferFeed([], { xsd: join(folderWith(FILES), 'shop.xsd') });
  const xml = parts(
    '<part no="1" since="2026-01-02"><m:price>2</m:price><tag>a</tag><spare no="2"><m:price>3</m:price></spare></part>',
  );
  const { tables } = await readRows(xml, parseFeed(yaml, 'inferred'));
  expect(tables).toEqual({
    part: [
      {
        record_number: 1n,
        no: '1',
        since: '2026-01-02',
        price: '2',
        spare: expect.stringContaining('<m:price>3</m:price>'),
      },
    ],
    part_tag: [{ record_number: 1n, position: 1, tag: 'a' }],
  });
});

test('with a sample it keeps to the parts that occur', async () => {
  const xsd = join(folderWith(FILES), 'shop.xsd');
  const { tables } = await infer(parts('<part no="1"><m:price>2</m:price><tag>a</tag></part>'), { xsd });
  expect(tables).toEqual({
    part: [{ record_number: 1n, no: '1', price: '2' }],
    part_tag: [{ record_number: 1n, position: 1, tag: 'a' }],
  });
});

test('the parts that xsi:type adds are read, and the feed is named after the root', async () => {
  const extension = (name, part) =>
    `<xs:complexType name="${name}"><xs:complexContent><xs:extension base="Pet"><xs:sequence>${part}</xs:sequence></xs:extension></xs:complexContent></xs:complexType>`;
  const types = schema(
    '',
    `<xs:element name="PetShop"><xs:complexType><xs:sequence><xs:element name="pet" type="Pet" maxOccurs="unbounded"/></xs:sequence></xs:complexType></xs:element>
    <xs:complexType name="Pet" abstract="true"><xs:sequence><xs:element name="name" type="xs:string"/></xs:sequence></xs:complexType>
    ${extension('Dog', '<xs:element name="size" type="xs:int"/>')}${extension('Cat', '<xs:element name="size" type="xs:string"/>')}`,
  );
  const { yaml } = await inferFeed([], { xsd: join(folderWith({ 'a.xsd': types }), 'a.xsd') });
  const feed = parseFeed(yaml, 'inferred');
  const pet = (type, size) => `<pet xsi:type="${type}"><name>n</name><size>${size}</size></pet>`;
  const xml = `<PetShop xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">${pet('Dog', 3)}${pet('Cat', 'small')}</PetShop>`;
  expect(feed.name).toBe('pet_shop');
  expect((await readRows(xml, feed)).tables.pet).toEqual([
    { type: 'Dog', name: 'n', size: '3' },
    { type: 'Cat', name: 'n', size: 'small' },
  ]);
});

test('a type that is defined nowhere is named', async () => {
  const xsd = join(folderWith({ 'a.xsd': schema('', '<xs:element name="a" type="Lost"/>') }), 'a.xsd');
  await expect(inferFeed([], { xsd })).rejects.toThrow(/"Lost" but does not define it/);
});
