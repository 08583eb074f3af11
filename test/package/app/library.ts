import { deepEqual } from 'node:assert/strict';
import { load, type Report, rows } from 'xmlsluice';

const skus: string[] = [];
for await (const { sku } of rows<{ sku: string }>('prices.xml')) skus.push(sku);
deepEqual(skus, ['A1', 'B2']);

const report: Report = await load('prices.xml', { force: true });
deepEqual([report.state, report.tables], ['published', [{ name: 'price', rows: 2, added: 0, changed: 0, removed: 0 }]]);

// @ts-expect-error The options are typed.
export const mistyped = () => load('prices.xml', { mode: 'upsert' });
