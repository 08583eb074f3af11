// Records a second through XQuery, Schematron and XSLT, on one thread. Run as a process of its own.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parseFeed } from '../lib/feed/read.ts';
import { FileRows } from '../lib/rows/file-rows.ts';
import { mapValues, mustEqual, race } from './measure.ts';

export type XmlToolsResult = Record<'xquery' | 'schematron' | 'xslt', number>;

const RECORDS = 20_000;
const FILES = {
  'rules.sch': `<schema xmlns="http://purl.oclc.org/dsdl/schematron">
    <pattern><rule context="order"><assert test="line">An order needs a line.</assert></rule></pattern></schema>`,
  'total.xsl': `<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
    <xsl:template match="order"><order id="{sum(line/@n)}"/></xsl:template></xsl:stylesheet>`,
};

const [folder, runs] = process.argv.slice(2);
for (const [name, text] of Object.entries(FILES)) writeFileSync(join(folder, name), text);
const orders = Array.from({ length: RECORDS }, (_, id) => `<order id="${id}"><line n="${id}"/><line n="1"/></order>`);
const xml = Buffer.from(`<orders>${orders.join('\n')}</orders>`);
const source = {
  name: 'orders.xml',
  size: xml.length,
  read: async (start: number, end: number) => xml.subarray(start, end),
};

function reading(column: object, keys: object = {}): () => Promise<void> {
  const tables = { orders: { columns: { value: { ...column, required: true } } } };
  const feed = parseFeed(
    JSON.stringify({ name: 'orders', records: '/orders/order', tables, ...keys }),
    join(folder, 'feed.yaml'),
  );
  return async () => {
    const file = new FileRows(source, feed, { mode: 'replace' });
    for await (const _chunk of file.chunks());
    mustEqual('The count of records', file.counts.loaded, RECORDS);
  };
}

const seconds = await race(Number(runs), {
  xquery: reading({ xquery: 'sum(line/@n)' }),
  schematron: reading({ path: '@id' }, { schematron: 'rules.sch' }),
  xslt: reading({ path: '@id' }, { xslt: 'total.xsl' }),
});
console.log(JSON.stringify(mapValues(seconds, (each) => RECORDS / each) satisfies XmlToolsResult));
