import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { LoadError, load, rows, UsageError } from '../index.ts';
import { FileRows } from '../lib/rows/file-rows.ts';
import { MB } from '../lib/size.ts';
import { folderWith, memorySource } from './support/files.ts';
import { feedOf } from './support/rows.ts';
import { item, numbered, shopFeed, shopXml } from './support/shop.ts';

function open(xml, feed = shopFeed(), options = {}) {
  const folder = folderWith({ 'a.xml': xml, 'feed.yaml': JSON.stringify(feed) });
  return rows(join(folder, 'a.xml'), { feed: join(folder, 'feed.yaml'), table: 'item', ...options });
}

async function all(iterable) {
  const found = [];
  for await (const row of iterable) found.push(row);
  return found;
}

test('the public names are the promised ones', async () => {
  expect(Object.keys(await import('../index.ts')).sort()).toEqual([
    'FeedError',
    'LoadError',
    'LoadFailedError',
    'SluiceError',
    'UsageError',
    'approve',
    'discard',
    'load',
    'pull',
    'rows',
  ]);
});

test('rows gives typed values, and reports rejects within the limit', async () => {
  const rejects = [];
  const found = await all(
    open(shopXml([item(1, 'pen'), item('x'), item(3, 'pad')]), shopFeed({ maxRejects: 1 }), {
      onReject: (reject) => rejects.push(reject),
    }),
  );
  expect(found).toEqual([
    { id: 1, name: 'pen' },
    { id: 3, name: 'pad' },
  ]);
  expect(rejects).toMatchObject([{ line: 3, column: 'item.id', xml: item('x') }]);
});

test('rows throws past maxRejects, and at the end of a truncated file', async () => {
  await expect(all(open(shopXml([item('x')])))).rejects.toThrow(/maxRejects.*a\.xml, line 2: item\.id/);
  await expect(all(open(`<shop>${item(1)}`))).rejects.toThrow(LoadError);
});

test('leaving the loop never meets a fault further on', async () => {
  const ids = [];
  for await (const { id } of open(`<shop>${numbered(12, (id) => item(id, 'x'.repeat(MB))).join('')}<item`)) {
    if (ids.push(id) === 2) break;
  }
  expect(ids).toEqual([1, 2]);
});

test('a file is read no further than its rows are asked for', async () => {
  const source = memorySource(shopXml(numbered(100_000)));
  let furthest = 0;
  const read = (start, end) => {
    furthest = Math.max(furthest, end);
    return source.read(start, end);
  };
  const chunks = new FileRows({ ...source, read }, feedOf(shopFeed()), { mode: 'replace', batchSize: 1000 })
    .chunks()
    [Symbol.asyncIterator]();
  expect((await chunks.next()).done).toBe(false);
  // The source is in memory, so any read-ahead has stopped once a turn of the event loop passes without a read.
  for (let before = -1; before !== furthest; await setImmediate()) before = furthest;
  expect(furthest).toBeLessThan(source.size / 10);
  await chunks.return();
});

test.each([{ mdoe: 'append' }, { mode: 'Append' }, { batchSize: '4MB' }, { concurrency: 0 }])(
  'load refuses %j',
  async (options) => {
    const refusal = await load('a.xml', options).catch((error) => error);
    expect(refusal).toBeInstanceOf(UsageError);
    expect(refusal.message).toContain(Object.keys(options)[0]);
  },
);
