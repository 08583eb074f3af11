import { expect, test } from 'vitest';
import { infer } from './inferred.ts';

const twice = (name, value) => `<all>${`<r><${name}>${value}</${name}></r>`.repeat(2)}</all>`;

test.each([
  ['zipCode', '12345', 'text'],
  ['post_code', '1010', 'text'],
  ['barcode', '42', 'text'],
  ['COUNTRYCODE', '44', 'text'],
  ['NaceCode', '47.110', 'text'],
  ['codeCount', '3', 'integer'],
])('%s with the value %s is %s', async (name, value, type) => {
  expect((await infer(twice(name, value))).feed.tables[0].columns[0].type).toBe(type);
});

test.each([
  ['2026-07-24T20:05:00.043328661Z', 'timestamptz'],
  ['2026-07-24 20:05:00.0433286', 'timestamp'],
  ['20:05:00.043328661', 'time'],
])('%s stays text, and a comment says how to make it %s', async (value, type) => {
  const { yaml, tables } = await infer(twice('at', value));
  expect(tables.r[0].at).toBe(value);
  expect(yaml).toContain(`add type: ${type} and fraction: truncate`);
});
