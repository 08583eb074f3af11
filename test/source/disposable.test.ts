// The splitter frees the memory of chunks that it has read. A chunk that was freed too soon would read as empty.
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { rows } from '../../index.ts';
import { disposable, disposing } from '../../lib/source/disposable.ts';
import { tar, zip } from '../support/archives.ts';
import { folderWith } from '../support/files.ts';

const FEED = 'name: f\nrecords: /r/a\ntables: { t: { columns: { v: . } } }';
// Some chunks end within a character and some do not, and the numbers keep the compressed file from being one chunk.
const VALUES = Array.from(
  { length: 9000 },
  (_, at) => `${(at * 2654435761) % 2 ** 32} ${'€ab'.repeat(100 + (at % 7))}`,
);
const documentOf = (values) => `<r>${values.map((value) => `<a>${value}</a>`).join('')}</r>`;
const XML = documentOf(VALUES);
const entries = (...cuts) =>
  cuts.map((start, at) => ({ name: `${at}.xml`, content: documentOf(VALUES.slice(start, cuts[at + 1])) }));

test.each([
  ['plain XML', () => XML],
  ['gzip', () => gzipSync(XML)],
  ['tar.gz', () => gzipSync(tar(entries(0, 10, 4500, 4501)))],
  [
    'tar.gz with a gzip among its entries',
    () =>
      gzipSync(
        tar(
          entries(0, 10, 8000).map((entry, at) => (at === 1 ? { ...entry, content: gzipSync(entry.content) } : entry)),
        ),
      ),
  ],
  ['stored zip', () => zip(entries(0, 10, 20, 4500, 4501).map((entry) => ({ ...entry, method: 0 })))],
  ['stored zip in a gzip', () => gzipSync(zip(entries(0, 4500).map((entry) => ({ ...entry, method: 0 }))))],
])('%s of many chunks is read whole', async (_, content) => {
  const folder = folderWith({ 'f.yaml': FEED, data: content() });
  const found = [];
  for await (const row of rows(join(folder, 'data'), { feed: join(folder, 'f.yaml') })) found.push(row.v);
  expect(found.join()).toBe(VALUES.join());
});

test('memory is freed only if it is disposable, and only once other such memory has come', async () => {
  const [first, second, others] = [1, 2, 3].map(() => Buffer.alloc(1_000_000));
  const chunks = [disposable(first.subarray(0, 10)), others, first.subarray(10), disposable(second)];
  const seen = [];
  for await (const chunk of disposing(chunks)) seen.push(chunk.length);
  expect(seen).toEqual([10, 1_000_000, 999_990, 1_000_000]);
  expect([first.length, second.length, others.length]).toEqual([0, 1_000_000, 1_000_000]);
});
