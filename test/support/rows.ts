import { join } from 'node:path';
import { parseFeed } from '../../lib/feed/read.ts';
import { decodeRows, rowOf } from '../../lib/rows/decode-rows.ts';
import { FileRows } from '../../lib/rows/file-rows.ts';
import { folderWith, memorySource } from './files.ts';

/** A feed from an object with the keys of a feed file. `files` are put beside it, for `module`, `dtd` and `xsd`. */
export function feedOf(content, files) {
  return parseFeed(
    JSON.stringify({ name: 'test', ...content }),
    files ? join(folderWith(files), 'feed.yaml') : 'feed.yaml',
  );
}

/** Reads a file with no database. Returns its rows by table, its rejects, its counts and its warnings. */
export async function readRows(content, feed, { name, batchSize, mode = 'replace' } = {}) {
  const file = new FileRows(memorySource(content, name), feed, { mode, batchSize });
  const tables = Object.fromEntries(feed.tables.map((table) => [table.name, []]));
  const rejects = [];
  for await (const chunk of file.chunks()) {
    rejects.push(...chunk.rejects);
    for (const [index, { name: table, columns }] of feed.tables.entries()) {
      for (const values of decodeRows(chunk.data[index], columns)) tables[table].push(rowOf(values, columns));
    }
  }
  return { tables, rejects, counts: file.counts, warnings: file.warnings };
}
