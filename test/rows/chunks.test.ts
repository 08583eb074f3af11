import { expect, test } from 'vitest';
import { FileRows } from '../../lib/rows/file-rows.ts';
import { MB } from '../../lib/size.ts';
import { memorySource } from '../support/files.ts';
import { feedOf } from '../support/rows.ts';

test('very wide rows from a small batch come in chunks of bounded size', async () => {
  const feed = feedOf({ records: '/a/r', tables: { t: { columns: { header: '../h' } } } });
  const file = new FileRows(memorySource(`<a><h>${'x'.repeat(MB)}</h>${'<r/>'.repeat(50)}</a>`), feed, {
    mode: 'replace',
  });
  const sizes = [];
  for await (const { data } of file.chunks()) sizes.push(data[0].length);
  expect(file.counts.loaded).toBe(50);
  expect(Math.max(...sizes)).toBeLessThan(6 * MB);
});
