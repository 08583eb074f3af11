import { gzipSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { Split } from '../../lib/batch/split.ts';
import { BZIP2, deflate64, tar, zip } from '../support/archives.ts';
import { LONG, PACKED } from '../support/packed.ts';
import { failureOf, readColumn, valuesOf } from '../support/read.ts';
import { feedOf } from '../support/rows.ts';

const XML = '<r><a>1</a><a>2</a></r>';
const ONE = [{ name: 'data.xml', content: XML }];
const documentOf = (name, value) => ({ name, content: `<r><a>${value}</a></r>` });
const joined = (...parts) => Buffer.concat(parts.map((part) => Buffer.from(part)));

test.each([
  ['plain XML', XML],
  ['gzip', gzipSync(XML)],
  [
    'gzip of several members, cut inside a tag',
    joined(gzipSync(XML.slice(0, 5)), gzipSync(''), gzipSync(XML.slice(5))),
  ],
  ['gzip padded with zeros', joined(gzipSync(XML), Buffer.alloc(512))],
  ['gzip twice over', gzipSync(gzipSync(XML))],
  ['bzip2 of several streams', joined(BZIP2.start, BZIP2.end)],
  ['tar', tar(ONE)],
  ['tar.gz', gzipSync(tar(ONE))],
  ['tar of a contiguous file', tar([{ ...ONE[0], type: 7 }])],
  ['zip', zip(ONE)],
  ['stored zip', zip([{ ...ONE[0], method: 0 }])],
  ['Zip64', zip(ONE, { zip64: true })],
  ['zip with data descriptors', zip(ONE, { descriptor: true })],
  ['stored zip with data descriptors', zip([{ ...ONE[0], method: 0 }], { descriptor: true })],
  ['Zip64 with data descriptors', zip(ONE, { zip64: true, descriptor: true })],
  ['zip with a comment', zip(ONE, { comment: 'sent nightly' })],
  ['zip after a stub', joined('#!/bin/sh\nexit\n', zip(ONE))],
  ['zip after a stub that its offsets count', joined('MZ stub', zip(ONE, { startsAt: 7 }))],
  ['zip with trailing bytes', joined(zip(ONE), '\r\n--boundary--\r\n')],
  ['xz', PACKED.xz],
  ['xz of two streams', PACKED.xzInTwo],
  ['zstd of two frames', PACKED.zstd],
  ['solid 7z', PACKED.solid7z],
  ['7z with LZMA', PACKED.lzma7z],
  ['7z with bzip2', PACKED.bzip7z],
  ['bzip2 in a zip', zip([{ ...ONE[0], method: 12, data: joined(BZIP2.start, BZIP2.end) }])],
  ['zstd in a zip', zip([{ ...ONE[0], method: 93, data: PACKED.zstd }])],
  ['zip in a gzip', gzipSync(zip(ONE))],
  ['zip in a zip', zip([{ name: 'inner.zip', content: zip(ONE) }])],
  ['7z in a tar in a zip', zip([{ name: 'a.tar', content: tar([{ name: 'b.7z', content: PACKED.solid7z }]) }])],
  ['zip of a gzip', zip([{ name: 'data.xml.gz', content: gzipSync(XML) }])],
  ['zip of an entry with no suffix', zip([{ name: 'DATA', content: XML }])],
])('%s is known by its content', async (_, content) => {
  expect(await valuesOf(content, { name: 'misleading.csv' })).toEqual(['1', '2']);
});

test('bzip2 of several blocks', async () => {
  expect(await valuesOf(BZIP2.blocks)).toEqual(Array(5000).fill('1234567890'.repeat(4)));
});

test.each(['xzLong', 'long7z', 'lzmaZip'])('%s, which is longer than a dictionary or a read', async (name) => {
  expect(await valuesOf(PACKED[name])).toEqual(LONG);
});

test('bzip2 of more streams than are decoded at once', async () => {
  const streams = Array(5).fill([BZIP2.start, BZIP2.end]).flat();
  expect((await valuesOf(joined(...streams), { documents: 'many' })).join('')).toBe('12'.repeat(5));
});

test.each([
  ['gzip', gzipSync(XML)],
  ['bzip2', joined(BZIP2.start, BZIP2.end)],
  ['xz', PACKED.xz],
  ['zstd', PACKED.zstd],
  ['tar', tar(ONE)],
])('a few stray bytes after %s get a warning, and many an error', async (format, packed) => {
  const { tables, warnings } = await readColumn(joined(packed, '\r\n'));
  expect([tables.t.length, warnings]).toEqual([2, [`Passed over 2 stray bytes after the end of the ${format} data.`]]);
  expect(await failureOf(joined(packed, 'x'.repeat(5000)))).toContain('other data follows its end');
});

test('an entry of a solid 7z can be picked', async () => {
  expect(await valuesOf(PACKED.solid7z, { entries: '2.xml' })).toEqual(['2']);
});

test('`entries` reaches into an inner archive only by naming it', async () => {
  const archive = zip([
    documentOf('note.xml', 0),
    { name: 'data.zip', content: zip([documentOf('a.xml', 1), documentOf('b.xml', 2)]) },
  ]);
  expect(await valuesOf(archive, { entries: '*.zip/b.xml', column: 'entry-name()' })).toEqual(['data.zip/b.xml']);
  expect(await valuesOf(archive, { entries: 'data.zip' })).toEqual(['1', '2']);
  expect(await valuesOf(archive, { entries: '**/*.xml' })).toEqual(['0']);
  expect(await valuesOf(archive, { entries: 'a.xml' })).toEqual(['1']);
});

test('a zip over 4 GB with no Zip64 records, whose sizes and offsets have wrapped round', async () => {
  const gap = 2 ** 32;
  const small = zip([{ name: 'padding.xsd', content: 'x'.repeat(100), method: 0 }, ...ONE]);
  async function read(start, end) {
    const bytes = Buffer.alloc(end - start);
    if (start < 100) small.copy(bytes, 0, start, 100);
    if (end > gap + 100) small.copy(bytes, Math.max(0, gap + 100 - start), Math.max(100, start - gap));
    return bytes;
  }
  const feed = feedOf({ records: '/r/a', tables: { t: { columns: { v: '.' } } } });
  const bodies = [];
  for await (const { body } of new Split({ name: 'mac.zip', size: gap + small.length, read }, feed)) bodies.push(body);
  expect(bodies.join()).toBe('<r><a>1</a><a>2</a>');
});

test('Deflate64, which Windows Explorer writes for large files', async () => {
  const value = 'x'.repeat(60_001);
  const entry = { ...documentOf('data.xml', value), method: 9, data: deflate64('<r><a>x', 60_000, '</a></r>') };
  expect(await valuesOf(zip([entry]))).toEqual([value]);
});

test('an entry that lies past 4 GB is read without what comes before it', async () => {
  const startsAt = 5 * 2 ** 30;
  const tail = zip(ONE, { zip64: true, startsAt });
  let bytesRead = 0;
  async function read(start, end) {
    const bytes = Buffer.alloc(end - start);
    if (start === 0) bytes.write('PK\x03\x04');
    if (end > startsAt) tail.copy(bytes, Math.max(0, startsAt - start), Math.max(0, start - startsAt));
    bytesRead += bytes.length;
    return bytes;
  }
  const feed = feedOf({ records: '/r/a', tables: { t: { columns: { v: '.' } } } });
  const bodies = [];
  for await (const { body } of new Split({ name: 'big.zip', size: startsAt + tail.length, read }, feed))
    bodies.push(body);
  expect(bodies.join()).toBe('<r><a>1</a><a>2</a>');
  expect(bytesRead).toBeLessThan(2 ** 22);
});

describe.each([
  ['zip', zip],
  ['tar.gz', (entries) => gzipSync(tar(entries))],
])('the entries of a %s', (_, pack) => {
  test('make one load, in their order, each with its own encoding and DTD', async () => {
    const archive = pack([
      { name: 'b.xml', content: Buffer.from('\ufeff<!DOCTYPE r [<!ENTITY e "é">]><r><a>&e;</a></r>', 'utf16le') },
      { name: 'in/a.xml', content: '<!DOCTYPE r [<!ENTITY e "2">]><r><a>&e;</a></r>' },
    ]);
    expect(await valuesOf(archive)).toEqual(['é', '2']);
    expect(await valuesOf(archive, { column: 'record-number()' })).toEqual(['1', '2']);
  });

  test('may include clutter, and other files draw a warning', async () => {
    const clutter = ['__MACOSX/._data.xml', 'in/._data.xml', '.DS_Store', 'Thumbs.db', 'data.xsd', 'index.html'];
    const others = [
      { name: 'in/' },
      { name: 'notes.txt', content: '<<< Hello' },
      { name: 'pad.bin', content: Buffer.alloc(5000) },
      { name: 'empty.xml' },
      documentOf('data.xml.bak', 0),
      documentOf('data.xml~', 0),
      { name: 'more.zip', content: zip(ONE) },
    ];
    const { tables, warnings } = await readColumn(
      pack([...clutter.map((name) => documentOf(name, 0)), ...others, ...ONE]),
    );
    expect(tables.t).toEqual([{ v: '1' }, { v: '2' }]);
    expect(warnings).toEqual([
      expect.stringContaining(
        'Passed over "notes.txt" (not XML), "pad.bin" (not XML), "empty.xml" (empty), "data.xml.bak" (a backup copy), ' +
          '"data.xml~" (a backup copy), "more.zip" (an archive).',
      ),
    ]);
  });

  test('are each a reject if they are broken and their root is the record', async () => {
    const contents = ['<a>1</a>', '<a>cut', '<a k="', '<a>junk</a>x', '<a>5</a>\n<!-- end -->'];
    const archive = pack(contents.map((content, index) => ({ name: `${index + 1}.xml`, content })));
    const { tables, rejects } = await readColumn(archive, { records: '/a' });
    expect(tables.t).toEqual([{ v: '1' }, { v: '5' }]);
    expect(rejects.map(({ entry, xml }) => [entry, xml])).toEqual([2, 3, 4].map((n) => [`${n}.xml`, contents[n - 1]]));
  });

  test('are picked by a glob', async () => {
    const archive = pack([
      documentOf('new/Posts.xml', 1),
      documentOf('new/Users.xml', 2),
      documentOf('old/Posts.xml', 3),
    ]);
    expect(await valuesOf(archive, { entries: 'posts.*' })).toEqual(['1', '3']);
    expect(await valuesOf(archive, { entries: 'new/*' })).toEqual(['1', '2']);
    expect(await failureOf(archive, { entries: 'Tags.xml' })).toMatch(
      /"new\/Posts.xml".*no XML entry that matches "Tags.xml"/,
    );
  });

  test('are named, with their own lines, in rejects and failures', async () => {
    const { rejects } = await readColumn(pack([...ONE, { name: 'two.xml', content: '<r>\n<a>&</a></r>' }]));
    expect(rejects).toMatchObject([{ entry: 'two.xml', line: 2, record: 3 }]);
    const unclosed = pack([...ONE, { name: 'two.xml', content: '<r>\n<a/>\n' }]);
    expect(await failureOf(unclosed, { name: 'in' })).toMatch(/^in \(two.xml\), line 3: The file ends inside <r>/);
  });

  test('fail the load if one is named as XML but holds something else', async () => {
    const archive = pack([...ONE, { name: 'two.xml', content: 'Access denied' }]);
    expect(await failureOf(archive)).toMatch(/"two.xml".*starts with "Access denied"/);
  });
});

test.each([
  ['code page 437', Buffer.from('\x99l.xml', 'latin1'), 0],
  ['UTF-8', 'Öl.xml', 0x800],
  ['UTF-8 without its flag', 'Öl.xml', 0],
])('a name in %s can be picked', async (_, name, flags) => {
  expect(await valuesOf(zip([...ONE, { ...documentOf(name, 3), flags }]), { entries: 'öl.xml' })).toEqual(['3']);
});

test.each([
  ['an empty file', '', 'The file is empty'],
  ['white space', ' \r\n', 'The file is empty'],
  ['a lone byte-order mark', '\ufeff', 'The file is empty'],
  ['an empty gzip', gzipSync(''), 'The file is empty'],
  ['an empty zip', zip([]), 'holds no files'],
  ['JSON', '{"error": 403}', 'It is not XML: it starts with "{\\"error'],
  ['RAR', 'Rar!\x1a\x07', 'a RAR archive'],
  ['PPMd in a 7z', PACKED.ppmd7z, 'compressed with PPMd'],
  ['an encrypted 7z', PACKED.encrypted7z, 'is encrypted'],
  ['the first part of a split zip', joined('PK\x07\x08', zip(ONE).subarray(0, 50)), 'split zip'],
  ['an encrypted entry', zip([{ ...ONE[0], flags: 1 }]), 'is encrypted'],
  ['PPMd in a zip', zip([{ ...ONE[0], method: 98 }]), 'compressed with PPMd'],
  [
    'archives four deep',
    [1, 2, 3].reduce((content) => zip([{ name: 'in.zip', content }]), zip(ONE)),
    'more than 3 deep',
  ],
])('%s is refused with the cause', async (_, content, cause) => {
  const message = await failureOf(content, { name: 'upload' });
  expect(message).toMatch(/^upload: /);
  expect(message).toContain(cause);
});
