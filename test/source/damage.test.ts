import { deflateRawSync, gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { LoadError } from '../../lib/errors.ts';
import { BZIP2, deflate64, TAR_BLOCK, tar, zip } from '../support/archives.ts';
import { PACKED } from '../support/packed.ts';
import { failureOf } from '../support/read.ts';
import { feedOf, readRows } from '../support/rows.ts';
import { STRIDE } from '../support/seeded.ts';

const feed = feedOf({ records: '/r/a', tables: { t: { columns: { v: { path: '.', trim: true } } } } });
const XML = '<r><a>1</a><a>2</a></r>';
const TWO = ['1', '2'].map((value) => ({ name: `${value}.xml`, content: `<r><a>${value}</a></r>` }));
const DEFLATE64 = { name: 'a.xml', content: `<r>${' '.repeat(301)}${XML.slice(3)}`, method: 9 };

const CHECKED = [
  ['gzip', Buffer.concat([gzipSync(XML.slice(0, 11)), gzipSync(XML.slice(11))])],
  ['bzip2', Buffer.concat([BZIP2.start, BZIP2.end])],
  ['xz', PACKED.xz],
  ['zstd', PACKED.zstd],
  ['solid 7z', PACKED.solid7z],
  ['7z with LZMA', PACKED.lzma7z],
  ['tar.gz', gzipSync(tar(TWO))],
  ['zip', zip([TWO[0], { ...TWO[1], method: 0 }])],
  ['Zip64', zip(TWO, { zip64: true })],
  ['Deflate64', zip([{ ...DEFLATE64, data: deflate64('<r> ', 300, XML.slice(3)) }])],
];

async function outcomeOf(bytes) {
  try {
    const { tables } = await readRows(bytes, feed, { name: 'upload', batchSize: 256 });
    return tables.t.map(({ v }) => v).join();
  } catch (error) {
    return error instanceof LoadError && /^upload\b|`maxRejects`/.test(error.message) ? 'refused' : error.stack;
  }
}

describe.each([['XML', Buffer.from(XML)], ['UTF-16', Buffer.from(XML, 'utf16le')], ...CHECKED])('%s', (_, bytes) => {
  test('loads whole, and is refused when cut anywhere', async () => {
    expect(await outcomeOf(bytes)).toBe('1,2');
    for (let end = 0; end < bytes.length; end += STRIDE)
      expect(await outcomeOf(bytes.subarray(0, end)), `at ${end}`).toBe('refused');
  });
});

test.each(CHECKED)('%s with any byte changed is refused, or gives the same rows', async (_, bytes) => {
  const wrong = [];
  for (let at = 0; at < bytes.length; at += STRIDE) {
    for (const bits of [0x01, 0x92]) {
      const changed = Buffer.from(bytes);
      changed[at] ^= bits;
      const outcome = await outcomeOf(changed);
      if (outcome !== '1,2' && outcome !== 'refused') wrong.push(`byte ${at} ^ ${bits}: ${outcome}`);
    }
  }
  expect(wrong).toEqual([]);
});

const LINES = `<r>\n${'<a>1</a>\n'.repeat(1000)}</r>`;
const stored = (content, data) => zip([{ name: 'a.xml', method: 0, content, data: Buffer.from(data) }]);
const blank = (bytes, start, end) => Buffer.from(bytes).fill(0, start, end);

test.each([
  ['XML cut between records', LINES.slice(0, 22), /^upload, line 4: The file ends inside <r>, which opened on line 1/],
  ['XML cut in a record', LINES.slice(0, 18), /^upload, line 3: The <a> that starts here never ends/],
  ['XML cut in its prolog', '<?xml version="1.0"?>\n', /^upload, line 2: The file ends before its root/],
  ['cut XML in a whole gzip', gzipSync(LINES.slice(0, 22)), /^upload, line 4: The file ends inside <r>/],
  [
    'a gzip without its trailer',
    gzipSync(LINES).subarray(0, -8),
    /^upload.*: The gzip data is truncated.*unexpected end/,
  ],
  ['a gzip with a wrong CRC', blank(gzipSync(XML), 30, 36), /^upload.*: The gzip data is truncated or corrupt/],
  ['a cut bzip2', BZIP2.blocks.subarray(0, -30), /^upload: The bzip2 data is truncated/],
  ['a zip without its directory', zip(TWO).subarray(0, 100), /^upload: The zip data is truncated/],
  ['a zip entry with a wrong CRC', stored(LINES, LINES.replace('1', '2')), /^upload \(a.xml\), line 1002: .*CRC/],
  [
    'damage that breaks the XML first',
    stored(LINES.repeat(20), LINES.repeat(20).replace('<r>', '<r&')),
    /^upload \(a.xml\), line \d+: .*CRC/,
  ],
  ['a zip entry that is too short', stored(`${LINES}\n`, LINES), /^upload \(a.xml\), line 1002: .*shorter than/],
  ['a zip entry that is too long', zip([{ ...TWO[0], data: deflateRawSync(LINES) }]), /"1.xml": .*longer than/],
  ['a tar cut between entries', tar(TWO).subarray(0, 2 * TAR_BLOCK), /^upload: The tar data .*end-of-archive/],
  ['a tar cut in an entry', tar(TWO).subarray(0, 3 * TAR_BLOCK + 5), /^upload.*2.xml.*: The tar data is truncated/],
  ['a tar with a broken header', blank(tar(TWO), 2 * TAR_BLOCK, 2 * TAR_BLOCK + 3), /^upload.*: The tar data/],
  [
    'two documents in one file',
    `${XML}\n${XML}`,
    /^upload, line 2: .*content after the root element.*`documents: many`/,
  ],
])('%s fails with the place and the cause', async (_, content, message) => {
  expect(await failureOf(content, { name: 'upload' })).toMatch(message);
});
