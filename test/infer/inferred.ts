import { parseFeed } from '../../lib/feed/read.ts';
import { inferFeed } from '../../lib/infer/infer-feed.ts';
import { memorySource } from '../support/files.ts';
import { readRows } from '../support/rows.ts';

/** Infers a feed from a file, or widens the feed `from`, and reads the file with it. */
export async function infer(xml, { name = 'prices_2026-01-31.xml', from = undefined, ...options } = {}) {
  const extend = from && { yaml: from, file: 'earlier.yaml' };
  const { yaml, notes } = await inferFeed([memorySource(xml, name)], { ...options, extend });
  const feed = parseFeed(yaml, 'inferred');
  return { yaml, notes, feed, ...(await readRows(xml, feed)) };
}
